package restapi

import (
	"net/http"
	"net/url"
	"strings"

	"github.com/gorilla/mux"

	"github.com/lancehms/lancehms/internal/fault"
	"github.com/lancehms/lancehms/restapi/internal/web"
)

// unknownRoute is not 404, which clients take for a missing table.
var unknownRoute = web.Route{Name: "Unknown", Upload: true, Handle: func(c *web.Call) (any, error) {
	return nil, fault.New(fault.Unsupported, "%s %.200q is not an operation of this server", c.R.Method, c.R.URL.Path)
}}

// router finds the routes of one dialect.
type router struct {
	web.Dialect
	mux *mux.Router
}

// matched is a route in the place of mux's handler.
type matched struct {
	http.Handler
	route *web.Route
}

func newRouter(dialect web.Dialect) *router {
	if dialect.Fail == nil {
		dialect.Fail = web.Failure
	}
	r := &router{dialect, mux.NewRouter()}
	for i, route := range dialect.Routes {
		r.mux.Path(route.Path).Methods(route.Method).Handler(matched{route: &dialect.Routes[i]})
	}
	return r
}

// route gives the call its dialect, route and variables. It never redirects: an upload cannot be replayed.
func (s *server) route(c *web.Call) {
	var r *router
	for _, r = range s.dialects {
		if r.Claims == nil || r.Claims(c.R) {
			break
		}
	}
	c.Dialect, c.Route = &r.Dialect, &unknownRoute
	// Matched while escaped, so that a slash in a name stays in its segment.
	path := strings.TrimSuffix(escapedPath(c.R), "/")
	if c.Delimiter() == "." {
		path = withDotRoot(path)
	}
	var match mux.RouteMatch
	if r.mux.Match(&http.Request{Method: c.R.Method, URL: &url.URL{Path: path}}, &match) {
		c.Route, c.Vars = match.Handler.(matched).route, match.Vars
	}
}

// escapedPath is the path as it was sent. URL.EscapedPath would escape it anew, without %2F and
// %2B, if it held a character that the client should have escaped.
func escapedPath(r *http.Request) string {
	if r.URL.RawPath != "" {
		return r.URL.RawPath
	}
	return r.URL.EscapedPath()
}

// withDotRoot puts back the root's id ".", which URL libraries remove as a dot segment.
func withDotRoot(path string) string {
	rest, ok := strings.CutPrefix(path, "/v1/namespace/")
	if ok && (!strings.Contains(rest, "/") || rest == "table/list") {
		return "/v1/namespace/./" + rest
	}
	return path
}
