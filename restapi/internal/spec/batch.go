package spec

import (
	"github.com/lancehms/lancehms/internal/fault"
	"github.com/lancehms/lancehms/internal/model"
	"github.com/lancehms/lancehms/restapi/internal/web"
)

// named is the id by which an operation of a batch names its table.
type named struct {
	ID []string `json:"id"`
}

type versionEntry struct {
	named
	model.CreateVersion
}

type batchOperation struct {
	Declare *struct {
		named
		model.DeclareTable
	} `json:"declare_table"`
	CreateVersion  *versionEntry `json:"create_table_version"`
	DeleteVersions *struct {
		named
		model.DeleteVersions
	} `json:"delete_table_versions"`
	Deregister *named `json:"deregister_table"`
}

func (op batchOperation) step(c *web.Call) (step model.BatchStep, err error) {
	var ids [][]string
	if op.Declare != nil {
		ids, step.Declare = append(ids, op.Declare.ID), &op.Declare.DeclareTable
	}
	if op.CreateVersion != nil {
		ids, step.CreateVersion = append(ids, op.CreateVersion.ID), &op.CreateVersion.CreateVersion
	}
	if op.DeleteVersions != nil {
		ids, step.DeleteVersions = append(ids, op.DeleteVersions.ID), &op.DeleteVersions.DeleteVersions
	}
	if op.Deregister != nil {
		ids, step.Deregister = append(ids, op.Deregister.ID), true
	}
	if len(ids) != 1 {
		return step, fault.Invalid("an operation needs exactly one of declare_table, create_table_version, " +
			"delete_table_versions and deregister_table")
	}
	step.ID, err = c.TableIDOf(ids[0])
	return step, err
}

func (s api) runBatch(c *web.Call, operations []batchOperation) (_ []model.BatchResult, err error) {
	steps := make([]model.BatchStep, len(operations))
	for i, op := range operations {
		if steps[i], err = op.step(c); err != nil {
			return nil, err
		}
	}
	return s.Batch(c.Context(), steps)
}

func (s api) batchCommit(c *web.Call) (any, error) {
	var req struct {
		Operations []batchOperation `json:"operations"`
	}
	if err := c.BindBody(&req); err != nil {
		return nil, err
	}
	done, err := s.runBatch(c, req.Operations)
	results := make([]object, len(done))
	for i, result := range done {
		table, _ := answerWithID(result.Table, nil)
		switch op := req.Operations[i]; {
		case op.Declare != nil:
			results[i] = object{"declare_table": table}
		case op.Deregister != nil:
			results[i] = object{"deregister_table": table}
		case op.CreateVersion != nil:
			results[i] = object{"create_table_version": object{"version": result.Version}}
		default:
			results[i] = object{"delete_table_versions": object{"deleted_count": result.Deleted}}
		}
	}
	return object{"results": results}, err
}

func (s api) batchCreateVersions(c *web.Call) (any, error) {
	var req struct {
		Entries []versionEntry `json:"entries"`
	}
	if err := c.BindBody(&req); err != nil {
		return nil, err
	}
	operations := make([]batchOperation, len(req.Entries))
	for i := range req.Entries {
		operations[i].CreateVersion = &req.Entries[i]
	}
	done, err := s.runBatch(c, operations)
	versions := make([]model.Version, len(done))
	for i, result := range done {
		versions[i] = result.Version
	}
	return object{"versions": versions}, err
}
