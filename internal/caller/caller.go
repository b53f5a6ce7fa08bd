// Package caller carries the facts of one request through its context.
package caller

import (
	"context"

	"github.com/sirupsen/logrus"
)

// Info is what any layer may need to know about the request it serves.
type Info struct {
	RequestID string
	// IdempotencyKey makes a repeated write land once. It is empty if the caller gave none.
	IdempotencyKey string
	// Identity is zero on a server without an identity source.
	Identity Identity
	Trail    Trail
}

type key struct{}

// With returns a context that carries info.
func With(ctx context.Context, info *Info) context.Context {
	return context.WithValue(ctx, key{}, info)
}

// From returns the request's Info, or an empty one outside a request.
func From(ctx context.Context) *Info {
	if info, ok := ctx.Value(key{}).(*Info); ok {
		return info
	}
	return &Info{}
}

// IsServer reports whether ctx belongs to no request, so that the server acts for itself.
func IsServer(ctx context.Context) bool { return ctx.Value(key{}) == nil }

// Log returns log with the request's id on every line.
func Log(ctx context.Context, log logrus.FieldLogger) logrus.FieldLogger {
	if id := From(ctx).RequestID; id != "" {
		return log.WithField("request_id", id)
	}
	return log
}
