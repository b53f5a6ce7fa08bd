package main

import (
	"errors"

	"github.com/spf13/pflag"

	"github.com/lancehms/lancehms/internal/engine"
	"github.com/lancehms/lancehms/restapi"
)

type limitSettings struct {
	api restapi.Limits
	sql engine.SQLLimits
}

func (s *limitSettings) addFlags(flags *pflag.FlagSet) {
	s.api, s.sql = restapi.DefaultLimits(), engine.SQLLimits{Bytes: 4 << 20, Depth: 2000}
	flags.Var((*byteSize)(&s.api.JSONBytes), "max-json-size", "the largest JSON body, once decompressed")
	flags.IntVar(&s.api.JSONDepth, "max-json-depth", s.api.JSONDepth, "the deepest nesting in a JSON body")
	flags.Var((*byteSize)(&s.api.ArrowMessageBytes), "max-arrow-message", "the largest batch of an upload, as sent and once decompressed")
	flags.Var((*byteSize)(&s.sql.Bytes), "max-filter-size", "the longest filter or SQL expression")
	flags.IntVar(&s.sql.Depth, "max-filter-depth", s.sql.Depth, "the most operators in a row in a filter or SQL expression")
	flags.IntVar(&s.api.Requests, "max-requests", s.api.Requests, "the most requests in flight, of which half may be uploads")
	flags.DurationVar(&s.api.ClientTimeout, "client-timeout", s.api.ClientTimeout, "how long a client may stall in sending a body or reading an answer")
}

func (s *limitSettings) check() error {
	if min(s.api.JSONDepth, s.sql.Depth, s.api.Requests) < 1 || s.api.ClientTimeout <= 0 {
		return errors.New("--max-json-depth, --max-filter-depth, --max-requests and --client-timeout must be more than 0")
	}
	return nil
}
