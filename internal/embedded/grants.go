package embedded

import (
	"cmp"
	"context"
	"slices"

	"github.com/lancehms/lancehms/internal/meta"
)

// Grants implements meta.Store.
func (s *Store) Grants(ctx context.Context, id meta.ID) ([]meta.Grant, error) {
	if err := meta.CheckGrants(id, nil); err != nil {
		return nil, err
	}
	found, err := s.read(ctx, id)
	var grants []meta.Grant
	for _, g := range found.Grants {
		grants = append(grants, meta.Grant{Principal: meta.Principal(g.Principal), Privilege: g.Privilege})
	}
	return grants, err
}

// GrantedTables implements meta.Store.
func (s *Store) GrantedTables(ctx context.Context, catalog string, to meta.Principal) (ids []meta.ID, err error) {
	root := meta.ID{Catalog: cmp.Or(catalog, meta.DefaultCatalog)}
	err = s.view(ctx, root, func(all entries) error {
		for value := range all.children(root) {
			db, err := decode(value)
			if err != nil {
				return err
			}
			in := meta.ID{Catalog: catalog, Database: db.Name}
			for value := range all.children(in) {
				table, err := decode(value)
				if err != nil {
					return err
				}
				if slices.ContainsFunc(table.Grants, func(g grant) bool { return g.Principal == principal(to) }) {
					ids = append(ids, in.WithTable(table.Name).Key())
				}
			}
		}
		return nil
	})
	return ids, err
}

// Grant implements meta.Store.
func (s *Store) Grant(ctx context.Context, id meta.ID, grants []meta.Grant) error {
	return s.editGrants(ctx, id, grants, func(held []grant, g grant) []grant {
		if slices.Contains(held, g) {
			return held
		}
		return append(held, g)
	})
}

// Revoke implements meta.Store.
func (s *Store) Revoke(ctx context.Context, id meta.ID, grants []meta.Grant) error {
	return s.editGrants(ctx, id, grants, func(held []grant, g grant) []grant {
		return slices.DeleteFunc(held, func(other grant) bool { return other == g })
	})
}

func (s *Store) editGrants(ctx context.Context, id meta.ID, grants []meta.Grant, edit func([]grant, grant) []grant) error {
	if err := meta.CheckGrants(id, grants); err != nil {
		return err
	}
	return s.update(ctx, id, func(all entries) error {
		found, err := all.get(id)
		if err != nil {
			return err
		}
		for _, g := range grants {
			found.Grants = edit(found.Grants, grant{principal(g.Principal), g.Privilege})
		}
		return all.put(id, found)
	})
}

// Roles implements meta.Store. Only Hive's own tools make roles, so there is none but public.
func (s *Store) Roles(context.Context, meta.Principal) ([]string, error) {
	return []string{meta.PublicRole}, nil
}
