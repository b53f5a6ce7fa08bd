import itertools
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from lancedb.index import FTS, BTree, IvfFlat
from upkeep_kit import rows, until


def unindexed(table):
    return {i.name: table.index_stats(i.name).num_unindexed_rows for i in table.list_indices()}


def test_optimize_compacts_and_indexes_and_keeps_every_version(catalog):
    table = catalog.table("t", 400, fragments=8)
    table.create_index("id", config=BTree(), name="__id")  # much as Lance names its own
    table.create_index("text", config=FTS())
    table.create_index("vector", config=IvfFlat(num_partitions=2))
    for start in range(400, 430, 10):
        table.add(rows(start, start + 10))
    table.delete("id < 5")
    before = catalog.dataset("t")

    table.optimize()
    [listed] = catalog.db.list_jobs(table="t")
    job = catalog.db.open_job(listed.job_id)
    job.wait()

    assert (listed.job_type, job.status()) == ("optimize", "finished")
    assert job.progress()["rows_remaining"] == 0
    assert catalog.fragments("t") == 2  # Lance keeps indexed and unindexed rows apart
    assert unindexed(table) == {"__id": 0, "text_idx": 0, "vector_idx": 0}
    assert catalog.dataset("t").to_table().sort_by("id") == before.to_table().sort_by("id")
    assert len(catalog.dataset("t").versions()) == catalog.dataset("t").version
    for wanted in before.to_table(filter="id IN (7, 399, 425)").to_pylist():
        found = [
            table.search(wanted["vector"]).limit(1),
            table.search(f"word{wanted['id']}", query_type="fts"),
            table.search().where(f"id = {wanted['id']}"),
        ]
        assert [[row["id"] for row in query.to_list()] for query in found] == [[wanted["id"]]] * 3
    assert list(catalog.db.list_jobs(table="t", state="failed")) == []
    assert list(catalog.db.list_jobs(job_type="backfill")) == []


def test_compaction_honours_its_options(catalog):
    catalog.table("t.1", 100, fragments=10)
    table = catalog.db.open_table("t.1", namespace_path=[catalog.name])
    options = {"target_rows_per_fragment": 20, "max_source_rows": 40}
    part = table.compact_async(compaction_options=options).wait()
    assert (part.fragments_removed, part.fragments_added, part.more_work) == (4, 2, True)
    rest = table.compact_async().wait()
    assert (rest.rows_succeeded, rest.fragments_added, rest.more_work) == (100, 1, False)
    version = table.version
    assert table.compact_async().wait().fragments_removed == 0
    assert table.version == version


@pytest.mark.parametrize(
    ("body", "status"),
    [
        ({"steps": ["vacuum"]}, 400),
        ({"steps": ["cleanup"]}, 400),
        ({"steps": ["compact"], "min_age_seconds": 5}, 400),
        ({"min_age_seconds": -1}, 400),
        ({"target_rows_per_fragment": 0}, 400),
        ({"branch": "dev"}, 406),
    ],
)
def test_a_bad_request_starts_no_job(catalog, body, status):
    catalog.table("t")
    assert catalog.send("t", "optimize", **body).status_code == status
    assert catalog.jobs("t") == []


def test_written_tables_are_kept_up_unless_they_are_tiny_or_opt_out(catalog):
    tiny = catalog.table("tiny", 100, fragments=4, properties={})
    manual = catalog.table("manual", 100, fragments=20)
    busy = catalog.table("busy", 100, fragments=20, properties={})
    indexed = catalog.table("indexed", properties={})
    indexed.create_index("id", config=BTree())
    for table in tiny, manual, busy, indexed:
        table.add(rows(100, 110))

    indexed.wait_for_index(["id_idx"], timedelta(minutes=3))
    until(lambda: catalog.fragments("busy") == 1)

    assert all(job["automatic"] for job in catalog.jobs("busy") + catalog.jobs("indexed"))
    assert catalog.column("busy", "id") == list(range(110))
    assert catalog.jobs("tiny") == catalog.jobs("manual") == []
    assert tiny.version == manual.version == 2


@pytest.mark.parametrize("bad", [{"auto_optimize": "never"}, {"version_retention": "a week"}])
def test_a_property_that_cannot_be_read_is_refused(catalog, bad):
    assert catalog.send("t", "declare", properties=bad).status_code == 400


def test_cleanup_keeps_what_tags_branches_and_clones_need(catalog):
    table = catalog.table("t", 10)
    for start in range(10, 60, 10):
        table.add(rows(start, start + 10), mode="overwrite")
    table.tags.create("kept", 2)
    catalog.post("t", "branches/create", name="dev", from_version=3)
    catalog.db.clone_table("copy", catalog.post("t", "describe")["location"], source_version=4)

    with pytest.raises(Exception, match="keeps all its versions"):
        table.cleanup_async()
    assert table.cleanup_async(min_age_seconds=3600).wait().old_versions == 0
    assert table.cleanup_async(min_age_seconds=0).wait().old_versions == 2

    dataset = catalog.dataset("t")
    assert [version["version"] for version in dataset.versions()] == [2, 3, 4, 6]
    assert dataset.checkout_version("kept").to_table() == rows(10, 20)
    assert dataset.checkout_version(("dev", None)).to_table() == rows(20, 30)
    assert catalog.dataset("copy").to_table() == rows(30, 40)


def test_a_retention_counts_from_when_a_version_was_superseded(catalog):
    table = catalog.table("t", 10, properties={"version_retention": "2s"})
    table.add(rows(10, 20))
    time.sleep(2.5)
    table.add(rows(20, 30))
    until(lambda: catalog.dataset("t").versions()[0]["version"] > 1)

    old = catalog.table("old", 10)
    time.sleep(2)
    old.add(rows(10, 20))
    written, superseded = (v["timestamp"].timestamp() for v in catalog.dataset("old").versions())
    age = int(time.time() - written)
    removed = old.cleanup_async(min_age_seconds=age).wait().old_versions
    assert removed == 0 or time.time() - superseded >= age


def test_writes_that_race_compaction_all_succeed_and_survive(catalog):
    table = catalog.table("t", 3000, fragments=30)
    table.create_index("id", config=BTree())
    catalog.done(catalog.post("t", "optimize", steps=["index"]))  # the worker of jobs is up
    stop = threading.Event()

    def repeat(write):
        own = catalog.db.open_table("t")
        for i in itertools.count():
            if stop.is_set() or i == 15:
                return i
            write(own, i)
            time.sleep(0.1)

    def merge(own, i):
        changed = rows(2000 + i, 2001 + i).set_column(1, "n", [[7]])
        own.merge_insert("id").when_matched_update_all().execute(changed)

    writes = [
        lambda own, i: own.add(rows(10_000 + i, 10_001 + i)),
        lambda own, i: own.update(f"id = {i}", values_sql={"n": "n + 1"}),
        lambda own, i: own.delete(f"id = {1000 + i}"),
        merge,
        lambda own, i: own.create_index("text", config=BTree(), replace=True),
    ]
    with ThreadPoolExecutor(len(writes)) as pool:
        writers = [pool.submit(repeat, write) for write in writes]
        try:
            jobs = [catalog.ended(catalog.post("t", "optimize")) for _ in range(3)]
        finally:
            stop.set()
        added, updated, deleted, merged, _ = (writer.result() for writer in writers)
    assert all(job["status"] == "done" or job["failure"]["code"] == 14 for job in jobs), jobs
    assert any(job["result"].get("fragments_removed") for job in jobs)
    catalog.done(catalog.post("t", "optimize", min_age_seconds=0))

    expected = dict.fromkeys([*range(3000), *range(10_000, 10_000 + added)], 0)
    expected |= dict.fromkeys(range(updated), 1) | dict.fromkeys(range(2000, 2000 + merged), 7)
    for i in range(deleted):
        del expected[1000 + i]
    found = zip(catalog.column("t", "id"), catalog.column("t", "n"), strict=True)
    assert list(found) == sorted(expected.items())
    assert table.count_rows("id >= 0") == table.count_rows("text >= 'w'") == len(expected)


def test_a_table_that_is_upserted_without_a_break_still_gets_compacted(catalog):
    table = catalog.table("t", 60, fragments=20)
    started = catalog.post("t", "optimize", steps=["compact"])
    merges = 0
    while catalog.job(started["job_id"])["job_state"] == "IN_PROGRESS":
        merges += 1
        changed = rows(0, 60).filter([i % 20 == merges % 20 for i in range(60)])
        table.merge_insert("id").when_matched_update_all().execute(changed)
    assert catalog.done(started)["fragments_removed"] > 1
    assert catalog.dataset("t").to_table().sort_by("id") == rows(0, 60)


def test_column_changes_and_restores_do_not_fail_over_a_compaction(catalog):
    table = catalog.table("t", 3000, fragments=30)
    changes = [
        lambda: table.add_columns({"double": "id * 2"}),
        lambda: table.alter_columns({"path": "double", "rename": "twice"}),
        lambda: table.drop_columns(["twice"]),
        lambda: table.restore(1),
    ]
    for _ in range(2):
        started = catalog.post("t", "optimize")
        for change in changes:
            change()
        catalog.done(started)
    assert catalog.dataset("t").to_table().sort_by("id") == rows(0, 3000)


def test_the_command_line_starts_follows_and_lists_jobs(catalog):
    catalog.table("t", 100, fragments=5)
    name = f"{catalog.name}$t"
    assert "5 fragments removed, 1 fragments added" in catalog.cli("optimize", name)
    job_id = catalog.cli("optimize", name, "--detach", "--older-than", "0s").strip()
    assert "old versions" in catalog.cli("jobs", "describe", job_id, "--wait")
    assert "min_age_seconds" in catalog.cli("jobs", "describe", job_id)
    assert "already ended" in catalog.cli("jobs", "cancel", job_id)
    listed = catalog.cli("jobs", "list", "--table", name, "--json")
    assert [job["job_id"] == job_id for job in listed] == [True, False]
    assert job_id in catalog.cli("jobs", "--table", name, "--limit", "1")
    assert "there is no job" in catalog.cli("jobs", "describe", "../x", check=False)
