package adapter

import (
	"context"
	"slices"
	"sync"

	"github.com/lancehms/lancehms/internal/meta"
)

// locationsLock is held from the check that a caller's location is free until an entry has it.
const locationsLock = "locations"

// entryLock is held by whatever reads an entry and then changes it: Hive 3 has no conditional alter.
func entryLock(id meta.ID) string {
	if id.InDefaultCatalog() {
		id.Catalog = ""
	}
	return "entry " + id.Key().String()
}

// locks are named mutexes.
type locks struct {
	mu   sync.Mutex
	held map[string]chan struct{}
}

// exclusive runs work while it holds the named locks. Once begun, work goes on if the caller leaves.
func (a *Adapter) exclusive(ctx context.Context, names []string, work func(context.Context) error) error {
	for _, name := range slices.Compact(slices.Sorted(slices.Values(names))) {
		release, err := a.locks.acquire(ctx, name)
		if err != nil {
			return err
		}
		defer release()
	}
	return work(context.WithoutCancel(ctx))
}

func (l *locks) acquire(ctx context.Context, name string) (release func(), err error) {
	for {
		l.mu.Lock()
		freed, taken := l.held[name]
		if !taken {
			if l.held == nil {
				l.held = map[string]chan struct{}{}
			}
			freed = make(chan struct{})
			l.held[name] = freed
		}
		l.mu.Unlock()
		if !taken {
			return func() {
				l.mu.Lock()
				defer l.mu.Unlock()
				delete(l.held, name)
				close(freed)
			}, nil
		}
		select {
		case <-freed:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}
