package lancedb

import (
	"cmp"
	"encoding/json"

	"github.com/lancehms/lancehms/internal/fault"
	"github.com/lancehms/lancehms/internal/model"
	"github.com/lancehms/lancehms/restapi/internal/web"
)

// fullText is text with its columns, or a tree in the form in which Lance serialises it.
type fullText struct {
	text       *model.TextQuery
	structured *model.FullText
}

func (f *fullText) UnmarshalJSON(data []byte) error {
	if text := new(model.TextQuery); json.Unmarshal(data, text) == nil {
		f.text = text
		return nil
	}
	var tree struct {
		Query node `json:"query"`
	}
	if err := web.JSONError("full_text_query", json.Unmarshal(data, &tree)); err != nil {
		return err
	}
	structured, err := tree.Query.model()
	f.structured = &structured
	return err
}

type node struct {
	Match  *match        `json:"match"`
	Phrase *model.Phrase `json:"phrase"`
	Boost  *struct {
		Positive      node     `json:"positive"`
		Negative      node     `json:"negative"`
		NegativeBoost *float32 `json:"negative_boost"`
	} `json:"boost"`
	Boolean *struct {
		Must    []node `json:"must"`
		Should  []node `json:"should"`
		MustNot []node `json:"must_not"`
	} `json:"boolean"`
	MultiMatch     *manyColumns `json:"multi_match"`
	CombinedFields *manyColumns `json:"combined_fields"`
}

type match struct {
	model.Match
	Fuzziness fuzziness `json:"fuzziness"`
}

// fuzziness is a distance, or null to let each term's length decide.
type fuzziness struct {
	distance uint8
	auto     bool
}

func (f *fuzziness) UnmarshalJSON(data []byte) error {
	f.auto = string(data) == "null"
	return web.JSONError("fuzziness", json.Unmarshal(data, &f.distance))
}

func (m match) model() model.Match {
	m.Match.Fuzziness, m.AutoFuzziness = m.Fuzziness.distance, m.Fuzziness.auto
	return m.Match
}

type manyColumns struct {
	Query    string    `json:"query"`
	Columns  []string  `json:"columns"`
	Boosts   []float32 `json:"boost"`
	Operator string    `json:"operator"`
	// Matches says the same in full. Older clients leave it out.
	Matches []match `json:"match_queries"`
}

func (m manyColumns) matches() (all []model.Match, err error) {
	for _, given := range m.Matches {
		all = append(all, given.model())
	}
	if len(all) > 0 {
		return all, nil
	}
	if len(m.Boosts) > 0 && len(m.Boosts) != len(m.Columns) {
		return nil, fault.Invalid("a multi_match query needs one boost for each column")
	}
	for i, column := range m.Columns {
		all = append(all, model.Match{Terms: m.Query, Column: column, Operator: m.Operator})
		if len(m.Boosts) > 0 {
			all[i].Boost = &m.Boosts[i]
		}
	}
	return all, nil
}

func (n node) model() (q model.FullText, err error) {
	children := func(nodes ...node) []model.FullText {
		all := make([]model.FullText, len(nodes))
		for i, child := range nodes {
			var childErr error
			all[i], childErr = child.model()
			err = cmp.Or(err, childErr)
		}
		return all
	}
	q.Phrase = n.Phrase
	if n.Match != nil {
		q.Match = new(n.Match.model())
	}
	if m := n.MultiMatch; m != nil {
		q.MultiMatch = new(model.MultiMatch)
		q.MultiMatch.Matches, err = m.matches()
	}
	if m := n.CombinedFields; m != nil {
		q.CombinedFields = &model.CombinedFields{Terms: m.Query, Columns: m.Columns, Boosts: m.Boosts, Operator: m.Operator}
	}
	if b := n.Boost; b != nil {
		both := children(b.Positive, b.Negative)
		q.Boost = &model.Boost{Positive: both[0], Negative: both[1], NegativeBoost: b.NegativeBoost}
	}
	if b := n.Boolean; b != nil {
		q.Boolean = &model.Boolean{Must: children(b.Must...), Should: children(b.Should...), MustNot: children(b.MustNot...)}
	}
	return q, err
}
