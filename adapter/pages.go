package adapter

import (
	"encoding/base64"
	"encoding/json"
	"maps"
	"slices"
	"strings"

	"github.com/lancehms/lancehms/internal/model"
)

// pageOf sorts names by key and cuts a page. The token is the last name given, so a name that comes
// or goes between two pages moves no other.
func pageOf(names []string, page model.Page, key func(string) string) (model.Listing[string], error) {
	after := key(page.Token)
	names = slices.DeleteFunc(append([]string{}, names...), func(name string) bool { return key(name) <= after })
	slices.SortFunc(names, func(a, b string) int { return strings.Compare(key(a), key(b)) })
	size, err := page.Size(len(names))
	list := model.Listing[string]{Items: names[:size]}
	if err == nil && size < len(names) {
		list.Next = names[size-1]
	}
	return list, err
}

// namedPage is pageOf for things whose names mind case.
func namedPage[T any](all map[string]T, page model.Page) (model.Named[T], error) {
	list, err := pageOf(slices.Collect(maps.Keys(all)), page, func(name string) string { return name })
	named := model.Named[T]{Items: make(map[string]T, len(list.Items)), Next: list.Next}
	for _, name := range list.Items {
		named.Items[name] = all[name]
	}
	return named, err
}

// encodeToken makes a value into text that is safe in a path and holds no usual delimiter.
func encodeToken(value any) string {
	raw, _ := json.Marshal(value) // only plain structs are given
	return base64.RawURLEncoding.EncodeToString(raw)
}

func decodeToken(token string, value any) error {
	raw, err := base64.RawURLEncoding.DecodeString(token)
	if err != nil {
		return err
	}
	return json.Unmarshal(raw, value)
}
