package engine

import (
	"errors"
	"runtime"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
)

var errNotRunning = errors.New("the worker is not running")

// watchUsage reports whether a worker runs, and on Linux its memory, CPU time and open files.
func watchUsage(reg prometheus.Registerer, worker string, pid func() (int, error)) {
	if reg == nil {
		return
	}
	reg = prometheus.WrapRegistererWith(prometheus.Labels{"worker": worker}, reg)
	promauto.With(reg).NewGaugeFunc(prometheus.GaugeOpts{
		Name: "lancehms_worker_up", Help: "Whether the worker is running.",
	}, func() float64 {
		if _, err := pid(); err != nil {
			return 0
		}
		return 1
	})
	if runtime.GOOS == "linux" { // elsewhere the collector would report on this process
		reg.MustRegister(collectors.NewProcessCollector(collectors.ProcessCollectorOpts{Namespace: "lancehms_worker", PidFn: pid}))
	}
}

func (s *supervisor) pid() (int, error) {
	s.mu.Lock()
	p := s.current
	s.mu.Unlock()
	if p != nil {
		select {
		case <-p.exited:
		default:
			return p.pid, nil
		}
	}
	return 0, errNotRunning
}
