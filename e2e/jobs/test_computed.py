import pyarrow as pa
import pytest
from lancedb.index import BTree
from upkeep_kit import rows, until


def declare(catalog, name="t", **columns):
    new = [{"name": column, "computed": sql} for column, sql in columns.items()]
    return catalog.send(name, "add_columns", new_columns=new)


def test_a_backfill_fills_what_is_missing_and_leaves_other_indexes_whole(catalog):
    table = catalog.table("t", 30, fragments=3)
    table.create_index("id", config=BTree())
    table.delete("id = 0")
    table.add_columns(computed={"odd": "nullif(id % 2, 0)", "label": "upper(text) || id"})
    assert set(catalog.column("t", "label")) == {None}

    assert table.refresh_column_async("odd", where="id < 10").wait().rows_assigned == 5
    assert table.refresh_column_async("odd").wait().rows_assigned == 10
    assert table.refresh_column_async("label").wait().published_version == table.version
    assert table.refresh_column_async("odd").wait().published_version is None

    assert catalog.column("t", "odd") == [i % 2 or None for i in range(1, 30)]
    assert catalog.column("t", "label") == [f"WORD{i} COMMON{i}" for i in range(1, 30)]
    assert table.index_stats("id_idx").num_unindexed_rows == 0


def test_no_write_leaves_a_stale_value(catalog):
    table = catalog.table("t", 6)
    declare(catalog, **{"Sum": "ID + `n`", "size": "length(text) -- not n"}).raise_for_status()
    for column in "Sum", "size":
        catalog.done(catalog.post("t", "backfill_column", column=column))

    def merge(data):
        table.merge_insert("id").when_matched_update_all().execute(data)

    table.update("id = 0", {"n": 10})
    merge(pa.table({"id": [1], "n": [10]}))
    merge(rows(2, 3).set_column(1, "n", [[10]]))
    merge(pa.table({"id": [3], "text": ["x"]}))
    table.add(rows(6, 7))
    assert catalog.column("t", "Sum") == [None, None, None, 3, 4, 5, None]
    assert catalog.column("t", "size") == [12, 12, None, None, 12, 12, None]

    catalog.done(catalog.post("t", "backfill_column", column="sum"))
    assert catalog.column("t", "Sum") == [10, 11, 12, 3, 4, 5, 6]


def test_updates_that_race_a_backfill_leave_no_stale_value(catalog):
    table = catalog.table("t", 2000, fragments=20)
    declare(catalog, next="n + 1").raise_for_status()
    for _ in range(3):
        started = catalog.post("t", "backfill_column", column="next")
        for i in range(0, 2000, 400):
            table.update(f"id = {i}", values_sql={"n": "n + 1"})
        catalog.done(started)
        assert table.count_rows("next != n + 1") == 0
    assert table.count_rows("n = 3") == 5


def test_lancedbs_columns_are_filled_without_being_asked(catalog):
    table = catalog.table("t", 3, properties={})
    declare(catalog, asked="id + 1").raise_for_status()
    table.add_columns(computed={"twice": "id * 2"})
    table.add(rows(3, 4))
    until(lambda: catalog.column("t", "twice") == [0, 2, 4, 6])
    assert catalog.column("t", "asked") == [None] * 4


def test_a_branch_is_filled_apart_from_main(catalog):
    catalog.table("t", 3)
    declare(catalog, twice="id * 2").raise_for_status()
    catalog.post("t", "branches/create", name="dev")
    catalog.done(catalog.post("t", "backfill_column", column="twice", branch="dev"))
    branch = catalog.dataset("t").checkout_version(("dev", None))
    assert branch.to_table()["twice"].to_pylist() == [0, 2, 4]
    assert catalog.column("t", "twice") == [None] * 3


def test_what_would_break_a_definition_is_refused(catalog):
    table = catalog.table("t", 3)
    table.add_columns(computed={"twice": "id * 2"})
    given = rows(3, 4).append_column("twice", [[1]])
    for change in [
        lambda: table.add(given),
        lambda: table.merge_insert("id").when_not_matched_insert_all().execute(given),
        lambda: table.update(values={"twice": 1}),
        lambda: table.drop_columns(["id"]),
        lambda: table.alter_columns({"path": "id", "rename": "key"}),
        lambda: table.alter_columns({"path": "id", "data_type": pa.int32()}),
        lambda: table.alter_columns({"path": "twice", "data_type": pa.int32()}),
        lambda: table.add_columns(computed={"more": "twice + 1"}),
        lambda: table.refresh_column_async("id"),
    ]:
        with pytest.raises(Exception, match="computed"):
            change()
    for sql in "missing + 1", "id +", "NULL":
        assert declare(catalog, bad=sql).status_code in (400, 404)
    assert declare(catalog, twice="id").status_code == 400
    for status, body in [(400, {"where": "id >"}), (406, {"read_version": 1})]:
        assert catalog.send("t", "backfill_column", column="twice", **body).status_code == status
    assert catalog.send("t", "backfill_column", column="missing").json()["code"] == 12
    assert (catalog.dataset("t").version, catalog.jobs("t")) == (2, [])
    table.drop_columns(["id", "twice"])


def test_an_expression_that_fails_on_a_row_fails_its_job_with_the_reason(catalog):
    catalog.table("t", 3)
    declare(catalog, ratio="1 / id").raise_for_status()
    job = catalog.ended(catalog.post("t", "backfill_column", column="ratio"))
    assert (job["job_state"], job["attempts"]) == ("FAILED", 1)
    assert "zero" in job["failure"]["message"]
    assert catalog.dataset("t").version == 2
