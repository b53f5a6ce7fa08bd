// Package auth finds out who a caller is, from an API key or an OIDC token, and keeps the server's
// certificate current.
package auth

import (
	"context"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/lancehms/lancehms/internal/caller"
	"github.com/lancehms/lancehms/internal/fault"
)

const maxNameBytes = 128 // what Hive holds of a principal

// Sources are the ways to prove an identity. Either may be nil.
type Sources struct {
	Keys   *Keys
	Tokens *Tokens
}

// Identify takes a key or a token alike, since some clients have only one place to put a secret.
// It fails with fault.Unauthenticated, or fault.Unavailable if the token's issuer cannot be asked.
func (s Sources) Identify(ctx context.Context, secret string) (caller.Identity, error) {
	if secret == "" {
		return caller.Identity{}, refuse("this server needs an identity: send x-api-key or Authorization: Bearer")
	}
	if s.Keys != nil {
		if who, ok := s.Keys.Find(secret); ok {
			return who, nil
		}
	}
	if s.Tokens != nil && (s.Keys == nil || strings.Count(secret, ".") == 2) {
		return s.Tokens.Verify(ctx, secret)
	}
	return caller.Identity{}, refuse("the API key is not known")
}

func refuse(format string, args ...any) error {
	return fault.New(fault.Unauthenticated, format, args...)
}

func checkName(name string) error {
	if name == "" || len(name) > maxNameBytes || !utf8.ValidString(name) ||
		strings.ContainsFunc(name, unicode.IsControl) || strings.TrimSpace(name) != name {
		return fmt.Errorf("a name must be 1 to %d bytes of text, with no space at either end", maxNameBytes)
	}
	return nil
}
