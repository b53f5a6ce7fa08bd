package adapter

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
)

// eventCounter shows each event from zero, so that a rate sees the first one.
func eventCounter(registerer prometheus.Registerer, name, help string, events ...string) *prometheus.CounterVec {
	counter := promauto.With(registerer).NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, []string{"event"})
	for _, event := range events {
		counter.WithLabelValues(event)
	}
	return counter
}
