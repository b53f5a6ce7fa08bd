package fault

import (
	"errors"
	"regexp"
)

// endpoints finds a URL, a host with its port, and the host of a failed DNS lookup.
var endpoints = regexp.MustCompile(`(https?|thrift)://[^\s"]*[^\s":]|(\[[^\]\s]+\]|[\w.-]+):\d{2,5}\b|\blookup [\w.-]+`)

// Public returns what a caller may hear of an error. The log has all of it.
func Public(err error) string {
	_, fit := errors.AsType[*Error](err)
	switch {
	case CodeOf(err) == Internal && !fit:
		return "the server failed; its log has the cause"
	case causedByOutage(err):
		return endpoints.ReplaceAllString(err.Error(), "(address)")
	}
	return err.Error()
}

// causedByOutage also sees an outage that has since been given another code.
func causedByOutage(err error) bool {
	coded, ok := errors.AsType[*Error](err)
	return Is(err, Unavailable) || ok && causedByOutage(coded.err)
}
