package auth

import (
	"context"
	"crypto"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"github.com/go-jose/go-jose/v4"
	"github.com/sirupsen/logrus"
	"golang.org/x/sync/singleflight"

	"github.com/lancehms/lancehms/internal/fault"
)

const (
	keysMaxAge    = 5 * time.Minute
	fetchInterval = time.Second
	fetchTimeout  = 10 * time.Second
	maxKeysBytes  = 1 << 20
)

// issuer keeps an OIDC issuer's signing keys. The library's own key set would trust a withdrawn key
// for ever, and would call the issuer once for every forged token.
type issuer struct {
	address string
	client  *http.Client
	log     logrus.FieldLogger
	fetches singleflight.Group
	state   atomic.Pointer[keySet]
}

// keySet holds the last keys that were fetched, and how the last attempt went.
type keySet struct {
	keys           []jose.JSONWebKey
	fetched, tried time.Time
	err            error
}

func newIssuer(address string, log logrus.FieldLogger) *issuer {
	i := &issuer{address: address, client: &http.Client{Timeout: fetchTimeout}, log: log}
	i.state.Store(&keySet{})
	return i
}

// keysFor returns the keys that may have signed a token. An unknown id makes it ask the issuer.
func (i *issuer) keysFor(ctx context.Context, id string) ([]crypto.PublicKey, error) {
	set := i.state.Load()
	if keys := set.matching(id); len(keys) > 0 {
		if time.Since(set.fetched) < keysMaxAge {
			return keys, nil
		}
		if set.err != nil { // nobody waits again for an issuer that is down
			i.fetches.DoChan("", i.refresh)
			return keys, nil
		}
	}
	for asked := time.Now(); set.tried.Before(asked); set = i.state.Load() {
		select {
		case <-i.fetches.DoChan("", i.refresh):
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
	keys := set.matching(id)
	switch {
	case len(keys) > 0:
		return keys, nil
	case set.err != nil:
		return nil, fault.New(fault.Unavailable, "the token cannot be verified, because the OIDC issuer's keys cannot be fetched")
	}
	return nil, refuse("the token is signed with a key that the issuer does not publish")
}

func (s *keySet) matching(id string) (keys []crypto.PublicKey) {
	for _, key := range s.keys {
		if id == "" || key.KeyID == "" || key.KeyID == id {
			keys = append(keys, key.Key)
		}
	}
	return keys
}

func (i *issuer) refresh() (any, error) {
	next := *i.state.Load()
	time.Sleep(time.Until(next.tried.Add(fetchInterval)))
	next.tried = time.Now()
	keys, err := i.fetch()
	if next.err = err; err == nil {
		next.keys, next.fetched = keys, next.tried
	} else {
		i.log.WithError(err).WithField("issuer", i.address).Error("the OIDC issuer's keys could not be fetched")
	}
	i.state.Store(&next)
	return nil, err
}

func (i *issuer) fetch() (keys []jose.JSONWebKey, err error) {
	ctx := oidc.ClientContext(context.Background(), i.client)
	provider, err := oidc.NewProvider(ctx, i.address)
	if err != nil {
		return nil, err
	}
	var discovered struct {
		Keys string `json:"jwks_uri"`
	}
	if err := errors.Join(provider.Claims(&discovered), checkAddress(discovered.Keys)); err != nil {
		return nil, fmt.Errorf("jwks_uri: %w", err)
	}
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, discovered.Keys, nil)
	if err != nil {
		return nil, err
	}
	resp, err := i.client.Do(req)
	if err != nil {
		return nil, err
	}
	defer resp.Body.Close()
	var published struct{ Keys []json.RawMessage }
	err = json.NewDecoder(io.LimitReader(resp.Body, maxKeysBytes)).Decode(&published)
	if err != nil || resp.StatusCode != http.StatusOK {
		return nil, errors.Join(fmt.Errorf("%s answered %s and no keys", discovered.Keys, resp.Status), err)
	}
	for _, raw := range published.Keys { // one of an unknown kind must not spoil the others
		var key jose.JSONWebKey
		if key.UnmarshalJSON(raw) == nil && key.IsPublic() && key.Use != "enc" {
			keys = append(keys, key)
		}
	}
	return keys, nil
}
