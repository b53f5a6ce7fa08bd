package model

import (
	"time"

	"github.com/lancehms/lancehms/internal/storage"
)

// Leftover is a folder that a create or a drop has left without an entry.
type Leftover struct {
	Location storage.Location `json:"location"`
	Table    []string         `json:"table"`
	// Cause is "create" or "drop".
	Cause string        `json:"cause"`
	Since time.Time     `json:"since"`
	State LeftoverState `json:"state"`
}

// LeftoverState says whether a Leftover may be deleted, or why not.
type LeftoverState string

// The states, in the words that an operator reads.
const (
	LeftoverDue     LeftoverState = "deletable"
	LeftoverDeleted LeftoverState = "deleted"
	LeftoverYoung   LeftoverState = "too young"
	LeftoverWritten LeftoverState = "written since"
	LeftoverNotOurs LeftoverState = "not ours alone"
)
