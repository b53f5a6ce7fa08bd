package lancedb

import (
	"errors"
	"net/http"
	"strings"

	"github.com/lancehms/lancehms/internal/fault"
	"github.com/lancehms/lancehms/restapi/internal/web"
)

// classes are the names by which the client picks an exception. It never reads the spec's code.
var classes = map[fault.Code]string{
	fault.Unsupported:       "not_supported",
	fault.InvalidInput:      "invalid_input",
	fault.NamespaceNotFound: "not_found",
	fault.TableNotFound:     "table_not_found",
	fault.ColumnNotFound:    "column_not_found",
	fault.SchemaMismatch:    "schema_mismatch",
	fault.TagNotFound:       "reference_not_found",
	fault.BranchNotFound:    "reference_not_found",
	fault.VersionNotFound:   "reference_not_found",
	fault.NamespaceNotEmpty: "not_empty",
	fault.InvalidState:      "invalid_state",
	fault.PermissionDenied:  "permission_denied",
	fault.Unauthenticated:   "unauthenticated",
	fault.NamespaceExists:   "already_exists",
	fault.TableExists:       "already_exists",
	fault.IndexExists:       "already_exists",
	fault.TagExists:         "already_exists",
	fault.BranchExists:      "already_exists",
}

type problem struct {
	web.Problem
	Class    string    `json:"error_code,omitempty"`
	Resource *resource `json:"resource,omitempty"`
}

type resource struct {
	Kind   string   `json:"kind"`
	Name   string   `json:"name"`
	Parent []string `json:"namespace_path"`
}

// failure is the spec's error, with the status and the class that make the client raise the right one.
func failure(c *web.Call, err error) web.Reply {
	reply := web.Failure(c, explained(c, err))
	body := problem{Problem: reply.Body.(web.Problem)}
	// For the spec, this is a mistake in the SQL like any other.
	if body.Code == fault.InvalidInput && strings.HasPrefix(body.Error, "Schema error: No field named") {
		body.Code = fault.ColumnNotFound
	}
	if body.Class = classes[body.Code]; body.Class != "" {
		c.W.Header().Set("X-Lancedb-Error-Code", body.Class)
	}
	switch {
	case errors.Is(err, fault.ErrUnknownOutcome):
		// The client sends a write again after a 5xx, and the first may have landed.
		reply.Status = http.StatusFailedDependency
	case body.Code == fault.ColumnNotFound:
		reply.Status = http.StatusBadRequest // a 404 is taken for a missing table
	case body.Code == fault.TableExists && c.Route.Name == "CreateTable":
		reply.Status = http.StatusBadRequest // with "already exists" in the text, the only form that it knows
	case body.Code == fault.IndexExists, body.Code == fault.TagExists, body.Code == fault.InvalidState && !isNamespaceCall(c):
		reply.Status = http.StatusBadRequest // a 409 is repeated until the client gives up
	case body.Code == fault.NamespaceNotFound:
		body.Resource = missingNamespace(c)
	}
	reply.Body = body
	return reply
}

func isNamespaceCall(c *web.Call) bool { return strings.HasPrefix(c.Route.Path, "/v1/namespace/") }

// missingNamespace is the one that the route names or lies in.
func missingNamespace(c *web.Call) *resource {
	parts, _ := c.Parts()
	if len(parts) > 0 && !isNamespaceCall(c) {
		parts = parts[:len(parts)-1]
	}
	if len(parts) == 0 {
		parts = []string{c.R.Header.Get(web.DatabaseHeader)}
	}
	return &resource{Kind: "namespace", Name: parts[len(parts)-1], Parent: parts[:len(parts)-1]}
}
