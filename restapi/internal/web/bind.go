package web

import (
	"encoding"
	"encoding/json"
	"reflect"
	"strconv"
	"strings"
	"sync"
	"unicode/utf8"

	"github.com/lancehms/lancehms/internal/fault"
)

// Bind fills a struct from the JSON body and the query, both by the fields' JSON names: clients
// differ on what they send where. A flag that is true in either is true; other values must agree.
func (c *Call) Bind(into any) error {
	if !c.Route.Upload && !c.Route.BareBody {
		if err := c.BindBody(into); err != nil {
			return err
		}
	}
	target := reflect.ValueOf(into).Elem()
	if len(c.query) == 0 || target.Kind() != reflect.Struct {
		return nil
	}
	for name, index := range fieldsOf(target.Type()) {
		if texts := c.query[name]; len(texts) > 0 {
			if err := bindField(name, target.FieldByIndex(index), texts); err != nil {
				return err
			}
		}
	}
	return nil
}

func bindField(name string, field reflect.Value, texts []string) error {
	if field.Type() == reflect.TypeFor[[]string]() && field.Len() == 0 {
		field.Set(reflect.ValueOf(texts))
		return nil
	}
	for _, text := range texts {
		if text == "" {
			continue
		}
		parsed := reflect.New(field.Type())
		if err := parseText(name, parsed.Elem(), text); err != nil {
			return err
		}
		value := reflect.Indirect(parsed.Elem())
		switch {
		case field.IsZero(), value.Kind() == reflect.Bool && value.Bool():
			field.Set(parsed.Elem())
		case value.Kind() != reflect.Bool && !reflect.DeepEqual(field.Interface(), parsed.Elem().Interface()):
			return fault.Invalid("%s is given twice, with different values", name)
		}
	}
	return nil
}

func parseText(name string, into reflect.Value, text string) error {
	if !utf8.ValidString(text) {
		return fault.Invalid("%s must be UTF-8", name)
	}
	if custom, ok := into.Addr().Interface().(encoding.TextUnmarshaler); ok {
		return custom.UnmarshalText([]byte(text))
	}
	switch into.Kind() {
	case reflect.Pointer:
		into.Set(reflect.New(into.Type().Elem()))
		return parseText(name, into.Elem(), text)
	case reflect.String:
		into.SetString(text)
	case reflect.Bool:
		flag, err := strconv.ParseBool(text)
		if err != nil {
			return fault.Invalid("%s must be true or false, not %.64q", name, text)
		}
		into.SetBool(flag)
	default:
		if json.Unmarshal([]byte(text), into.Addr().Interface()) != nil {
			return fault.Invalid("%s must be %s, not %.64q", name, kindName(into.Type()), text)
		}
	}
	return nil
}

var fieldCache sync.Map

func fieldsOf(t reflect.Type) map[string][]int {
	if known, ok := fieldCache.Load(t); ok {
		return known.(map[string][]int)
	}
	fields := map[string][]int{}
	for _, field := range reflect.VisibleFields(t) {
		name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		if outer, taken := fields[name]; name != "" && name != "-" && (!taken || len(field.Index) < len(outer)) {
			fields[name] = field.Index
		}
	}
	fieldCache.Store(t, fields)
	return fields
}
