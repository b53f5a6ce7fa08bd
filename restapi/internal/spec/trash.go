package spec

import (
	"context"

	"github.com/lancehms/lancehms/internal/meta"
	"github.com/lancehms/lancehms/internal/model"
	"github.com/lancehms/lancehms/restapi/internal/web"
)

// trashRoutes are ours, not the specification's.
func (s api) trashRoutes() []web.Route {
	return []web.Route{
		web.Get("ListTrash", "/v1/namespace/{id}/trash", web.OnNamespace(s.listTrash)),
		web.Post("UndropTable", "/v1/table/{id}/undrop", web.OnTable(s.undropTable)),
		web.Post("PurgeTable", "/v1/table/{id}/purge", web.DoOnTable(s.PurgeTable)),
	}
}

type trashAnswer struct {
	Tables []model.Dropped `json:"tables"`
	Next   string          `json:"page_token,omitempty"`
}

func (s api) listTrash(ctx context.Context, id meta.ID, page model.Page) (trashAnswer, error) {
	list, err := s.ListTrash(ctx, id, page)
	return trashAnswer{list.Items, list.Next}, err
}

func (s api) undropTable(ctx context.Context, id meta.ID, req model.Undrop) (tableAnswer, error) {
	return removedAnswer(s.UndropTable(ctx, id, req))
}
