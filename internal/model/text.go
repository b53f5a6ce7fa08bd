package model

import (
	"slices"
	"strings"
	"unicode"

	"github.com/lancehms/lancehms/internal/fault"
)

// Choice returns the allowed value that a caller means, or the first for an empty one.
// Clients spell one mode as exist_ok, ExistOk and, quotes included, "ExistOk".
func Choice[T ~string](field string, given T, allowed ...T) (T, error) {
	if given == "" {
		return allowed[0], nil
	}
	bare := strings.NewReplacer(`"`, "", "_", "")
	i := slices.IndexFunc(allowed, func(a T) bool {
		return strings.EqualFold(bare.Replace(string(a)), bare.Replace(string(given)))
	})
	if i < 0 {
		return "", fault.Invalid("%s %q is not one of %v", field, given, allowed)
	}
	return allowed[i], nil
}

// Distance returns the engine's name of a distance type, or "" for none.
func Distance(given string) (string, error) {
	switch strings.ToLower(given) {
	case "":
		return "", nil
	case "euclidean":
		return "l2", nil
	}
	return Choice("distance_type", given, "l2", "cosine", "dot", "hamming")
}

func required(field, value string) error {
	if strings.TrimSpace(value) == "" {
		return fault.Invalid("%s is required", field)
	}
	return nil
}

// between checks an optional number.
func between(field string, value *int64, low, high int64) error {
	if value != nil && (*value < low || *value > high) {
		return fault.Invalid("%s must be between %d and %d", field, low, high)
	}
	return nil
}

func isRefName(name string) bool {
	return !strings.ContainsFunc(name, func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune("._-", r)
	})
}
