package adapter

import (
	"context"
	"time"

	"github.com/lancehms/lancehms/internal/jobs"
)

// chores lists the periodic housekeeping. Each round costs storage requests also on an idle server.
func (a *Adapter) chores() []jobs.Chore {
	return []jobs.Chore{
		{Name: "leases", Every: time.Hour, Run: a.leases.Sweep},
		{Name: "trash", Every: sweepEvery(a.cfg.TrashRetention), Run: a.purgeTrash},
		{Name: "uploads", Every: sweepEvery(a.uploadExpiry()), Run: a.expireUploads},
		{Name: "clones", Every: pinGrace, Run: a.sweepPins},
		{Name: "keys", Every: time.Hour, Run: a.expireKeys},
	}
}

// Run does the adapter's background work until ctx ends.
func (a *Adapter) Run(ctx context.Context) {
	jobs.RunChores(ctx, a.chores(), a.leases, a.cfg.Log, a.cfg.Registerer)
}
