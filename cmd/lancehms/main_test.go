package main

import (
	"io"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestAMistypedSubcommandFails(t *testing.T) {
	for _, args := range [][]string{{"typo"}, {"key", "typo"}, {"engine", "typo"}} {
		root := rootCommand()
		root.SetArgs(args)
		root.SetOut(io.Discard)
		require.ErrorContains(t, root.Execute(), `unknown command "typo"`, args)
	}
}
