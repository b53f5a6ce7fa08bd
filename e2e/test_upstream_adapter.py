"""One metastore, shared with the Hive adapters of lance-namespace-impls."""

import lance
import lance_namespace as ns
import pyarrow as pa
import pytest
import services
from samples import stream

pytestmark = pytest.mark.services

ROWS = pa.table({"id": [1, 2, 3]})


class Both:
    """The two namespaces, each with the id that it takes for a table."""

    def __init__(self, ours, theirs, their_prefix):
        self.ours, self.theirs, self.their_prefix = ours, theirs, their_prefix

    def their_id(self, *parts):
        return [*self.their_prefix, *parts]


@pytest.fixture(scope="module", params=["2.3", "3.1"])
def both(request, tmp_path_factory):
    # Only the services environment has this package, and pytest imports every module.
    from lance_namespace_impls.hive2 import Hive2Namespace
    from lance_namespace_impls.hive3 import Hive3Namespace

    adapter, prefix = (Hive2Namespace, []) if request.param == "2.3" else (Hive3Namespace, ["hive"])
    folder = tmp_path_factory.mktemp("upstream")
    with (
        services.metastore(folder, version=request.param) as uri,
        services.Server("--hms", uri, "--cache-ttl", "0") as server,
    ):
        theirs = adapter(uri=uri, root=str(folder / "warehouse"))
        yield Both(ns.connect("rest", {"uri": server.url}), theirs, prefix)


def ids(namespace, table_id):
    table = lance.dataset(namespace_client=namespace, table_id=table_id).to_table()
    return sorted(table["id"].to_pylist())


def tables(namespace, database_id):
    return namespace.list_tables(ns.ListTablesRequest(id=database_id)).tables


def test_their_table_works_through_us(both):
    both.theirs.create_namespace(ns.CreateNamespaceRequest(id=both.their_id("theirs")))
    lance.write_dataset(ROWS, namespace_client=both.theirs, table_id=both.their_id("theirs", "t"))

    assert tables(both.ours, ["theirs"]) == ["t"]
    assert ids(both.ours, ["theirs", "t"]) == [1, 2, 3]
    both.ours.insert_into_table(ns.InsertIntoTableRequest(id=["theirs", "t"]), stream(ROWS[:1]))
    both.ours.rename_table(ns.RenameTableRequest(id=["theirs", "t"], new_table_name="u"))
    assert ids(both.theirs, both.their_id("theirs", "u")) == [1, 1, 2, 3]

    both.ours.drop_table(ns.DropTableRequest(id=["theirs", "u"]))
    assert tables(both.theirs, both.their_id("theirs")) == []


def test_a_table_that_they_only_declared_comes_into_being(both):
    their_id, our_id = both.their_id("default", "declared"), ["default", "declared"]
    both.theirs.declare_table(ns.DeclareTableRequest(id=their_id))
    described = both.ours.describe_table(ns.DescribeTableRequest(id=our_id, check_declared=True))
    assert described.is_only_declared

    both.ours.insert_into_table(ns.InsertIntoTableRequest(id=our_id), stream(ROWS))
    assert ids(both.theirs, their_id) == [1, 2, 3]


def test_our_table_works_through_them(both):
    their_id, our_id = both.their_id("ours", "t"), ["ours", "t"]
    both.ours.create_namespace(ns.CreateNamespaceRequest(id=["ours"]))
    both.ours.create_table(ns.CreateTableRequest(id=our_id), stream(ROWS))

    assert tables(both.theirs, both.their_id("ours")) == ["t"]
    assert ids(both.theirs, their_id) == [1, 2, 3]
    lance.write_dataset(ROWS, namespace_client=both.theirs, table_id=their_id, mode="append")
    assert both.ours.count_table_rows(ns.CountTableRowsRequest(id=our_id)).count == 6

    both.theirs.deregister_table(ns.DeregisterTableRequest(id=their_id))
    assert tables(both.ours, ["ours"]) == []
