package engine

import (
	"context"
	"sync"
	"time"

	"github.com/lancehms/lancehms/internal/fault"
	"github.com/lancehms/lancehms/internal/model"
)

const (
	onDemandIdle  = 30 * time.Second
	onDemandCache = 128 << 20
)

// OnDemand is a worker for long work, apart from those that answer queries. It starts with its
// first command and ends when it has been idle for a while, which gives its memory back.
type OnDemand struct {
	cfg     Config
	metrics *metrics

	mu        sync.Mutex
	worker    *supervisor
	commands  int
	abandoned bool // a cancelled command may still be at work
	idle      *time.Timer
	closed    bool
}

// OnDemand returns such a worker, with e's settings and metrics. Its CPU priority is nice steps
// below e's, and with a rayAddress it hands its heavy work to that cluster.
func (e *Engine) OnDemand(nice int, rayAddress string) *OnDemand {
	cfg := e.workers[0].cfg
	cfg.Workers, cfg.CacheBytes, cfg.nice, cfg.rayAddress = 1, onDemandCache, nice, rayAddress
	o := &OnDemand{cfg: cfg, metrics: e.metrics}
	watchUsage(cfg.Registerer, "jobs", o.pid)
	return o
}

func (o *OnDemand) pid() (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.worker == nil {
		return 0, errNotRunning
	}
	return o.worker.pid()
}

// Run is like Engine.Run.
func (o *OnDemand) Run(ctx context.Context, cmd model.Command, result any) (err error) {
	defer func(start time.Time) { o.metrics.observe(cmd.Op, start, err) }(time.Now())
	o.mu.Lock()
	if o.closed {
		o.mu.Unlock()
		return fault.New(fault.Unavailable, "the server is stopping")
	}
	if o.worker == nil {
		o.worker = supervise(o.cfg, o.metrics)
	}
	worker := o.worker
	o.commands++
	o.mu.Unlock()

	err = worker.run(ctx, cmd, result)

	o.mu.Lock()
	defer o.mu.Unlock()
	o.commands--
	o.abandoned = o.abandoned || err != nil && ctx.Err() != nil
	if o.idle != nil {
		o.idle.Stop()
	}
	if o.commands == 0 && o.abandoned {
		o.stop()
	} else if o.commands == 0 {
		o.idle = time.AfterFunc(onDemandIdle, func() {
			o.mu.Lock()
			defer o.mu.Unlock()
			if o.commands == 0 {
				o.stop()
			}
		})
	}
	return err
}

func (o *OnDemand) stop() {
	if o.worker != nil {
		o.worker.stop()
	}
	o.worker, o.abandoned = nil, false
}

// Ping has nothing to wait for.
func (o *OnDemand) Ping(context.Context) error { return nil }

// Close stops the worker if it runs.
func (o *OnDemand) Close() error {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.closed = true
	o.stop()
	return nil
}
