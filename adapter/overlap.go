package adapter

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/lancehms/lancehms/internal/fault"
	"github.com/lancehms/lancehms/internal/meta"
	"github.com/lancehms/lancehms/internal/storage"
)

// foreignTTL is how long the location of a table that is not Lance is remembered. Hive cannot
// search by location, and reading every entry of a large metastore takes many seconds.
const foreignTTL = time.Minute

// occupant is a table or a database, at its resolved location.
type occupant struct {
	id   meta.ID
	loc  storage.Location // zero if we cannot reach it
	seen time.Time
	// trashed marks a dropped table whose files are kept. Its id may be another table's by now.
	trashed bool
}

// foreignTables remembers where the tables that are not Lance were at the last survey.
type foreignTables struct {
	mu   sync.Mutex
	byID map[meta.ID]occupant
}

// checkFree fails if the table self at loc would share files with another table, or hold a database.
func (a *Adapter) checkFree(ctx context.Context, loc storage.Location, self meta.ID) error {
	others, err := a.survey(ctx)
	if err != nil {
		return err
	}
	return a.checkAmong(others, loc, self)
}

func (a *Adapter) checkAmong(others []occupant, loc storage.Location, self meta.ID) error {
	real, err := a.files.Resolve(loc)
	if err != nil {
		return err
	}
	for _, other := range others {
		switch {
		case other.trashed && real.Overlaps(other.loc):
			return fault.Invalid("%q overlaps the location of the dropped table %q, until that is purged from the trash", loc, other.id)
		case entryLock(other.id) == entryLock(self):
		case other.id.Table != "" && real.Overlaps(other.loc):
			return fault.Invalid("%q overlaps the location of table %q", loc, other.id)
		case real == other.loc || real.Contains(other.loc):
			return fault.Invalid("%q holds the location of namespace %q", loc, other.id)
		}
	}
	return nil
}

// checkOutsideTables fails if a namespace at loc would put its tables inside another.
func (a *Adapter) checkOutsideTables(ctx context.Context, loc storage.Location) error {
	others, err := a.survey(ctx)
	if err != nil {
		return err
	}
	real, err := a.files.Resolve(loc)
	for _, other := range others {
		if other.id.Table != "" && (other.loc == real || other.loc.Contains(real)) {
			return fault.Invalid("%q lies in the location of table %q", loc, other.id)
		}
	}
	return err
}

// survey returns all tables and databases, of every catalog and in the trash, whose locations we can reach.
func (a *Adapter) survey(ctx context.Context) ([]occupant, error) {
	catalogs, err := a.meta.Catalogs(ctx)
	if fault.Is(err, fault.Unsupported) {
		catalogs = []string{""}
	} else if err != nil {
		return nil, err
	}
	a.foreign.mu.Lock()
	known := a.foreign.byID
	a.foreign.mu.Unlock()

	var all []occupant
	foreign := map[meta.ID]occupant{}
	for _, catalog := range catalogs {
		if !a.cfg.Catalogs && catalog == meta.DefaultCatalog {
			catalog = ""
		}
		databases, err := a.meta.Databases(ctx, catalog)
		if err != nil && !fault.Is(err, fault.NamespaceNotFound) {
			return nil, err
		}
		for _, name := range databases {
			found, err := a.surveyDatabase(ctx, meta.ID{Catalog: catalog, Database: name}, known, foreign)
			if err != nil && !fault.Is(err, fault.NamespaceNotFound) {
				return nil, err
			}
			all = append(all, found...)
		}
	}
	a.foreign.mu.Lock()
	a.foreign.byID = foreign
	a.foreign.mu.Unlock()
	// The trash last: a table enters it before it leaves the metastore.
	return a.withTrash(ctx, slices.DeleteFunc(all, func(o occupant) bool { return o.loc.IsZero() }))
}

func (a *Adapter) surveyDatabase(ctx context.Context, db meta.ID, known, foreign map[meta.ID]occupant) ([]occupant, error) {
	ns, err := a.meta.Namespace(ctx, db)
	if err != nil {
		return nil, err
	}
	names, err := a.meta.TableNames(ctx, db)
	if err != nil {
		return nil, err
	}
	found := []occupant{a.occupantAt(db, ns.Location)}
	names = slices.DeleteFunc(names, func(name string) bool {
		o, ok := known[db.WithTable(name).Key()]
		if ok = ok && time.Since(o.seen) < foreignTTL; ok {
			found, foreign[o.id.Key()] = append(found, o), o
		}
		return ok
	})
	tables, err := a.meta.Tables(ctx, db, names)
	for _, t := range tables {
		o := a.occupantAt(t.ID, t.Location)
		if found = append(found, o); !t.IsLance() {
			foreign[t.ID.Key()] = o
		}
	}
	return found, err
}

func (a *Adapter) occupantAt(id meta.ID, location string) occupant {
	o := occupant{id: id, seen: time.Now()}
	if loc, err := storage.Parse(location); err == nil {
		if o.loc, err = a.files.Resolve(loc); err != nil {
			o.loc = loc
		}
	}
	return o
}
