package lancedb

import (
	"net/http"
	"regexp"

	"github.com/lancehms/lancehms/internal/fault"
	"github.com/lancehms/lancehms/restapi/internal/web"
)

// commercialRoute matches the routes of what only LanceDB's own server does.
var commercialRoute = regexp.MustCompile(`^/(admin/table/overrides|v1/(` +
	`(functions?|secrets?|property_graph|storage_integration|gpu)/.*|` +
	`namespace/[^/]+/(function|secret|property_graph|storage_integration)/.*|` +
	`table/[^/]+/(\w+_(rte|lsm)(_\w+)?|branches/(diff|cherry_pick)|function_\w+(/\w+)?|errors(/\w+)?)/?))$`)

// explained gives the reason why a route of the commercial server is unknown here.
func explained(c *web.Call, err error) error {
	if fault.Is(err, fault.Unsupported) && c.Route.Path == "" && isCommercial(c.R) {
		return commercial(c.R.URL.EscapedPath())
	}
	return err
}

func isCommercial(r *http.Request) bool { return commercialRoute.MatchString(r.URL.EscapedPath()) }

func commercial(feature string) error {
	return fault.New(fault.Unsupported, "%.200s is a feature of LanceDB's commercial server, which this one lacks", feature)
}
