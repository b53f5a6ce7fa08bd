package restapi

import (
	"net/http"

	"github.com/lancehms/lancehms/internal/servertest"
)

var uploader = []string{"owner"}

func startUpload(owner servertest.Client, db string) string {
	var started struct {
		JobID string `json:"job_id"`
	}
	owner.Post("/v1/table/"+db+"$"+walkedTable+"/upload", `{"chunk-bytes":1,"total-bytes":1}`).Is(http.StatusCreated).Into(&started)
	return started.JobID
}

// Beyond these, a dropped table exists only for those who owned it: e2e/retention has that.
var _ = state(map[string]rule{
	"ListTrash":   {need: see},
	"UndropTable": {need: create},
	"PurgeTable":  {need: create, body: `{"trash_id":"x"}`},

	"StartUpload":    {need: update, body: `{"chunk-bytes":1,"total-bytes":1}`},
	"PutUploadChunk": {need: uploader, prepare: startUpload},
	"DescribeUpload": {need: uploader, prepare: startUpload},
	"CompleteUpload": {need: uploader, prepare: startUpload, body: `{"complete":true}`},
	"CancelUpload":   {need: uploader, prepare: startUpload},
})
