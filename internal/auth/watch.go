package auth

import (
	"bytes"
	"os"
	"slices"
	"sync"
	"time"
)

// A file may be written twice within one tick of its clock, so a young one is read on every use.
const settleTime = 2 * time.Second

// watched is a value made from files, which it looks at on every use. That costs a stat, and needs
// no notifications, which miss the link swaps by which Kubernetes updates a secret.
type watched[T any] struct {
	paths []string
	// reload makes the next value of the files' contents, or of the failure to read them.
	reload func(old T, contents [][]byte, err error) T

	mu       sync.Mutex
	value    T
	contents [][]byte
	failed   bool
	settled  []os.FileInfo // nil unless contents are known to be of these very files
}

func watch[T any](paths []string, parse func([][]byte) (T, error), reload func(T, [][]byte, error) T) (*watched[T], error) {
	contents, err := readAll(paths)
	if err != nil {
		return nil, err
	}
	value, err := parse(contents)
	if err != nil {
		return nil, err
	}
	return &watched[T]{paths: paths, reload: reload, value: value, contents: contents}, nil
}

func (w *watched[T]) current() T {
	infos := statSettled(w.paths)
	w.mu.Lock()
	defer w.mu.Unlock()
	if infos != nil && slices.EqualFunc(infos, w.settled, unchanged) {
		return w.value
	}
	contents, err := readAll(w.paths)
	if w.failed != (err != nil) || !slices.EqualFunc(contents, w.contents, bytes.Equal) {
		w.value = w.reload(w.value, contents, err)
	}
	w.contents, w.failed, w.settled = contents, err != nil, infos
	if err != nil {
		w.settled = nil
	}
	return w.value
}

// statSettled returns nil if a file is missing or young.
func statSettled(paths []string) []os.FileInfo {
	infos := make([]os.FileInfo, len(paths))
	for i, path := range paths {
		info, err := os.Stat(path)
		if err != nil || time.Since(info.ModTime()).Abs() < settleTime {
			return nil
		}
		infos[i] = info
	}
	return infos
}

func unchanged(a, b os.FileInfo) bool {
	return os.SameFile(a, b) && a.Size() == b.Size() && a.ModTime().Equal(b.ModTime())
}

func readAll(paths []string) (contents [][]byte, err error) {
	contents = make([][]byte, len(paths))
	for i, path := range paths {
		if contents[i], err = os.ReadFile(path); err != nil {
			return nil, err
		}
	}
	return contents, nil
}
