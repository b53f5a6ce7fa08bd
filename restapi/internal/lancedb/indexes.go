package lancedb

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/lancehms/lancehms/internal/fault"
	"github.com/lancehms/lancehms/internal/meta"
	"github.com/lancehms/lancehms/internal/model"
	"github.com/lancehms/lancehms/restapi/internal/web"
)

// knownScalars are the names that the client can parse, besides those of the IVF indexes.
// Any other would fail its whole listing.
var knownScalars = []string{"BTREE", "BITMAP", "LABEL_LIST", "FTS", "FM", "NGRAM", "ZONEMAP", "RTREE"}

type createIndexRequest struct {
	model.CreateIndex
	Metric  string `json:"metric_type"`
	Replace *bool  `json:"replace"`
	ExistOK bool   `json:"exist_ok"`
	Plugin  string `json:"plugin_type"`
}

func (s api) createIndex(ctx context.Context, id meta.ID, req createIndexRequest) (model.Commit, error) {
	index := req.CreateIndex
	index.DistanceType = cmp.Or(req.Metric, index.DistanceType)
	// The client says so only when it does not want to replace.
	index.Replace = !req.ExistOK && (req.Replace == nil || *req.Replace)
	if index.Type == "PLUGIN" {
		index.Type = req.Plugin
	}
	done, err := s.CreateIndex(ctx, id, index)
	if req.ExistOK && fault.Is(err, fault.IndexExists) {
		return done, nil
	}
	return done, err
}

func (s api) listIndexes(ctx context.Context, id meta.ID, at model.Ref) (object, error) {
	list, err := s.ListIndexes(ctx, id, model.ListIndexes{Ref: at})
	for i, index := range list.Items {
		list.Items[i] = parsable(index)
	}
	return object{"indexes": list.Items}, err
}

func (s api) indexStats(c *web.Call, id meta.ID, at model.Ref) (any, error) {
	index, err := s.IndexStats(c.Context(), id, model.IndexStats{Ref: at, Name: c.Var("index")})
	return struct {
		model.Index
		Count int64 `json:"num_indices"`
	}{parsable(index), index.NumSegments}, err
}

func parsable(index model.Index) model.Index {
	if !strings.HasPrefix(index.Type, "IVF_") && !slices.Contains(knownScalars, index.Type) {
		index.Type = "Unknown"
	}
	return index
}
