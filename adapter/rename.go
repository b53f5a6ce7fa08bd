package adapter

import (
	"context"

	"github.com/lancehms/lancehms/internal/caller"
	"github.com/lancehms/lancehms/internal/fault"
	"github.com/lancehms/lancehms/internal/meta"
	"github.com/lancehms/lancehms/internal/model"
)

// RenameTable moves a table's entry, with its grants. No file moves.
func (a *Adapter) RenameTable(ctx context.Context, id meta.ID, req model.RenameTable) error {
	target := id.WithTable(req.NewName)
	if req.NewNamespace != nil {
		target = req.NewNamespace.WithTable(req.NewName)
	}
	if req.NewName == "" {
		return fault.Invalid("new_table_name is required")
	}
	target, err := a.TableID(target.Parts(), "")
	if err != nil {
		return err
	}
	return a.exclusive(ctx, []string{entryLock(id), entryLock(target)}, func(ctx context.Context) error {
		entry, err := a.entry(ctx, id, toOwn)
		if err != nil {
			return err
		}
		if _, err := a.namespace(ctx, target.Parent(), toCreate); err != nil {
			return err
		}
		caller.From(ctx).Trail.Note("renamed_to", target.String())
		_, err = a.alterEntry(ctx, entry, func(t *meta.Table) { t.ID = target })
		return err
	})
}
