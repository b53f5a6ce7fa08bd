package auth

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/sirupsen/logrus/hooks/test"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancehms/lancehms/internal/caller"
)

func line(key, rest string) string { return fmt.Sprintf("%x %s\n", sha256.Sum256([]byte(key)), rest) }

func write(t *testing.T, path, text string) string {
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func openKeys(t *testing.T, text string) (keys *Keys, path string, err error) {
	log, _ := test.NewNullLogger()
	path = write(t, filepath.Join(t.TempDir(), "keys"), text)
	keys, err = OpenKeys(path, log)
	return keys, path, err
}

func nameOf(keys *Keys, key string) string {
	who, _ := keys.Find(key)
	return who.Name
}

func TestANewKeyIsAdmittedByItsLine(t *testing.T) {
	alice := caller.Identity{Name: "alice", Groups: []string{"ml", "ops"}}
	key, admits, err := NewKey(alice)
	require.NoError(t, err)
	keys, _, err := openKeys(t, "\ufeff# the team\r\n\r\n"+admits+" # her laptop\r\n")
	require.NoError(t, err)
	who, _ := keys.Find(key)
	assert.Equal(t, alice, who)
	assert.Empty(t, nameOf(keys, strings.Fields(admits)[0]), "the digest is no key")

	for _, name := range []string{"", "a b", "a,b", "a\nb", "#a", strings.Repeat("x", 129)} {
		_, _, err := NewKey(caller.Identity{Name: name})
		assert.Error(t, err, name)
	}
}

func TestABadLineStopsTheStartAndIsNotQuoted(t *testing.T) {
	for _, bad := range []string{"lhms_secret bob", line("b", ""), line("b", "bob x, y"), line("b", "bob x,,y"), line("a", "bob")} {
		_, _, err := openKeys(t, line("a", "alice")+bad)
		require.ErrorContains(t, err, "line 2", bad)
		assert.NotContains(t, err.Error(), "lhms_secret")
	}
}

func TestChangesToTheKeysHoldAtOnce(t *testing.T) {
	keys, path, err := openKeys(t, line("a", "alice"))
	require.NoError(t, err)
	for _, name := range []string{"carol", "alice", "david"} { // of one size, within one tick
		write(t, path, line("a", name))
		assert.Equal(t, name, nameOf(keys, "a"))
	}

	write(t, path, "a typo\n"+line("b", "bob"))
	assert.Empty(t, nameOf(keys, "a"), "a typo must not undo a revocation")
	assert.Equal(t, "bob", nameOf(keys, "b"))

	require.NoError(t, os.Remove(path))
	assert.Empty(t, nameOf(keys, "b"))

	old := time.Now().Add(-time.Hour)
	for _, name := range []string{"one", "two"} { // as Kubernetes does it
		target := write(t, path+name, line("c", name))
		require.NoError(t, os.Chtimes(target, old, old))
		require.NoError(t, os.Symlink(target, path+".link"))
		require.NoError(t, os.Rename(path+".link", path))
		assert.Equal(t, name, nameOf(keys, "c"))
	}
}
