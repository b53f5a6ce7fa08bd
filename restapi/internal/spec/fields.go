package spec

import (
	"maps"
	"slices"

	"github.com/lancehms/lancehms/internal/fault"
	"github.com/lancehms/lancehms/restapi/internal/web"
)

// object is a JSON answer that needs no type of its own.
type object = map[string]any

// page is a list's answer. Editions of the protocol differ on the token's name, so it has both.
func page(name string, items any, next string) object {
	if next == "" {
		return object{name: items}
	}
	return object{name: items, "page_token": next, "next_page_token": next}
}

// commonFields may be in any request.
var commonFields = []string{"id", "delimiter", "identity", "context"}

// onlyFields refuses a field that the body or the query sets and that is not known. Clients send
// null or false for one that they leave unset.
func onlyFields(c *web.Call, code fault.Code, complaint string, known []string) error {
	var given object
	if err := c.BindBody(&given); err != nil {
		return err
	}
	maps.DeleteFunc(given, func(_ string, value any) bool { return value == nil || value == false })
	for _, name := range slices.AppendSeq(slices.Collect(maps.Keys(given)), maps.Keys(c.Query())) {
		if !slices.Contains(known, name) && !slices.Contains(commonFields, name) {
			return fault.New(code, complaint, name)
		}
	}
	return nil
}

// Requests for jobs have many fields that are meant for other servers, and some would change the result.
func onlyJobFields(c *web.Call, known ...string) error {
	return onlyFields(c, fault.Unsupported, "this server does not support the field %.64q", known)
}

// An upload's options have one place, and a mode or a branch that was put elsewhere must not be passed over.
func onlyUploadFields(c *web.Call, known ...string) error {
	return onlyFields(c, fault.InvalidInput,
		"%.64q is not a field of this request; an operation's own go in the options that begin the upload", append(known, "hatrac-upload"))
}
