package adapter

import (
	"cmp"
	"context"
	"io"
	"maps"

	"github.com/lancehms/lancehms/internal/fault"
	"github.com/lancehms/lancehms/internal/meta"
	"github.com/lancehms/lancehms/internal/model"
	"github.com/lancehms/lancehms/internal/storage"
)

// DeclareTable reserves a name and a location, to which the caller then writes.
func (a *Adapter) DeclareTable(ctx context.Context, id meta.ID, req model.DeclareTable) (model.Table, error) {
	return a.onceOnName(ctx, id, "declare", req, nil, func(ctx context.Context, _ io.Reader) (model.Table, error) {
		return a.declare(ctx, id, req)
	})
}

func (a *Adapter) declare(ctx context.Context, id meta.ID, req model.DeclareTable) (model.Table, error) {
	t, err := a.draftDeclared(ctx, id, req)
	if err != nil {
		return model.Table{}, err
	}
	// Before the entry, so that a failure to get credentials leaves nothing.
	declared, err := a.handOut(ctx, t, req.VendCredentials)
	if err != nil {
		return declared, err
	}
	return declared, a.publish(ctx, t, nil)
}

func (a *Adapter) draftDeclared(ctx context.Context, id meta.ID, req model.DeclareTable) (table, error) {
	if req.Location != "" {
		// So that a repeated declare hears of the name, and not of its own files.
		if _, err := a.meta.Table(ctx, id); err == nil {
			return table{}, cmp.Or(a.allowNamedLocation(ctx), meta.Exists(id))
		}
	}
	t, err := a.draft(ctx, id, req.Properties, req.Location)
	if err == nil && req.Location != "" {
		err = a.checkVacant(ctx, t.loc)
	}
	return t, err
}

// RegisterTable gives a name to a Lance table that is in storage. Overwrite replaces the entry of
// that name, and leaves the files that it pointed to.
func (a *Adapter) RegisterTable(ctx context.Context, id meta.ID, req model.RegisterTable) (model.Table, error) {
	return a.onceOnName(ctx, id, "register", req, nil, func(ctx context.Context, _ io.Reader) (model.Table, error) {
		return a.register(ctx, id, req)
	})
}

func (a *Adapter) register(ctx context.Context, id meta.ID, req model.RegisterTable) (model.Table, error) {
	mode, err := model.Choice("mode", req.Mode, model.Create, model.Overwrite)
	if err != nil {
		return model.Table{}, err
	}
	t, err := a.draftRegistered(ctx, id, req)
	if err != nil {
		return model.Table{}, err
	}
	var displace func(context.Context, meta.Table) error
	if mode == model.Overwrite {
		displace = a.pardon
	}
	return summary(t.Table), a.publish(ctx, t, displace)
}

func (a *Adapter) draftRegistered(ctx context.Context, id meta.ID, req model.RegisterTable) (table, error) {
	if req.Location == "" {
		return table{}, fault.Invalid("location is required")
	}
	t, err := a.draft(ctx, id, req.Properties, req.Location)
	if err != nil {
		return table{}, err
	}
	if written, err := a.written(ctx, t.loc); err != nil {
		return table{}, err
	} else if !written {
		return table{}, fault.Invalid("there is no Lance table at %q; to reserve an empty location, declare the table", t.loc)
	}
	if err := a.acceptBases(ctx, t); err != nil {
		return table{}, err
	}
	var details model.Details
	if err := a.engine.Run(ctx, t.command("describe", model.Ref{}), &details); err == nil {
		t.Columns = meta.ColumnsOf(details.Schema.Schema)
	} else if !fault.Is(err, fault.Unsupported) {
		return table{}, err
	}
	return t, nil
}

// draft returns the entry of a new table, in a new folder unless the caller names a location.
func (a *Adapter) draft(ctx context.Context, id meta.ID, properties map[string]string, named string) (table, error) {
	parameters, err := tableParameters(properties)
	if err != nil {
		return table{}, err
	}
	db, err := a.namespace(ctx, id.Parent(), toCreate)
	if err != nil {
		return table{}, err
	}
	t := table{Table: meta.Table{ID: id, Owner: a.creator(ctx), Parameters: parameters}}
	if named != "" {
		t.loc, err = a.namedLocation(ctx, named)
	} else {
		t.loc, err = a.newFolder(ctx, db, id.Table)
		parameters[paramFolder] = t.loc.Base()
	}
	if err != nil {
		return table{}, err
	}
	t.Location = a.files.HiveLocation(t.loc)
	return t, t.Check(nil)
}

// checkVacant fails unless a new table can be written at a location that a caller has named.
func (a *Adapter) checkVacant(ctx context.Context, loc storage.Location) error {
	if written, err := a.written(ctx, loc); err != nil {
		return err
	} else if written {
		return fault.Invalid("%q already holds a Lance table; to give that a name, register it", loc)
	}
	a.forgetKeys(ctx, loc)
	return a.checkOnlyLance(ctx, loc)
}

// publish gives a draft its entry. If the name is taken and displace is set, the entry is pointed
// at the draft instead once displace agrees, in one step that keeps its owner and grants.
func (a *Adapter) publish(ctx context.Context, t table, displace func(context.Context, meta.Table) error) error {
	var names []string // the metastore itself lets only one add a name
	if displace != nil {
		names = append(names, entryLock(t.ID))
	}
	if !madeByUs(t.Table) {
		names = append(names, locationsLock)
	}
	return a.exclusive(ctx, names, func(ctx context.Context) error {
		if !madeByUs(t.Table) {
			if err := a.checkFree(ctx, t.loc, t.ID); err != nil {
				return err
			}
			// If these were the files of a dropped table, kept for its clones, they are no longer due to go.
			if err := a.retainedSources().Delete(ctx, a.folderKey(t.loc)); err != nil {
				return err
			}
		}
		if displace == nil {
			return a.addEntry(ctx, t.Table)
		}
		old, err := a.entry(ctx, t.ID, toOwn)
		if fault.Is(err, fault.TableNotFound) {
			return a.addEntry(ctx, t.Table)
		}
		if err == nil {
			err = displace(ctx, old)
		}
		if err != nil {
			return err
		}
		_, err = a.alterEntry(ctx, old, func(entry *meta.Table) {
			entry.Location, entry.Columns, entry.Parameters = t.Location, t.Columns, maps.Clone(t.Parameters)
		})
		return err
	})
}
