package web

import (
	"bytes"
	"encoding/json"
	"regexp"

	"github.com/lancehms/lancehms/internal/fault"
	"github.com/lancehms/lancehms/internal/model"
)

var nullElement = regexp.MustCompile(`[\[,]\s*null`)

// Vectors reads a query's vectors in every form that clients send: a list of numbers, a list of
// lists, or an object with single_vector or multi_vector. An empty one of any is no vector.
type Vectors []model.Vector

// UnmarshalJSON implements json.Unmarshaler.
func (v *Vectors) UnmarshalJSON(data []byte) (err error) {
	var forms struct {
		Single model.Vector   `json:"single_vector"`
		Multi  []model.Vector `json:"multi_vector"`
	}
	switch {
	case data[0] != '[':
		err = json.Unmarshal(data, &forms)
	case bytes.TrimSpace(data[1:])[0] == '[':
		err = json.Unmarshal(data, &forms.Multi)
	default:
		err = json.Unmarshal(data, &forms.Single)
	}
	switch {
	case err != nil:
		return JSONError("vector", err)
	case bytes.Contains(data, []byte("null")) && nullElement.Match(data):
		return fault.Invalid("a query vector must hold only numbers") // encoding/json reads null as zero
	case len(forms.Single) > 0 && len(forms.Multi) > 0:
		return fault.Invalid("give single_vector or multi_vector, not both")
	case len(forms.Single) > 0:
		forms.Multi = []model.Vector{forms.Single}
	}
	*v = forms.Multi
	return nil
}

// Columns reads a query's projection: a list of names, or an object with column_names or column_aliases.
type Columns struct {
	Names   []string `json:"column_names"`
	Aliases Aliases  `json:"column_aliases"`
}

// UnmarshalJSON implements json.Unmarshaler.
func (c *Columns) UnmarshalJSON(data []byte) error {
	if data[0] == '[' {
		return JSONError("columns", json.Unmarshal(data, &c.Names))
	}
	type plain Columns
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.DisallowUnknownFields() // such as aliases without column_aliases around them
	return JSONError("columns", decoder.Decode((*plain)(c)))
}

// Aliases reads an object from names to expressions, and keeps its order.
type Aliases []model.Alias

// UnmarshalJSON implements json.Unmarshaler.
func (a *Aliases) UnmarshalJSON(data []byte) error {
	var all map[string]string
	if err := json.Unmarshal(data, &all); err != nil || all == nil {
		return JSONError("the columns' aliases", err)
	}
	decoder := json.NewDecoder(bytes.NewReader(data))
	_, _ = decoder.Token() // none of these can fail on what has just been read
	for *a = (Aliases{}); decoder.More(); _, _ = decoder.Token() {
		name, _ := decoder.Token()
		*a = append(*a, model.Alias{Name: name.(string), Expression: all[name.(string)]})
	}
	if len(*a) != len(all) {
		return fault.Invalid("a column's alias is given twice")
	}
	return nil
}
