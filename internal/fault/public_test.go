package fault

import (
	"errors"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestCallersHearNoAddressOfOurs(t *testing.T) {
	for text, want := range map[string]string{
		"dial tcp 10.1.2.3:9083: connection refused":            "dial tcp (address): connection refused",
		"the metastore at [::1]:9083 did not answer":            "the metastore at (address) did not answer",
		"dial tcp: lookup hms.corp on 10.0.0.2:53: no host":     "dial tcp: (address) on (address): no host",
		`list s3://lake/t: Get "https://s3.corp/lake?x=1": EOF`: `list s3://lake/t: Get "(address)": EOF`,
	} {
		require.Equal(t, want, Public(New(Unavailable, "%s", text)))
		require.Equal(t, "it is empty: "+want, Public(New(InvalidState, "it is empty: %w", New(Unavailable, "%s", text))))
	}
	require.Equal(t, "no column at 12:30", Public(Invalid("no column at 12:30")))
	require.NotContains(t, Public(errors.New("secret")), "secret")
}
