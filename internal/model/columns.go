package model

import (
	"cmp"

	"github.com/lancehms/lancehms/internal/fault"
)

// AddColumns adds columns from SQL expressions, or the all-null columns of a schema.
type AddColumns struct {
	OnBranch
	Columns     []NewColumn `json:"new_columns,omitempty"`
	NullColumns Schema      `json:"null_columns,omitzero"`
}

// NewColumn is filled from its expression once, for the rows that exist.
type NewColumn struct {
	Name       string `json:"name"`
	Expression string `json:"expression"`
}

// Check refuses columns without a name or an expression, and one that is named twice.
func (a AddColumns) Check() error {
	if (len(a.Columns) == 0) == (a.NullColumns.Schema == nil) {
		return fault.Invalid("new_columns is required")
	}
	seen := map[string]bool{}
	for _, c := range a.Columns {
		if err := cmp.Or(required("a new column's name", c.Name), required("a new column's expression", c.Expression)); err != nil {
			return err
		}
		if seen[c.Name] {
			return fault.Invalid("column %q is added twice", c.Name)
		}
		seen[c.Name] = true
	}
	return nil
}

// AlterColumns renames columns, or changes their type or nullability.
type AlterColumns struct {
	OnBranch
	Alterations []Alteration `json:"alterations"`
}

// Alteration is the change to one column.
type Alteration struct {
	Path     string `json:"path"`
	Rename   string `json:"rename,omitempty"`
	Nullable *bool  `json:"nullable,omitempty"`
	// Type is a schema whose only field has the new type.
	Type Schema `json:"data_type,omitzero"`
}

// Check refuses an alteration that alters nothing.
func (a AlterColumns) Check() error {
	if len(a.Alterations) == 0 {
		return fault.Invalid("alterations is required")
	}
	for _, c := range a.Alterations {
		if c.Path == "" || c == (Alteration{Path: c.Path}) {
			return fault.Invalid("an alteration needs a path, and one of rename, nullable and data_type")
		}
	}
	return nil
}

// DropColumns removes columns.
type DropColumns struct {
	OnBranch
	Columns []string `json:"columns"`
}

// Check refuses an empty list.
func (d DropColumns) Check() error {
	if len(d.Columns) == 0 {
		return fault.Invalid("columns is required")
	}
	return nil
}

// ReplaceSchemaMetadata replaces all the metadata of a table's schema.
type ReplaceSchemaMetadata struct {
	OnBranch
	Metadata map[string]string `json:"metadata"`
}

// SchemaMetadata is the result of ReplaceSchemaMetadata.
type SchemaMetadata struct {
	Commit
	Metadata map[string]string `json:"metadata"`
}

// UpdateFieldMetadata changes the metadata of columns.
type UpdateFieldMetadata struct {
	OnBranch
	Updates []struct {
		Path     string             `json:"path"`
		Metadata map[string]*string `json:"metadata"` // nil deletes the key
		Replace  bool               `json:"replace"`
	} `json:"updates"`
}

// Check refuses an update without a path or metadata.
func (u UpdateFieldMetadata) Check() error {
	if len(u.Updates) == 0 {
		return fault.Invalid("updates is required")
	}
	for _, update := range u.Updates {
		if update.Path == "" || update.Metadata == nil {
			return fault.Invalid("each of updates needs a path and metadata")
		}
	}
	return nil
}

// FieldMetadata is the result of UpdateFieldMetadata, by field path.
type FieldMetadata struct {
	Commit
	Fields map[string]map[string]string `json:"fields"`
}
