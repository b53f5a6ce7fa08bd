package access

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestEachChangeAndRefusalIsAuditedOnce(t *testing.T) {
	t.Parallel()
	file := filepath.Join(t.TempDir(), "audit")
	s := newScene(t, start(t, "--audit-log", file), "shop")
	s.alice.Count(s.orders)
	listsOf(s.alice, s.orders)
	s.grant(s.orders, "read", "bob")
	denied(s.bob.With("X-Lance-Ctx-Trace_id", "abc").Post(s.orders+"/drop", object{
		"context": object{"trace_id": "outranked", "note": "two\nlines", "header.Authorization": "Bearer hunter2"},
	}))
	unknown(s.bob.As("hunter2").Post(s.orders+"/describe", nil))
	s.alice.Post(s.orders+"/delete", object{"predicate": "hunter2 = 1"}).Invalid()
	s.alice.Post(s.orders+"/rename", object{"new_table_name": "sales"}).OK()
	denied(s.bob.Post("/rows/shop/tables/sales", object{"id": 7}))

	text, err := os.ReadFile(file)
	require.NoError(t, err)
	assert.NotContains(t, string(text), "hunter2")
	var lines []object
	var told []string
	for line := range strings.Lines(string(text)) {
		var entry object
		require.NoError(t, json.Unmarshal([]byte(line), &entry))
		lines = append(lines, entry)
		told = append(told, fmt.Sprint(entry["user"], " ", entry["operation"], " ", entry["object"], " ", entry["outcome"]))
	}
	require.Equal(t, []string{
		"alice CreateNamespace shop ok", "alice CreateTable shop$orders ok", "alice PutTableACL shop$orders ok",
		"bob DropTable shop$orders refused", " DescribeTable shop$orders refused",
		"alice DeleteFromTable shop$orders failed", "alice RenameTable shop$orders ok", "bob InsertRows shop$sales refused",
	}, told)
	assert.Equal(t, object{"add": object{"read": []any{"bob"}}}, lines[2]["edit"])
	assert.Equal(t, object{"trace_id": "abc", "note": "two\nlines"}, lines[3]["context"])
	assert.Equal(t, []any{object{"object": "shop$orders", "right": "owner"}}, lines[3]["needed"])
	assert.Equal(t, "shop$sales", lines[6]["renamed_to"])

	metrics := string(s.bob.Get("/metrics").OK().Body)
	assert.Contains(t, metrics, `lancehms_access_refusals_total{reason="denied"} 2`+"\n")
	assert.Contains(t, metrics, `lancehms_access_refusals_total{reason="unauthenticated"} 1`+"\n")
}
