package hms

import (
	"fmt"

	"github.com/prometheus/client_golang/prometheus"
)

type metrics struct {
	calls, errors        *prometheus.CounterVec
	latency              *prometheus.HistogramVec
	size, open, inUse    prometheus.Gauge
	waits, waitedSeconds prometheus.Counter
	failovers            prometheus.Counter
}

func newMetrics(registerer prometheus.Registerer) (*metrics, error) {
	const prefix = "lancehms_hms_"
	counter := func(name, help string) prometheus.CounterOpts {
		return prometheus.CounterOpts{Name: prefix + name, Help: help}
	}
	gauge := func(name, help string) prometheus.Gauge {
		return prometheus.NewGauge(prometheus.GaugeOpts{Name: prefix + name, Help: help})
	}
	byCall := []string{"call"}
	m := &metrics{
		calls: prometheus.NewCounterVec(counter("calls_total", "Thrift calls to the metastore."), byCall),
		errors: prometheus.NewCounterVec(counter("errors_total",
			"Calls that got no answer, or a failure of the metastore itself. Not found and already exists are answers."), byCall),
		latency: prometheus.NewHistogramVec(prometheus.HistogramOpts{
			Name:    prefix + "call_duration_seconds",
			Help:    "Time for a call, with its wait for a connection and its retries.",
			Buckets: []float64{.001, .0025, .005, .01, .025, .05, .1, .25, .5, 1, 2.5, 10, 30},
		}, byCall),
		size:          gauge("pool_size", "The most connections that may be open."),
		open:          gauge("pool_open", "Connections that are open."),
		inUse:         gauge("pool_in_use", "Places in the pool that calls hold."),
		waits:         prometheus.NewCounter(counter("pool_waits_total", "Calls that found the pool full.")),
		waitedSeconds: prometheus.NewCounter(counter("pool_wait_seconds_total", "Time that calls waited for the pool.")),
		failovers:     prometheus.NewCounter(counter("failovers_total", "Moves from one metastore URI to the next.")),
	}
	if registerer == nil {
		return m, nil
	}
	for _, collector := range []prometheus.Collector{
		m.calls, m.errors, m.latency, m.size, m.open, m.inUse, m.waits, m.waitedSeconds, m.failovers,
	} {
		if err := registerer.Register(collector); err != nil {
			return nil, fmt.Errorf("register the metastore's metrics: %w", err)
		}
	}
	return m, nil
}
