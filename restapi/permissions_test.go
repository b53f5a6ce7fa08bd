package restapi

// The permission of every route, by its name, which walk_test.go holds the server to. Routes of one
// name share a line, unless "DIALECT/NAME" has its own. Any test file here may call state.
var _ = state(map[string]rule{
	"QueryTable":            {need: read, body: `{"k":1}`},
	"DescribeTable":         {need: read},
	"CountTableRows":        {need: read},
	"ExplainTableQueryPlan": {need: read, body: `{"query":{"k":1}}`},
	"AnalyzeTableQueryPlan": {need: read, body: `{"k":1}`},
	"GetTableStats":         {need: read},
	"TableExists":           {need: read},
	"InsertIntoTable":       {need: update},
	"MergeInsertIntoTable":  {need: update, query: "on=id&when_matched_update_all=true"},
	"UpdateTable":           {need: update, body: `{"updates":[["id","id + 1"]]}`},
	"DeleteFromTable":       {need: update, body: `{"predicate":"id = 0"}`},

	"CreateNamespace":   {need: admin, id: "$DB_new"},
	"ListNamespaces":    {need: identity, id: "$"},
	"DescribeNamespace": {need: see},
	"NamespaceExists":   {need: see},
	"DropNamespace":     {need: own, body: `{"behavior":"cascade"}`},

	"ListTables":      {need: identity},
	"ListAllTables":   {need: identity},
	"CreateTable":     {need: create, id: "$DB$new"},
	"DeclareTable":    {need: create, id: "$DB$new"},
	"RegisterTable":   {need: admin, id: "$DB$new", body: `{"location":"$LOCATION"}`},
	"RenameTable":     {need: own, body: `{"new_table_name":"new"}`},
	"DeregisterTable": {need: own},
	"DropTable":       {need: own},

	"CreateTableIndex":        {need: update, body: `{"column":"id","index_type":"BTREE"}`},
	"CreateTableScalarIndex":  {need: update, body: `{"column":"id","index_type":"BTREE"}`},
	"ListTableIndices":        {need: read},
	"DescribeTableIndexStats": {need: read},
	"DropTableIndex":          {need: update},

	"AlterTableAddColumns":      {need: update, body: `{"new_columns":[{"name":"n","expression":"1"}]}`},
	"AlterTableAlterColumns":    {need: update, body: `{"alterations":[{"path":"text","rename":"words"}]}`},
	"AlterTableDropColumns":     {need: update, body: `{"columns":["text"]}`},
	"UpdateFieldMetadata":       {need: update, body: `{"updates":[{"path":"text","metadata":{"k":"v"}}]}`},
	"UpdateTableSchemaMetadata": {need: update, body: `{"k":"v"}`},

	"ListTableTags":      {need: read},
	"GetTableTagVersion": {need: read, body: `{"tag":"x"}`},
	"CreateTableTag":     {need: update, body: `{"tag":"x","version":1}`},
	"UpdateTableTag":     {need: update, body: `{"tag":"x","version":1}`},
	"DeleteTableTag":     {need: update, body: `{"tag":"x"}`},
	"ListTableBranches":  {need: read},
	"CreateTableBranch":  {need: update, body: `{"name":"x"}`},
	"DeleteTableBranch":  {need: update, body: `{"name":"x"}`},

	"RestoreTable":             {need: update, body: `{"version":1}`},
	"ListTableVersions":        {need: read},
	"DescribeTableVersion":     {need: read},
	"CreateTableVersion":       {need: update, body: `{"version":2,"manifest_path":"$LOCATION/_versions/staged"}`},
	"BatchDeleteTableVersions": {need: update, body: `{"ranges":[{"start_version":5,"end_version":6}]}`},

	"BatchCreateTableVersions": {need: update, body: `{"entries":[{"id":["$DB","walked"],"version":2,"manifest_path":"$LOCATION/_versions/staged"}]}`},
	"BatchCommitTables":        {need: own, body: `{"operations":[{"deregister_table":{"id":["$DB","walked"]}}]}`},
	"DescribeTransaction":      {need: read, id: "$TABLE$1"},
	"AlterTransaction":         {need: update, id: "$TABLE$1", body: `{"actions":[{"setPropertyAction":{"key":"k","value":"v"}}]}`},

	"GetNamespaceACL":    {need: own},
	"PutNamespaceACL":    {need: own, body: `{"owner":["owner"]}`, bodies: map[string]string{"{access}": `["x"]`}},
	"DeleteNamespaceACL": {need: own},
	"GetTableACL":        {need: own},
	"PutTableACL":        {need: own, body: `{"owner":["owner"]}`, bodies: map[string]string{"{access}": `["x"]`}},
	"DeleteTableACL":     {need: own},
})
