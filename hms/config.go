package hms

import (
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/url"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"
)

// The defaults of Config.
const (
	DefaultTimeout  = 30 * time.Second
	DefaultPoolSize = 16
)

// Config says how to reach a metastore. Only URIs is required.
type Config struct {
	// URIs are replicas of one metastore, as thrift://HOST:PORT. Calls go to one until it fails.
	URIs []string
	// Timeout bounds each operation in all: waiting, connecting and retries included.
	Timeout time.Duration
	// PoolSize is the most connections that are open at once.
	PoolSize int

	// Framed and Compact must match the metastore's Thrift transport and protocol.
	Framed, Compact bool
	// TLS encrypts the connections. Its ServerName defaults to the URI's host.
	TLS *tls.Config

	// User and Groups are who the metastore acts as on its file systems (set_ugi).
	// A login by Password or Kerberos names the user by itself.
	User   string
	Groups []string
	// Password makes User log in by SASL PLAIN.
	Password string
	// Kerberos logs in by SASL GSSAPI.
	Kerberos *Kerberos

	// Registerer receives the metrics lancehms_hms_*.
	Registerer prometheus.Registerer
}

func (c Config) withDefaults() Config {
	c.Timeout = cmp.Or(c.Timeout, DefaultTimeout)
	c.PoolSize = cmp.Or(c.PoolSize, DefaultPoolSize)
	return c
}

func (c Config) check() error {
	switch {
	case len(c.URIs) == 0:
		return errors.New("no metastore URI is given")
	case c.Timeout < 0 || c.PoolSize < 0:
		return errors.New("the metastore's timeout and pool size must be positive")
	case c.Password != "" && c.User == "":
		return errors.New("a metastore password needs a user (--hms-user)")
	case c.Password != "" && c.Kerberos != nil:
		return errors.New("the metastore takes a password or Kerberos, not both")
	case c.Framed && (c.Password != "" || c.Kerberos != nil):
		return errors.New("the metastore's framed transport does not go with a password or Kerberos")
	}
	return nil
}

// addressOf returns the HOST:PORT of a metastore's URI.
func addressOf(uri string) (string, error) {
	parsed, err := url.Parse(strings.TrimSpace(uri))
	if strings.Contains(uri, "@") {
		return "", errors.New("a metastore URI takes no user or password: use --hms-user and --hms-password")
	}
	if err != nil || parsed.Scheme != "thrift" || parsed.Hostname() == "" || strings.Trim(parsed.RequestURI(), "/") != "" {
		return "", fmt.Errorf("metastore URI %q is not of the form thrift://HOST:PORT", uri)
	}
	return net.JoinHostPort(parsed.Hostname(), cmp.Or(parsed.Port(), "9083")), nil
}
