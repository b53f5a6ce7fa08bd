//go:build !linux

package engine

import (
	"errors"
	"os"
)

func sharedMemory(int) (*os.File, []byte, error) { return nil, nil, errors.ErrUnsupported }
