package storage

import (
	"context"
	"errors"
)

type buckets struct{}

func (*buckets) open(context.Context, Location, options) (backend, error) {
	return nil, errors.New("this build reaches only local paths")
}

func (*buckets) close() error { return nil }
