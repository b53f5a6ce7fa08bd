package restapi

// It also needs the right to read the source, which e2e/conformance/clone_test.go covers.
var _ = state(map[string]rule{
	"CloneTable": {need: create, id: "$DB$new", body: `{"source_location":"$LOCATION"}`},
})
