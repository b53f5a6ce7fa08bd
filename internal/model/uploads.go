package model

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"time"

	"github.com/lancehms/lancehms/internal/fault"
	"github.com/lancehms/lancehms/internal/storage"
)

// The bounds of a resumable upload.
const (
	MaxChunks     = 10_000
	MaxChunkBytes = 1 << 30
)

// The operations that an upload may end in.
const (
	UploadInsert Mode = "insert"
	UploadCreate Mode = "create"
	UploadMerge  Mode = "merge_insert"
)

// StartUpload announces an Arrow stream that is to come in chunks of one size, but for the last.
type StartUpload struct {
	ChunkBytes int64  `json:"chunk-bytes"`
	TotalBytes int64  `json:"total-bytes"`
	SHA256     string `json:"sha256,omitempty"`
	Operation  Mode   `json:"operation"`
	// Options are the fields of the operation's own request.
	Options json.RawMessage `json:"options,omitempty"`
}

// Chunks returns how many there are.
func (u StartUpload) Chunks() int64 { return (u.TotalBytes-1)/u.ChunkBytes + 1 }

// ChunkSize returns the size that the chunk at a position must have.
func (u StartUpload) ChunkSize(position int64) int64 {
	return min(u.ChunkBytes, u.TotalBytes-position*u.ChunkBytes)
}

// Check refuses sizes and checksums that no upload can have.
func (u StartUpload) Check() error {
	sum, err := hex.DecodeString(u.SHA256)
	switch {
	case u.TotalBytes < 1:
		return fault.Invalid("total-bytes is required, and must be 1 or more")
	case u.ChunkBytes < 1 || u.ChunkBytes > MaxChunkBytes:
		return fault.Invalid("chunk-bytes is required, and must be from 1 to %d", MaxChunkBytes)
	case u.Chunks() > MaxChunks:
		return fault.Invalid("an upload has at most %d chunks, and this would have %d: raise chunk-bytes", MaxChunks, u.Chunks())
	case err != nil || (len(sum) != 0 && len(sum) != sha256.Size):
		return fault.Invalid("sha256 must be 64 hexadecimal digits")
	}
	return nil
}

// Request returns the options as an Insert, a CreateTable or a Merge.
func (u StartUpload) Request() (any, error) {
	operation, err := Choice("operation", u.Operation, UploadInsert, UploadCreate, UploadMerge)
	switch {
	case err != nil:
		return nil, err
	case operation == UploadCreate:
		return uploadOptions[CreateTable](u.Options)
	case operation == UploadMerge:
		return uploadOptions[Merge](u.Options)
	}
	return uploadOptions[Insert](u.Options)
}

func uploadOptions[Req any](options json.RawMessage) (req Req, err error) {
	if len(options) > 0 {
		decoder := json.NewDecoder(bytes.NewReader(options))
		decoder.DisallowUnknownFields()
		if err := decoder.Decode(&req); err != nil {
			return req, fault.Invalid("the options do not fit the operation: %w", err)
		}
	}
	return req, nil
}

// UploadState says how far an upload has come.
type UploadState string

// An upload is committing from the start of a completion until its outcome is known.
const (
	UploadOpen       UploadState = "open"
	UploadCommitting UploadState = "committing"
	UploadComplete   UploadState = "complete"
)

// Upload describes a resumable upload.
type Upload struct {
	JobID string `json:"job_id"`
	StartUpload
	State     UploadState `json:"state"`
	Chunks    int64       `json:"chunks"`
	Missing   []int64     `json:"missing"`
	ExpiresAt time.Time   `json:"expires_at"`
	Result    *Uploaded   `json:"result,omitempty"`
}

// Uploaded is the result of an upload. A create has a Location and no counts of rows.
type Uploaded struct {
	Version       int64            `json:"version"`
	TransactionID string           `json:"transaction_id,omitempty"`
	Location      storage.Location `json:"location,omitzero"`
	Inserted      *int64           `json:"num_inserted_rows,omitempty"`
	Updated       *int64           `json:"num_updated_rows,omitempty"`
	Deleted       *int64           `json:"num_deleted_rows,omitempty"`
}
