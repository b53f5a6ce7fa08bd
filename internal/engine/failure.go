package engine

import (
	"context"

	"github.com/sirupsen/logrus"

	"github.com/lancehms/lancehms/internal/caller"
	"github.com/lancehms/lancehms/internal/fault"
	"github.com/lancehms/lancehms/internal/model"
)

// workerError is a failure that the worker reported.
type workerError struct {
	Code    fault.Code `json:"code"`
	Message string     `json:"message"`
	Detail  string     `json:"detail"`
	NoData  bool       `json:"no_data"`
}

func (e *workerError) Error() string        { return e.Message }
func (e *workerError) Is(target error) bool { return e.NoData && target == model.ErrNoData }

// logCause keeps for the operator what the caller is not told.
func (e *workerError) logCause(ctx context.Context, log logrus.FieldLogger, op string) {
	if e.Detail != "" {
		caller.Log(ctx, log).WithField("command", op).WithField("cause", e.Detail).Error(e.Message)
	}
}
