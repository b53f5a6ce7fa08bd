package restapi

// The routes that only LanceDB's dialect has.
var _ = state(map[string]rule{
	// It also needs the right to read the source, which e2e/conformance/clone_test.go covers.
	"CloneTable":        {need: create, id: "$DB$new", body: `{"source_location":"$LOCATION"}`},
	"PrewarmTableIndex": {need: read},
})
