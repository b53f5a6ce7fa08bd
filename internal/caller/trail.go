package caller

import (
	"maps"
	"slices"
	"sync"
)

const maxChecks = 100 // a cascade makes one for each table

// Trail gathers what a request did, for the audit log. It is safe for concurrent use.
type Trail struct {
	mu      sync.Mutex
	changes bool
	checks  []Check
	notes   map[string]any
}

// Check is one right that a request needed.
type Check struct {
	Object string `json:"object"`
	Right  string `json:"right"`
}

// Checked records a right that was asked for, and whether it is one to change something.
func (t *Trail) Checked(check Check, changes bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.changes = t.changes || changes
	if len(t.checks) < maxChecks && !slices.Contains(t.checks, check) {
		t.checks = append(t.checks, check)
	}
}

// Note adds a field to the audit line, and makes sure that there is one.
func (t *Trail) Note(field string, value any) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.changes = true; t.notes == nil {
		t.notes = map[string]any{}
	}
	t.notes[field] = value
}

// Changes reports whether the request set out to change something.
func (t *Trail) Changes() bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.changes
}

// FirstObject returns what the first right was needed on, if any was.
func (t *Trail) FirstObject() string {
	t.mu.Lock()
	defer t.mu.Unlock()
	if len(t.checks) == 0 {
		return ""
	}
	return t.checks[0].Object
}

// Fields returns the notes and the checks, in a map of the caller's own.
func (t *Trail) Fields() map[string]any {
	t.mu.Lock()
	defer t.mu.Unlock()
	fields := map[string]any{}
	maps.Copy(fields, t.notes)
	if len(t.checks) > 0 {
		fields["needed"] = slices.Clone(t.checks)
	}
	return fields
}
