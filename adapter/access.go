package adapter

import (
	"context"

	"github.com/lancehms/lancehms/internal/meta"
)

// right is what an operation needs of its caller.
type right int

const (
	toRead   right = iota
	toUpdate       // a table's rows, schema, indexes and history
	toCreate       // a table or namespace inside a namespace
	toOwn
)

func (a *Adapter) allowTable(context.Context, meta.Table, right) error { return nil }

func (a *Adapter) allowNamespace(context.Context, meta.Namespace, right) error { return nil }

// allowNamedLocation says whether the caller may choose where something is stored.
func (a *Adapter) allowNamedLocation(context.Context) error { return nil }

// creator is the owner of what the caller creates.
func (a *Adapter) creator(context.Context) meta.Principal { return meta.Principal{} }

// visibleTables keeps those of one database's tables that the caller may see.
func (a *Adapter) visibleTables(_ context.Context, tables []meta.Table) ([]meta.Table, error) {
	return tables, nil
}

// visibleNamespaces keeps those that the caller may see.
func (a *Adapter) visibleNamespaces(_ context.Context, ids []meta.ID) ([]meta.ID, error) {
	return ids, nil
}

// storageOptions returns what the caller needs to open the table directly.
func (a *Adapter) storageOptions(_ context.Context, t table, _ *bool) (map[string]string, error) {
	return a.files.ClientOptions(t.loc), nil
}
