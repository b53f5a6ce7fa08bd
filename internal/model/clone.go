package model

// CloneTable asks for a new table with the rows, schema and indexes of one version of another.
type CloneTable struct {
	// Source is the location of a table, as describing it gives it.
	Source  string `json:"source_location"`
	Version *int64 `json:"source_version"`
	Tag     string `json:"source_tag"`
	// Shallow shares the source's files instead of copying them, and is the default.
	Shallow *bool `json:"is_shallow"`
	ExistOK bool  `json:"exist_ok"`
}

// Target implements Request: it is the state of the source.
func (c CloneTable) Target() Ref { return Ref{Version: c.Version, Tag: c.Tag} }

// Check refuses a missing source.
func (c CloneTable) Check() error { return required("source_location", c.Source) }
