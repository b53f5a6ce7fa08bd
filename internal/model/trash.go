package model

import (
	"time"

	"github.com/lancehms/lancehms/internal/storage"
)

// Dropped describes a table in the trash.
type Dropped struct {
	TrashID    string            `json:"trash_id"`
	Table      string            `json:"table"`
	Location   storage.Location  `json:"location"`
	Properties map[string]string `json:"properties"`
	DroppedAt  time.Time         `json:"dropped_at"`
	DroppedBy  string            `json:"dropped_by,omitempty"`
	ExpiresAt  time.Time         `json:"expires_at"`
}

// Undrop picks one of the tables that were dropped under a name: the latest, without a TrashID.
type Undrop struct {
	TrashID string `json:"trash_id"`
	NewName string `json:"new_table_name"`
}

// Purge names a table in the trash whose files are to go now.
type Purge struct {
	TrashID string `json:"trash_id"`
}
