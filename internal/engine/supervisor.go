package engine

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/cenkalti/backoff/v5"

	"github.com/lancehms/lancehms/internal/fault"
	"github.com/lancehms/lancehms/internal/model"
)

// supervisor keeps one worker running.
type supervisor struct {
	cfg    Config
	cancel context.CancelFunc
	done   chan struct{}

	mu      sync.Mutex
	current *process      // nil until the first has started, and while starts fail
	failure error         // why the last start failed
	changed chan struct{} // closed when either is set
}

func supervise(cfg Config, m *metrics) *supervisor {
	ctx, cancel := context.WithCancel(context.Background())
	s := &supervisor{cfg: cfg, cancel: cancel, done: make(chan struct{}), changed: make(chan struct{})}
	go s.loop(ctx, m)
	return s
}

func (s *supervisor) loop(ctx context.Context, m *metrics) {
	defer close(s.done)
	pause := backoff.NewExponentialBackOff()
	pause.InitialInterval, pause.MaxInterval = 50*time.Millisecond, 10*time.Second
	for {
		p, err := startProcess(ctx, s.cfg)
		s.set(p, err)
		if err == nil {
			pause.Reset()
			<-p.exited
			err = p.exitErr
		}
		if ctx.Err() != nil {
			return
		}
		s.cfg.Log.WithError(err).Error("the Lance worker stopped; starting it again")
		m.restarts.Inc()
		select {
		case <-time.After(pause.NextBackOff()):
		case <-ctx.Done():
			return
		}
	}
}

func (s *supervisor) set(p *process, failure error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.current, s.failure = p, failure
	close(s.changed)
	s.changed = make(chan struct{})
}

func (s *supervisor) stop() {
	s.cancel()
	<-s.done
}

// connect returns a connection to the worker, waiting for one that is on its way up.
func (s *supervisor) connect(ctx context.Context) (*conn, error) {
	var deadline <-chan time.Time
	for {
		s.mu.Lock()
		p, failure, changed := s.current, s.failure, s.changed
		s.mu.Unlock()
		if failure != nil {
			return nil, fault.New(fault.Unavailable, "the Lance engine does not start: %w", failure)
		}
		if p != nil {
			if c, err := p.connect(ctx); err == nil {
				return c, nil
			}
		}
		if deadline == nil {
			deadline = time.After(startWait)
		}
		select {
		case <-changed:
		case <-deadline:
			return nil, fault.New(fault.Unavailable, "the Lance engine is still starting")
		case <-ctx.Done():
			return nil, fault.New(fault.Unavailable, "the Lance engine is starting: %w", ctx.Err())
		}
	}
}

func (s *supervisor) run(ctx context.Context, cmd model.Command, result any) error {
	c, err := s.connect(ctx)
	if err != nil {
		return err
	}
	err = c.run(ctx, cmd, result)
	if failed, ok := errors.AsType[*workerError](err); ok {
		failed.logCause(ctx, s.cfg.Log, cmd.Op)
	}
	return err
}
