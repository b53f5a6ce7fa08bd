package restapi

import (
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestOnlyAValidTraceParentGivesATraceID(t *testing.T) {
	const trace, parent = "0123456789abcdef0123456789abcdef", "00000000000000a1"
	for header, want := range map[string]string{
		"00-" + trace + "-" + parent + "-01":                   trace,
		"01-" + trace + "-" + parent + "-00-more":              trace,
		"00-" + trace + "-" + parent + "-01-more":              "",
		"ff-" + trace + "-" + parent + "-01":                   "",
		"00-" + strings.ToUpper(trace) + "-" + parent + "-01":  "",
		"00-" + strings.Repeat("0", 32) + "-" + parent + "-01": "",
		"00-" + trace + "-0000000000000000-01":                 "",
		"00-" + trace:                                          "",
	} {
		assert.Equal(t, want, traceID(http.Header{"Traceparent": {header}}), header)
	}
	assert.Empty(t, traceID(http.Header{}))
}
