// Package jobs runs background work that outlives a request, a restart and a replica.
package jobs
