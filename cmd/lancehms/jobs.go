package main

import "context"

// runBackground starts the adapter's background work, and returns what stops it and waits.
func (a *app) runBackground(ctx context.Context) (stop func()) {
	ctx, cancel := context.WithCancel(ctx)
	done := make(chan struct{})
	go func() {
		defer close(done)
		a.adapter.Run(ctx)
	}()
	return func() { cancel(); <-done }
}
