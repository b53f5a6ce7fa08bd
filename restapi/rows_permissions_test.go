package restapi

var rowVars = map[string]string{"{db}": "$DB", "{table}": walkedTable, "{row}": "id:0", "{named:[^/]+}": "('" + walkedTable + "')"}

var _ = state(map[string]rule{
	"GetRow":           {need: read, vars: rowVars},
	"ListRows":         {need: read, vars: rowVars},
	"InsertRows":       {need: update, vars: rowVars, body: `{"id":7}`},
	"UpdateRow":        {need: update, vars: rowVars, body: `{"text":"new"}`},
	"ReplaceRow":       {need: update, vars: rowVars, body: `{"id":0}`},
	"DeleteRow":        {need: update, vars: rowVars},
	"rows/ListTables":  {need: identity, vars: rowVars},
	"rows/CreateTable": {need: create, vars: rowVars, body: `{"TableName":"new","Columns":["a bool"]}`},
	"rows/DropTable":   {need: own, vars: rowVars},
	"AlterTable":       {need: identity, vars: rowVars}, // refused for all
	"ReplaceTable":     {need: identity, vars: rowVars},

	"GetArrowSchema": {need: read},
	"AdoptTables":    {need: admin, body: `{"location":"$LOCATION"}`},
})
