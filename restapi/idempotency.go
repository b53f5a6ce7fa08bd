package restapi

import (
	"github.com/lancehms/lancehms/internal/caller"
	"github.com/lancehms/lancehms/internal/fault"
	"github.com/lancehms/lancehms/restapi/internal/web"
)

const (
	idempotencyHeader = "Idempotency-Key"
	maxKeyBytes       = 255
)

// withIdempotencyKey hands the caller's key to the adapter.
func withIdempotencyKey(next web.Handler) web.Handler {
	return func(c *web.Call) (any, error) {
		if keys := c.R.Header.Values(idempotencyHeader); len(keys) > 0 {
			if len(keys) > 1 || keys[0] == "" || len(keys[0]) > maxKeyBytes {
				return nil, fault.Invalid("send one %s, of 1 to %d bytes", idempotencyHeader, maxKeyBytes)
			}
			caller.From(c.Context()).IdempotencyKey = keys[0]
		}
		return next(c)
	}
}
