package adapter

import (
	"cmp"
	"context"
	"crypto/rand"

	"github.com/lancehms/lancehms/internal/fault"
	"github.com/lancehms/lancehms/internal/jobs"
	"github.com/lancehms/lancehms/internal/meta"
	"github.com/lancehms/lancehms/internal/storage"
)

// paramMark tells a table at a location that a caller named from a later one at the same location.
// A folder of our making needs none, since no two tables ever have it.
const paramMark = meta.ParamPrefix + "mark"

var errTableGone = fault.New(fault.TableNotFound, "the table was dropped or replaced")

func pinned(t table) jobs.Table {
	return jobs.Table{Name: t.ID.Parts(), Location: t.loc.String(), Mark: t.Parameters[paramMark]}
}

// pin returns what finds this very table again, whatever happens to its name.
func (a *Adapter) pin(ctx context.Context, t table) (_ jobs.Table, err error) {
	if !madeByUs(t.Table) && t.Parameters[paramMark] == "" {
		t.Table, err = a.annotate(ctx, t.Table, func(entry *meta.Table) {
			entry.Parameters[paramMark] = cmp.Or(entry.Parameters[paramMark], rand.Text())
		})
	}
	return pinned(t), err
}

func idOfPinned(pin jobs.Table) meta.ID {
	var levels [3]string
	copy(levels[max(3-len(pin.Name), 0):], pin.Name)
	return meta.ID{Catalog: levels[0], Database: levels[1], Table: levels[2]}
}

func isPinned(entry meta.Table, pin jobs.Table) bool {
	return entry.IsLance() && sameLocation(entry.Location, pin.Location) && (pin.Mark == "" || entry.Parameters[paramMark] == pin.Mark)
}

// find returns a pinned table under the name that it has now, or errTableGone.
func (a *Adapter) find(ctx context.Context, pin jobs.Table) (table, error) {
	t, err := a.findAt(ctx, idOfPinned(pin), pin)
	if !fault.Is(err, fault.TableNotFound) {
		return t, err
	}
	loc, err := storage.Parse(pin.Location)
	if err != nil {
		return table{}, err
	}
	if written, err := a.written(ctx, loc); !written {
		return table{}, cmp.Or(err, errTableGone)
	}
	place := a.occupantAt(meta.ID{}, pin.Location).loc
	for range 2 { // a table that is renamed during a survey can be missed
		all, err := a.survey(ctx)
		if err != nil {
			return table{}, err
		}
		for _, o := range all {
			if o.loc == place && o.id.Table != "" {
				if t, err := a.findAt(ctx, o.id, pin); !fault.Is(err, fault.TableNotFound) {
					return t, err
				}
			}
		}
	}
	return table{}, errTableGone
}

func (a *Adapter) findAt(ctx context.Context, id meta.ID, pin jobs.Table) (table, error) {
	entry, err := a.entries.fresh(ctx, id)
	if err != nil {
		return table{}, err
	}
	if !isPinned(entry, pin) {
		return table{}, errTableGone
	}
	return located(entry)
}
