package acl

import (
	"strings"
	"unicode"

	"github.com/lancehms/lancehms/internal/fault"
	"github.com/lancehms/lancehms/internal/meta"
)

const everyone = "*"

var (
	public   = meta.Principal{Kind: meta.Role, Name: meta.PublicRole}
	prefixes = map[string]meta.PrincipalKind{"user": meta.User, "group": meta.Group, "role": meta.Role}
)

// ParseEntry reads NAME, group:NAME, role:NAME or *. A user whose name looks like one of the
// others is user:NAME.
func ParseEntry(entry string) (meta.Principal, error) {
	if entry == everyone {
		return public, nil
	}
	p := meta.Principal{Kind: meta.User, Name: entry}
	if prefix, name, ok := strings.Cut(entry, ":"); ok && prefixes[prefix] != "" {
		p = meta.Principal{Kind: prefixes[prefix], Name: name}
	}
	if p.Name == "" || strings.TrimSpace(p.Name) != p.Name || strings.ContainsFunc(p.Name, unicode.IsControl) {
		return meta.Principal{}, fault.Invalid("%.200q is no entry: write a user's name, group:NAME, role:NAME or *", entry)
	}
	return canonical(p), nil
}

// ParseEntries is ParseEntry for each.
func ParseEntries(entries []string) (principals []meta.Principal, err error) {
	principals = make([]meta.Principal, len(entries))
	for i, entry := range entries {
		if principals[i], err = ParseEntry(entry); err != nil {
			return nil, err
		}
	}
	return principals, nil
}

// canonical folds the name of a role, as Hive does. Users and groups mind case.
func canonical(p meta.Principal) meta.Principal {
	if p.Kind == meta.Role {
		p.Name = meta.Fold(p.Name)
	}
	return p
}

// EntryOf undoes ParseEntry.
func EntryOf(p meta.Principal) string {
	p = canonical(p)
	if p == public {
		return everyone
	}
	if plain, err := ParseEntry(p.Name); err == nil && plain == p {
		return p.Name
	}
	return strings.ToLower(string(p.Kind)) + ":" + p.Name
}
