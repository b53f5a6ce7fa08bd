package restapi

import (
	"context"
	"errors"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/lancehms/lancehms/internal/fault"
	"github.com/lancehms/lancehms/restapi/internal/web"
)

type metrics struct {
	requests       *prometheus.CounterVec
	duration       *prometheus.HistogramVec
	received, sent *prometheus.CounterVec
}

func newMetrics(registerer prometheus.Registerer) *metrics {
	with := promauto.With(registerer)
	return &metrics{
		requests: with.NewCounterVec(prometheus.CounterOpts{
			Name: "lancehms_requests_total",
			Help: `Requests, by the protocol's error code, or "ok", or "cancelled" if the caller left.`,
		}, []string{"dialect", "operation", "code"}),
		duration: with.NewHistogramVec(prometheus.HistogramOpts{
			Name:    "lancehms_request_duration_seconds",
			Help:    "Time from a request's headers to the end of its answer.",
			Buckets: prometheus.ExponentialBuckets(0.0005, 2.5, 14),
		}, []string{"operation"}),
		received: with.NewCounterVec(prometheus.CounterOpts{
			Name: "lancehms_request_bytes_total", Help: "Bytes of requests' bodies, as they were sent.",
		}, []string{"operation"}),
		sent: with.NewCounterVec(prometheus.CounterOpts{
			Name: "lancehms_response_bytes_total", Help: "Bytes of answers' bodies.",
		}, []string{"operation"}),
	}
}

func (m *metrics) observe(c *web.Call, err error, took time.Duration) {
	code := "ok"
	if errors.Is(err, context.Canceled) && c.Context().Err() != nil {
		code = "cancelled" // no failure of ours, so no alert's business
	} else if err != nil {
		code = strconv.Itoa(int(fault.CodeOf(err)))
	}
	m.requests.WithLabelValues(c.Dialect.Name, c.Route.Name, code).Inc()
	m.duration.WithLabelValues(c.Route.Name).Observe(took.Seconds())
	m.received.WithLabelValues(c.Route.Name).Add(float64(c.Received))
	m.sent.WithLabelValues(c.Route.Name).Add(float64(c.W.Sent))
}
