package main

import (
	"testing"

	"github.com/spf13/pflag"
	"github.com/stretchr/testify/require"
)

func TestSpacesAroundAVariablesCommasAreNoPartOfItsItems(t *testing.T) {
	t.Setenv("LANCEHMS_ALLOW_LOCATION", "/a b, /c")
	t.Setenv("LANCEHMS_STORAGE_OPTION", "aws_region=r , allow_http=true")
	s, flags := new(settings), pflag.NewFlagSet("", pflag.ContinueOnError)
	s.addFlags(flags)
	require.NoError(t, readEnvironment(flags))
	require.Equal(t, []string{"/a b", "/c"}, s.catalog.allowed)
	require.Equal(t, []string{"aws_region=r", "allow_http=true"}, s.storage.options)
}
