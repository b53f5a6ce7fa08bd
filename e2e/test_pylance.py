"""pylance, and LanceDB on a namespace: they ask us for locations and go to storage themselves."""

from datetime import timedelta

import lance
import lance_namespace as ln
import lancedb
import numpy as np
import pyarrow as pa
import pytest
import services
from samples import stream, vectors


@pytest.fixture
def ns(server):
    return ln.connect("rest", {"uri": server.url})


def query(ns, table, **fields):
    request = ln.QueryTableRequest(**{"id": table, "k": 0, "vector": {}, **fields})
    return pa.ipc.open_file(ns.query_table(request).data).read_all()


def count(ns, table):
    return ns.count_table_rows(ln.CountTableRowsRequest(id=table)).count


def test_direct_writes_and_ours_see_each_other(ns, database):
    table = [database, "my table"]
    lance.write_dataset(pa.table({"id": [1, 2]}), namespace_client=ns, table_id=table)
    assert count(ns, table) == 2
    ns.insert_into_table(ln.InsertIntoTableRequest(id=table), stream(pa.table({"id": [3]})))
    lance.write_dataset(pa.table({"id": [4]}), namespace_client=ns, table_id=table, mode="append")
    assert query(ns, table)["id"].to_pylist() == [1, 2, 3, 4]

    dataset = lance.dataset(namespace_client=ns, table_id=table)
    dataset.validate()
    dataset.add_columns({"twice": "id * 2"})
    described = ns.describe_table(ln.DescribeTableRequest(id=table, load_detailed_metadata=True))
    assert described.version == 4
    assert [field.name for field in described.var_schema.fields] == ["id", "twice"]


def test_no_direct_commit_is_missed(ns, database):
    table = [database, "t"]
    dataset = lance.write_dataset(pa.table({"id": [0]}), namespace_client=ns, table_id=table)
    for rows in range(2, 30):
        dataset.insert(pa.table({"id": [rows]}))
        assert count(ns, table) == rows

    # The version that we last read stays, and the one after it is gone before we look again.
    dataset.tags.create("kept", dataset.version)
    for _ in range(2):
        dataset.insert(pa.table({"id": [0]}))
    dataset.cleanup_old_versions(timedelta(0), error_if_tagged_old_versions=False)
    assert count(ns, table) == 31


def test_a_table_written_anew_at_the_same_location_is_read_anew(ns, database):
    table = [database, "t"]
    location = ns.declare_table(ln.DeclareTableRequest(id=table)).location
    for ids in ([1, 2, 3], [7, 8, 9], [10]):
        dataset = lance.write_dataset(pa.table({"id": ids}), location)
        dataset.create_scalar_index("id", "BTREE")
        assert query(ns, table, filter="id > 0")["id"].to_pylist() == ids
        lance.LanceDataset.drop(location)


def test_search_agrees_with_lance_itself(ns, database):
    table, rows = [database, "t"], vectors(2000, 32)
    ns.create_table(ln.CreateTableRequest(id=table), stream(rows))
    ns.create_table_index(
        ln.CreateTableIndexRequest(id=table, column="vector", index_type="IVF_PQ", num_partitions=4)
    )
    dataset = lance.dataset(namespace_client=ns, table_id=table)
    dataset.validate()
    for q in np.random.default_rng(1).random((5, 32), np.float32):
        ours = query(ns, table, k=10, vector={"single_vector": q.tolist()}, nprobes=2)
        assert ours == dataset.to_table(nearest={"column": "vector", "q": q, "k": 10, "nprobes": 2})


def test_types_blobs_and_metadata_survive(ns, database):
    table = [database, "t"]
    blob = pa.field("blob", pa.large_binary(), metadata={"lance-encoding:blob": "true"})
    plain = pa.table(
        {
            "at": pa.array([1], pa.timestamp("ms", "Europe/Paris")),
            "price": pa.array([3], pa.decimal128(10, 2)),
            "point": [{"x": 1.5, "tags": ["a"]}],
            "kind": pa.array(["k"]).dictionary_encode(),
        }
    ).append_column(pa.field("noted", pa.int8(), metadata={"unit": "m"}), pa.array([1], pa.int8()))
    rows = plain.append_column(blob, pa.array([b"bytes"], pa.large_binary()))
    ns.create_table(ln.CreateTableRequest(id=table), stream(rows))

    dataset = lance.dataset(namespace_client=ns, table_id=table)
    assert dataset.to_table(columns=plain.column_names).equals(plain, check_metadata=True)
    assert dataset.take_blobs("blob", indices=[0])[0].readall() == b"bytes"
    described = ns.describe_table(ln.DescribeTableRequest(id=table, load_detailed_metadata=True))
    assert described.var_schema.fields[4].metadata == {"unit": "m"}
    answer = query(ns, table, columns={"column_names": plain.column_names})
    assert answer.to_pylist() == plain.to_pylist()


def test_errors_arrive_as_the_clients_exceptions(ns, database):
    with pytest.raises(ln.TableNotFoundError):
        ns.describe_table(ln.DescribeTableRequest(id=[database, "missing"]))
    with pytest.raises(ln.NamespaceAlreadyExistsError):
        ns.create_namespace(ln.CreateNamespaceRequest(id=[database]))
    with pytest.raises(ln.InvalidInputError):
        ns.declare_table(ln.DeclareTableRequest(id=[database, "t"], location="/elsewhere"))


def test_lancedb_on_a_namespace(server, database):
    db = lancedb.connect_namespace("rest", {"uri": server.url})
    inside = {"namespace_path": [database]}
    table = db.create_table("t", vectors(20, 4), **inside)
    table.add(vectors(5, 4, first=20))
    with pytest.raises(Exception, match="already exists"):
        db.create_table("t", vectors(1, 4), **inside)
    reopened = db.open_table("t", **inside)
    assert reopened.count_rows() == 25
    wanted = vectors(20, 4)["vector"][7].as_py()
    assert reopened.search(wanted).limit(1).to_list()[0]["id"] == 7
    assert db.list_tables(**inside).tables == ["t"]
    db.drop_table("t", **inside)
    assert db.list_tables(**inside).tables == []


def test_the_data_storage_version_is_the_sites_choice(tmp_path):
    with services.Server("--warehouse", tmp_path, "--data-storage-version", "2.0") as server:
        ns = ln.connect("rest", {"uri": server.url})
        ns.create_table(ln.CreateTableRequest(id=["created"]), stream(vectors(1, 4)))
        ns.declare_table(ln.DeclareTableRequest(id=["declared"]))
        for name, mode in [("declared", "append"), ("created", "overwrite")]:
            request = ln.InsertIntoTableRequest(id=[name], mode=mode)
            ns.insert_into_table(request, stream(vectors(1, 4)))
            assert lance.dataset(namespace_client=ns, table_id=[name]).data_storage_version == "2.0"
