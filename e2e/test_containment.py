"""A writer of one table cannot make the server read another's files."""

import json

import lance
import pyarrow as pa
import pytest
import requests
import services
from samples import stream

SECRET = "the salary of the boss"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with services.Server("--warehouse", tmp_path_factory.mktemp("warehouse")) as running:
        yield running


@pytest.fixture
def post(server, database):
    def post(table, operation, body=None):
        content = {"data": stream(body)} if isinstance(body, pa.Table) else {"json": body}
        return requests.post(f"{server.url}/v1/table/{database}${table}/{operation}", **content)

    return post


@pytest.fixture
def tables(post):
    """The locations of the tables "mine" and "theirs"."""
    created = [
        post(name, "create", pa.table({"a": [text]}))
        for name, text in [("mine", "mine"), ("theirs", SECRET)]
    ]
    return [answer.json()["location"].removeprefix("file://") for answer in created]


def borrow(mine, theirs, base):
    """Makes the latest version of one table consist of the other's files."""
    source = lance.dataset(theirs)
    lance.dataset(mine).add_bases([lance.DatasetBasePath(base, name="b", is_dataset_root=True)])
    fragment = source.get_fragments()[0].metadata.to_json()
    fragment["files"][0]["base_id"] = next(iter(lance.dataset(mine).base_paths()))
    borrowed = lance.FragmentMetadata.from_json(json.dumps(fragment))
    dataset = lance.dataset(mine)
    append = lance.LanceOperation.Append([borrowed])
    dataset = lance.LanceDataset.commit(dataset, append, read_version=dataset.version)
    assert SECRET in dataset.to_table()["a"].to_pylist(), "Lance itself follows the base path"
    return dataset


def refused(answer):
    return answer.status_code == 403 and answer.json()["code"] == 15


@pytest.mark.parametrize(
    "spell",
    [
        lambda mine, theirs: theirs,
        lambda mine, theirs: f"file://{theirs}",
        lambda mine, theirs: f"{mine}/../{theirs.rsplit('/')[-1]}",
        lambda mine, theirs: f"file://{mine}/%2e%2e/{theirs.rsplit('/')[-1]}",
    ],
    ids=["path", "uri", "dots", "escaped_dots"],
)
def test_a_foreign_base_path_is_refused(post, tables, spell):
    borrow(*tables, spell(*tables))
    for operation, body in [
        ("query", {"k": 10}),
        ("count_rows", {"predicate": "a LIKE 'the%'"}),
        ("update", {"updates": [["a", "upper(a)"]]}),
        ("add_columns", {"new_columns": [{"name": "b", "expression": "a"}]}),
        ("create_index", {"column": "a", "index_type": "BTREE"}),
    ]:
        assert refused(post("mine", operation, body)), operation
    assert post("mine", "count_rows", {"version": 1}).json() == 1


def test_older_versions_and_branches_are_checked_too(post, tables):
    mine, theirs = tables
    borrowed = borrow(mine, theirs, theirs)
    borrowed.tags.create("bad", borrowed.version)
    borrowed.create_branch("bad")
    lance.dataset(mine, version=1).restore()
    assert post("mine", "count_rows").json() == 1
    for ref in [{"version": borrowed.version}, {"tag": "bad"}, {"branch": "bad"}]:
        assert refused(post("mine", "query", {"k": 10, **ref})), ref
    assert refused(post("mine", "restore", {"version": borrowed.version}))


def test_registering_accepts_base_paths_only_inside_allowed_roots(post, tables, tmp_path):
    mine, theirs = tables
    borrow(mine, theirs, theirs)
    assert post("mine", "register", {"location": mine, "mode": "overwrite"}).ok
    assert post("mine", "count_rows").json() == 2

    lance.dataset(mine).add_bases([lance.DatasetBasePath(str(tmp_path), name="outside")])
    assert refused(post("mine", "count_rows"))
    answer = post("mine", "register", {"location": mine, "mode": "overwrite"})
    assert answer.status_code == 400
    assert "base path" in answer.json()["error"]


def test_a_blob_reference_is_never_followed(post, tmp_path):
    outside = tmp_path / "secret"
    outside.write_text(SECRET)
    schema = pa.schema([("id", pa.int64()), lance.blob_field("b")])

    def row(n, value):
        return pa.table({"id": [n], "b": lance.blob_array([value])}, schema=schema)

    reference = row(2, outside.as_uri())
    assert post("refused", "create", reference).status_code == 400
    location = post("blobs", "create", row(1, b"own")).json()["location"]
    assert post("blobs", "insert", reference).status_code == 400
    upsert = "merge_insert?on=id&when_not_matched_insert_all=true&when_matched_update_all=true"
    assert post("blobs", upsert, reference).status_code == 400

    lance.write_dataset(reference, location, mode="append", allow_external_blob_outside_bases=True)
    assert post("blobs", "update", {"updates": [["id", "id + 10"]]}).ok
    answer = post("blobs", "query", {"k": 10})
    assert pa.ipc.open_file(answer.content).read_all().num_rows == 2
    assert SECRET.encode() not in answer.content
