package adapter

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/lancehms/lancehms/internal/storage"
)

// v2Digits is the length of a V2 manifest's number, which counts down so that the latest sorts first.
const v2Digits = 20

// manifest is the file that is one version of a table.
type manifest struct {
	storage.Object
	version int64
}

func (m manifest) isV2() bool { return len(m.Location.Base()) == v2Digits+len(".manifest") }

func versionsOf(loc storage.Location, branch string) storage.Location {
	if branch != "" {
		loc = loc.Join("tree", branch)
	}
	return loc.Join(versionsFolder)
}

// manifests returns the versions of a branch that storage holds, oldest first.
func (a *Adapter) manifests(ctx context.Context, loc storage.Location, branch string) ([]manifest, error) {
	files, err := a.files.Children(ctx, versionsOf(loc, branch))
	var found []manifest
	for _, file := range files {
		if version, ok := versionOfManifest(file.Location.Base()); ok && !file.IsDir {
			found = append(found, manifest{file, version})
		}
	}
	slices.SortFunc(found, func(a, b manifest) int { return cmp.Compare(a.version, b.version) })
	return found, err
}

func versionOfManifest(name string) (int64, bool) {
	digits, ok := strings.CutSuffix(name, ".manifest")
	n, err := strconv.ParseUint(digits, 10, 64)
	if len(digits) == v2Digits {
		n = math.MaxUint64 - n
	}
	return int64(n), ok && err == nil && n <= math.MaxInt64
}

func manifestName(version int64, v2 bool) string {
	if v2 {
		return fmt.Sprintf("%0*d.manifest", v2Digits, math.MaxUint64-uint64(version))
	}
	return fmt.Sprintf("%d.manifest", version)
}
