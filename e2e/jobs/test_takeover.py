"""Jobs outlive the replica that took them, and keep to their own table."""

import uuid
from pathlib import Path

import lance
import pytest
import requests
import services
from lancedb.index import FTS
from upkeep_kit import Catalog, rows, until


@pytest.fixture(params=["embedded", pytest.param("hms", marks=pytest.mark.services)])
def replica(request, tmp_path):
    """Starts servers of one catalog, whose jobs no other test's server sees."""
    flags = ["--warehouse", tmp_path / "warehouse"]
    if request.param == "hms":
        flags += ["--hms", request.getfixturevalue("hms")]
    return lambda *more: services.Server(*flags, *more)


def new_catalog(server):
    name = f"db_{uuid.uuid4().hex[:12]}"
    requests.post(f"{server.url}/v1/namespace/{name}/create").raise_for_status()
    return Catalog(server, name)


def test_a_replica_killed_in_mid_job_loses_nothing(replica):
    with replica() as first:
        catalog = new_catalog(first)
        table = catalog.table("t", 1000, fragments=100)
        table.create_index("text", config=FTS())
        location = catalog.dataset("t").uri
        lance.write_dataset(rows(1000, 200_000), location, mode="append", max_rows_per_file=2000)
        before = catalog.dataset("t").to_table()
        data = Path(location.removeprefix("file://"), "data")
        files = set(data.iterdir())
        started = catalog.post("t", "optimize")
        until(lambda: set(data.iterdir()) - files, pause=0.005)
        first.process.kill()

    with replica() as second:
        catalog = Catalog(second, catalog.name)
        assert catalog.dataset("t").to_table().sort_by("id") == before
        job = catalog.ended(started)
        assert (job["status"], job["attempts"]) == ("done", 2)
        assert catalog.dataset("t").to_table().sort_by("id") == before
        assert catalog.fragments("t") == 2
        assert catalog.post("t", "index/text_idx/stats")["num_unindexed_rows"] == 0
        assert "lancehms_job_takeovers_total 1" in requests.get(f"{second.url}/metrics").text


def test_a_job_follows_a_rename_and_spares_the_table_that_took_the_name(replica, tmp_path):
    named = str(tmp_path / "warehouse" / "named.lance")
    with replica("--job-concurrency", "0") as first:
        catalog = new_catalog(first)
        jobs = {}
        for name in "renamed", "dropped", "reused", "cancelled":
            catalog.table(name, fragments=5, **({"location": named} if name == "reused" else {}))
            jobs[name] = catalog.post(name, "optimize")
        catalog.post("renamed", "rename", new_table_name="moved")
        catalog.post("dropped", "drop")
        catalog.post("reused", "drop")
        for name in "renamed", "dropped", "reused":
            catalog.table(name, fragments=5, **({"location": named} if name == "reused" else {}))
        assert catalog.db.cancel_job(jobs["cancelled"]["job_id"])
        assert not catalog.db.cancel_job("unknown")

    with replica() as second:
        catalog = Catalog(second, catalog.name)
        ended = {name: catalog.ended(started) for name, started in jobs.items()}
        assert [job["status"] for job in ended.values()] == [
            "done",
            "failed",
            "failed",
            "cancelled",
        ]
        assert ended["renamed"]["table"] == f"{catalog.name}$moved"
        assert "dropped or replaced" in ended["reused"]["failure"]["message"]
        assert catalog.fragments("moved") == 1
        assert [catalog.dataset(name).version for name in jobs] == [1] * 4
