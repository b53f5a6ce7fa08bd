"""Jobs on tables that take more than one round, and what may come between a round's two halves."""

from pathlib import Path

import lance
import numpy as np
import pyarrow as pa
import pytest
from lancedb.index import FTS, BTree
from upkeep_kit import MANUAL, rows, until


def test_a_large_table_is_done_in_several_commits(catalog):
    count = 2_400_000
    location = catalog.post("t", "declare", properties=MANUAL)["location"]
    lance.write_dataset(pa.table({"id": np.arange(count)}), location, max_rows_per_file=300_000)
    table = catalog.db.open_table("t")
    table.add_columns(computed={"twice": "id * 2"})

    job = table.refresh_column_async("twice")
    result = job.wait()
    assert (result.rows_assigned, result.published_version) == (count, 4)
    assert job.progress()["rows_computed"] == job.progress()["rows_planned"] == count
    assert table.compact_async().wait().fragments_removed == 8
    assert catalog.fragments("t") == 2
    assert table.count_rows("twice = id * 2") == table.count_rows() == count


def test_stable_row_ids_survive_a_backfill_and_a_compaction(catalog):
    location = catalog.post("t", "declare", properties=MANUAL)["location"]
    lance.write_dataset(rows(0, 50), location, max_rows_per_file=10, enable_stable_row_ids=True)
    table = catalog.db.open_table("t")
    table.add_columns(computed={"twice": "id * 2"})
    table.create_index("twice", config=BTree())
    table.delete("id < 3")
    before = catalog.dataset("t").to_table(["id"], with_row_id=True)
    table.refresh_column_async("twice").wait()
    assert table.count_rows("twice = 20") == 1
    table.compact_async().wait()
    assert catalog.dataset("t").to_table(["id"], with_row_id=True).sort_by("id") == before
    assert (table.count_rows("twice = 20"), table.count_rows("twice IS NULL")) == (1, 0)


@pytest.fixture
def indexing(catalog):
    """A job that is in the midst of writing an index segment, and its table's folder."""
    catalog.table("t", 10).create_index("text", config=FTS())
    location = catalog.dataset("t").uri
    lance.write_dataset(rows(10, 300_000), location, mode="append")
    started = catalog.post("t", "optimize", steps=["index"])
    until(lambda: catalog.job(started["job_id"]).get("progress"), pause=0.01)
    return started, Path(location.removeprefix("file://"))


def test_a_catch_up_does_not_bring_a_dropped_index_back(catalog, indexing):
    catalog.post("t", "index/text_idx/drop")
    catalog.done(indexing[0])
    assert catalog.dataset("t").describe_indices() == []


def test_a_job_leaves_nothing_of_a_table_that_is_dropped_under_it(catalog, indexing):
    started, folder = indexing
    catalog.post("t", "drop")
    assert catalog.ended(started)["failure"]["code"] == 4
    assert not [path for path in folder.rglob("*") if path.is_file()]


def test_a_cancelled_job_commits_no_more(catalog, indexing):
    started, _ = indexing
    assert catalog.db.cancel_job(started["job_id"])
    assert catalog.ended(started)["status"] == "cancelled"
    catalog.done(catalog.post("t", "optimize", steps=["cleanup"], min_age_seconds=3600))
    assert catalog.dataset("t").version == 3
