"""The generated Python client, whose operations are the specification's."""

import base64
import os

import lance_namespace_urllib3_client as generated
import pyarrow as pa
import pytest
from samples import stream, vectors

APIS = [api for name, api in vars(generated).items() if name.endswith("Api")]
OPERATIONS = {
    name: api for api in APIS for name in vars(api) if f"{name}_with_http_info" in vars(api)
}


class Client:
    """Calls operations by name, and remembers those whose answers it could parse."""

    def __init__(self, url):
        self._client = generated.ApiClient(generated.Configuration(host=url))
        self.parsed = set()

    def __getattr__(self, name):
        def call(*arguments, **options):
            answer = getattr(OPERATIONS[name](self._client), name)(*arguments, **options)
            # The client gives None for a status that the specification does not list.
            assert answer is not None or name.endswith("_exists"), name
            self.parsed.add(name)
            return answer

        return call


def staged_again(client, table):
    """Takes the latest version back to a staged manifest, and returns the request to publish it."""
    version = client.describe_table_version(table, {}).version
    os.rename(f"/{version.manifest_path}", f"/{version.manifest_path}-staged{version.version}")
    path = f"{version.manifest_path}-staged{version.version}"
    return {"id": table.split("$"), "version": version.version, "manifest_path": path}


def catalog(c, db, t):
    c.create_namespace(db, {"properties": {"k": "v"}})
    assert db in c.list_namespaces("$").namespaces
    assert c.describe_namespace(db, {}).properties["k"] == "v"
    c.namespace_exists(db, {})
    c.declare_table(f"{db}$declared", {})
    c.drop_table(f"{db}$declared")
    location = c.create_table(f"{db}$first", stream(vectors(300, 8))).location
    assert c.deregister_table(f"{db}$first", {}).location == location
    c.register_table(f"{db}$second", {"location": location})
    c.rename_table(f"{db}$second", {"new_table_name": "t"})
    c.table_exists(t, {})
    assert c.list_tables(db).tables == ["t"]
    assert t in c.list_all_tables().tables
    assert c.describe_table(t, {}, load_detailed_metadata=True).stats.num_fragments == 1


def rows(c, t):
    written = c.insert_into_table(t, stream(vectors(5, 8, first=300)))
    assert c.describe_transaction(written.transaction_id, {}).status == "Succeeded"
    note = {"actions": [{"setPropertyAction": {"key": "k", "value": "v"}}]}
    assert c.alter_transaction(written.transaction_id, note).properties["k"] == "v"
    merged = c.merge_insert_into_table(
        t, ["id"], stream(vectors(2, 8, first=304)), when_not_matched_insert_all=True
    )
    assert merged.num_inserted_rows == 1
    assert c.update_table(t, {"predicate": "id = 0", "updates": [["id", "-1"]]}).updated_rows == 1
    c.delete_from_table(t, {"predicate": "id < 0"})
    assert c.count_table_rows(t, {}) == c.get_table_stats(t, {}).num_rows == 305
    search = {"k": 3, "vector": {"single_vector": [0.5] * 8}}
    assert pa.ipc.open_file(bytes(c.query_table(t, search))).read_all().num_rows == 3
    assert "KNN" in c.explain_table_query_plan(t, {"query": search})
    assert "output_rows" in c.analyze_table_query_plan(t, search)


def indexes_and_columns(c, t):
    c.create_table_index(t, {"column": "vector", "index_type": "IVF_FLAT"})
    c.create_table_scalar_index(t, {"column": "id", "index_type": "BTREE"})
    assert len(c.list_table_indices(t, {}).indexes) == 2
    assert c.describe_table_index_stats(t, "vector_idx", {}).num_indexed_rows == 305
    c.drop_table_index(t, "id_idx")
    c.alter_table_add_columns(t, {"new_columns": [{"name": "a", "expression": "id + 1"}]})
    c.alter_table_alter_columns(t, {"alterations": [{"path": "a", "rename": "b"}]})
    c.update_field_metadata(t, {"updates": [{"path": "b", "metadata": {"k": "v"}}]})
    assert c.update_table_schema_metadata(t, {"k": "v"}) == {"k": "v"}
    c.alter_table_drop_columns(t, {"columns": ["b"]})


def history(c, db, t):
    c.create_table_tag(t, {"tag": "v", "version": 1})
    c.update_table_tag(t, {"tag": "v", "version": 2})
    assert c.get_table_tag_version(t, {"tag": "v"}).version == 2
    assert c.list_table_tags(t).tags["v"].version == 2
    c.delete_table_tag(t, {"tag": "v"})
    c.create_table_branch(t, {"name": "dev", "from_version": 2})
    assert c.list_table_branches(t).branches["dev"].parent_version == 2
    c.delete_table_branch(t, {"name": "dev"})
    c.restore_table(t, {"version": 2})
    latest = c.create_table_version(t, staged_again(c, t)).version
    assert c.list_table_versions(t, limit=1, descending=True).versions[0].version == latest.version
    c.batch_create_table_versions({"entries": [staged_again(c, t)]})
    oldest = {"ranges": [{"start_version": 1, "end_version": 2}]}
    assert c.batch_delete_table_versions(t, oldest).deleted_count == 1
    operations = [
        {"declare_table": {"id": [db, "batched"]}},
        {"create_table_version": staged_again(c, t)},
        {"deregister_table": {"id": [db, "batched"]}},
    ]
    assert len(c.batch_commit_tables({"operations": operations}).results) == 3


def jobs(c, db, t):
    c.alter_table_add_columns(t, {"new_columns": [{"name": "next", "computed": "id + 1"}]})
    assert c.alter_table_backfill_columns(t, {"column": "next"}).job_id
    schema = pa.schema({"id": pa.int64()}).serialize()
    view = {
        "kind": "query",
        "source_query": "SELECT id FROM t",
        "output_schema": base64.b64encode(schema).decode(),
    }
    c.create_materialized_view(f"{db}$view", view)
    assert c.refresh_materialized_view(f"{db}$view").job_id


def test_every_operation_is_served_and_parsed(server, database):
    client, db = Client(server.url), f"{database}_own"
    table = f"{db}$t"
    catalog(client, db, table)
    rows(client, table)
    indexes_and_columns(client, table)
    history(client, db, table)
    jobs(client, db, table)
    client.drop_namespace(db, {"behavior": "Cascade"})
    assert client.parsed == set(OPERATIONS)
    assert len(OPERATIONS) == 54


def test_errors_have_the_status_and_body_that_the_client_expects(server, database):
    with pytest.raises(generated.exceptions.NotFoundException) as caught:
        Client(server.url).describe_table(f"{database}$missing", {})
    assert caught.value.data.code == 4
