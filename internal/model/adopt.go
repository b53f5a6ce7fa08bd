package model

// Adopt asks for the Lance tables under a location to be registered.
type Adopt struct {
	Location string `json:"location"`
	DryRun   bool   `json:"dry_run"`
}

// What an adoption made of a folder, or in a dry run would make.
const (
	AdoptNew     = "adopted"
	AdoptKnown   = "known"
	AdoptIgnored = "ignored"
	AdoptRefused = "refused"
)

// Adopted is one folder of an adoption.
type Adopted struct {
	Name     string `json:"name"`
	Location string `json:"location"`
	Outcome  string `json:"outcome"`
	Reason   string `json:"reason,omitempty"`
}
