package adapter

import "github.com/lancehms/lancehms/internal/meta"

// transactionRef is what a transaction's id holds, so that any replica can find it.
type transactionRef struct {
	Table   []string `json:"t"`
	Branch  string   `json:"b,omitempty"`
	Version int64    `json:"v"`
}

func transactionID(id meta.ID, branch string, version int64) string {
	return encodeToken(transactionRef{id.Parts(), branch, version})
}
