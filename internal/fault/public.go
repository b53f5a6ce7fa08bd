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
	switch code := CodeOf(err); {
	case code == Internal && !fit:
		return "the server failed; its log has the cause"
	case code == Unavailable:
		return endpoints.ReplaceAllString(err.Error(), "(address)")
	}
	return err.Error()
}
