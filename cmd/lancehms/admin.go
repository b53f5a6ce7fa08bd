package main

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"net/http/pprof"
	"runtime"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/lancehms/lancehms/internal/fault"
)

const readyTimeout = 5 * time.Second

// serveAdmin serves health and metrics on a port of their own, or in front of the API if there is
// no address. It returns the handler of the API's port.
func (a *app) serveAdmin(ctx context.Context, address string, api http.Handler) (http.Handler, error) {
	promauto.With(a.registry).NewGauge(prometheus.GaugeOpts{
		Name: "lancehms_build_info", Help: "Always 1; the labels name this build.",
		ConstLabels: prometheus.Labels{"version": currentVersion(), "go": runtime.Version()},
	}).Set(1)
	if address == "" {
		return withAdmin(a, api), nil
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
	if err != nil {
		return nil, fmt.Errorf("--admin-listen: %w", err)
	}
	server := &http.Server{Handler: withAdmin(a, profiles()), ReadHeaderTimeout: 30 * time.Second, IdleTimeout: 10 * time.Minute}
	a.closers = append(a.closers, server) // so that it answers while the API drains
	go func() { _ = server.Serve(listener) }()
	a.log.WithField("url", "http://"+listener.Addr().String()).Info("serving health, metrics and profiles")
	return api, nil
}

// profiles leaves out pprof's cmdline, because flags can hold secrets.
func profiles() http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("/debug/pprof/", pprof.Index)
	mux.HandleFunc("/debug/pprof/profile", pprof.Profile)
	mux.HandleFunc("/debug/pprof/symbol", pprof.Symbol)
	mux.HandleFunc("/debug/pprof/trace", pprof.Trace)
	return mux
}

// withAdmin serves health and metrics, and passes all else on. A ServeMux would clean and redirect
// the API's paths.
func withAdmin(a *app, next http.Handler) http.Handler {
	metrics := promhttp.HandlerFor(a.registry, promhttp.HandlerOpts{})
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/healthz":
			_, _ = fmt.Fprintln(w, "ok")
		case "/readyz":
			ctx, cancel := context.WithTimeout(r.Context(), readyTimeout)
			defer cancel()
			if err := a.adapter.Ready(ctx); err != nil {
				a.log.WithError(err).Warn("not ready")
				http.Error(w, fault.Public(err), http.StatusServiceUnavailable)
				return
			}
			_, _ = fmt.Fprintln(w, "ok")
		case "/metrics":
			metrics.ServeHTTP(w, r)
		default:
			next.ServeHTTP(w, r)
		}
	})
}
