package restapi

import (
	"encoding/binary"
	"net/http"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/lancehms/lancehms/internal/servertest"
)

var _ = state(map[string]rule{
	"AlterTableBackfillColumns": {need: update, body: `{"column":"id"}`},
	"OptimizeTable":             {need: update},
	// Besides these, a view needs the right to read its source.
	"CreateMaterializedView": {
		need: create, id: "$DB$view", body: `{"kind":"query","source_query":"SELECT id FROM open"}`,
		prepare: func(owner servertest.Client, db string) string {
			owner.Post("/v1/table/"+db+"$open/create", servertest.Range(owner.T, 0, 2)).OK()
			owner.Do(http.MethodPut, "/v1/table/"+db+"$open/acl", `{"owner":["owner"],"read":["creator","reader"]}`).OK()
			return ""
		},
	},
	"RefreshMaterializedView": {need: update, id: "$TABLE"},

	"ListJobs":    {need: identity, prepare: startJob},
	"DescribeJob": {need: read, hidden: true, prepare: startJob, body: `{"job_id":"$X"}`},
	"CancelJob":   {need: update, hidden: true, prepare: startJob, body: `{"job_id":"$X"}`},

	// Each statement needs what the route of the same operation does.
	"RunStatement": {need: update, body: "$X", prepare: func(_ servertest.Client, db string) string {
		message := []byte("OPTIMIZE " + db + "." + walkedTable)
		for _, field := range []protowire.Number{1, 2, 2, 1} {
			message = protowire.AppendBytes(protowire.AppendTag(nil, field, protowire.BytesType), message)
		}
		return string(binary.BigEndian.AppendUint32([]byte{0}, uint32(len(message)))) + string(message)
	}},
})

func startJob(owner servertest.Client, db string) string {
	var job struct {
		ID string `json:"job_id"`
	}
	owner.Post("/v1/table/"+db+"$"+walkedTable+"/optimize", nil).Is(http.StatusAccepted).Into(&job)
	return job.ID
}
