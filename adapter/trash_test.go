package adapter

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/lancehms/lancehms/internal/fault"
	"github.com/lancehms/lancehms/internal/meta"
	"github.com/lancehms/lancehms/internal/model"
	"github.com/lancehms/lancehms/internal/record"
)

func TestNoMishapInADropOrUndropLosesTheTable(t *testing.T) {
	id := rigDB.WithTable("t")
	grants := []meta.Grant{{Principal: meta.Principal{Kind: meta.User, Name: "bob"}, Privilege: "SELECT"}}
	// Whatever stays in the trash has expired by the time of the purge.
	keeping := func(cfg *Config) { cfg.TrashRetention, cfg.Locks = time.Nanosecond, LocksOff }
	for _, what := range []mishap{refusal, lostReply, crash} {
		for n, step := 1, "none"; step != ""; n++ {
			r, ctx := newRig(t), t.Context()
			healthy := r.replica(nil, nil, keeping)
			declared, err := healthy.DeclareTable(ctx, id, model.DeclareTable{})
			require.NoError(t, err)
			require.NoError(t, r.meta.Grant(ctx, id, grants))
			data := filepath.Join(declared.Location.String(), "data")
			require.NoError(t, os.MkdirAll(data, 0o750))

			gate, hit := atStep(n, what)
			unlucky := r.replica(nil, gate, keeping)
			_, _ = unlucky.DropTable(ctx, id)
			_, _ = unlucky.UndropTable(ctx, id, model.Undrop{})
			step = hit()

			if _, err := healthy.UndropTable(ctx, id, model.Undrop{}); !fault.Is(err, fault.TableExists) {
				require.NoError(t, err, "%s at %s", what, step)
			}
			records := filepath.Join(r.dir, record.Folder, "trash", "*.json")
			left, _ := filepath.Glob(records)
			for _, file := range left {
				require.NoError(t, os.Chtimes(file, time.Time{}, time.Now().Add(-2*settleAfter)))
			}
			require.NoError(t, healthy.purgeTrash(ctx))

			granted, err := r.meta.Grants(ctx, id)
			require.NoError(t, err, "%s at %s", what, step)
			require.Equal(t, grants, granted, "%s at %s", what, step)
			require.DirExists(t, data, "%s at %s", what, step)
			left, _ = filepath.Glob(records)
			require.Empty(t, left, "%s at %s", what, step)
		}
	}
}
