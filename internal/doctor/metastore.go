package doctor

import (
	"context"
	"fmt"
	"strings"

	"github.com/lancehms/lancehms/internal/fault"
	"github.com/lancehms/lancehms/internal/meta"
)

// versioned is a Hive Metastore, as against the embedded one.
type versioned interface {
	Version(context.Context) (string, error)
}

func (e *exam) reachMetastore(ctx context.Context) (detail string, err error) {
	if e.store, err = e.OpenMetastore(); err != nil {
		return "", err
	}
	databases, err := e.store.Databases(ctx, "")
	if err != nil {
		return "", err
	}
	hive, ok := e.store.(versioned)
	if !ok {
		return fmt.Sprintf("embedded; databases: %d", len(databases)), nil
	}
	version, err := hive.Version(ctx)
	return fmt.Sprintf("Hive %s, logged in; databases: %d", version, len(databases)), err
}

func (e *exam) listCatalogs(ctx context.Context) (string, error) {
	catalogs, err := e.store.Catalogs(ctx)
	switch {
	case e.Catalogs:
		return strings.Join(catalogs, ", "), err
	case fault.Is(err, fault.Unsupported):
		return "this metastore has none", nil
	case len(catalogs) > 1:
		return fmt.Sprintf("only the default one of %d is served; --catalogs serves all", len(catalogs)), nil
	}
	return "only the default one", err
}

// createDatabase makes the metastore open a location in the warehouse, as it will for every table.
func (e *exam) createDatabase(ctx context.Context) (string, error) {
	db := meta.Namespace{ID: meta.ID{Database: e.name}, Location: e.Storage.HiveLocation(e.scratch.Join("database"))}
	ctx = context.WithoutCancel(ctx) // the client has a timeout of its own
	if err := e.store.CreateNamespace(ctx, db); err != nil {
		return "", err
	}
	if err := e.store.DropNamespace(ctx, db.ID); err != nil {
		return "", fmt.Errorf("the database %s was made and could not be dropped: %w", e.name, err)
	}
	scheme, _, _ := strings.Cut(db.Location, ":")
	return "made and dropped a database at a " + scheme + ":// location", nil
}
