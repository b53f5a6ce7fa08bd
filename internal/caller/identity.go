package caller

// Identity is who makes a request. The zero Identity is nobody.
type Identity struct {
	Name   string   `json:"name"`
	Groups []string `json:"groups,omitempty"`
}
