package web

import (
	"bytes"

	"github.com/lancehms/lancehms/internal/fault"
)

// CheckDepth refuses a JSON body that is nested past the limit.
func (c *Call) CheckDepth(body []byte) error {
	if deeperThan(body, c.Limits.JSONDepth) {
		return fault.Invalid("the body is nested deeper than the limit of %d levels", c.Limits.JSONDepth)
	}
	return nil
}

// deeperThan reports whether JSON text nests more than limit levels. It need not be valid.
func deeperThan(text []byte, limit int) bool {
	if bytes.Count(text, []byte("["))+bytes.Count(text, []byte("{")) <= limit {
		return false
	}
	depth, quoted := 0, false
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '"':
			quoted = !quoted
		case quoted && c == '\\':
			i++
		case quoted:
		case c == '[' || c == '{':
			if depth++; depth > limit {
				return true
			}
		case c == ']' || c == '}':
			depth--
		}
	}
	return false
}
