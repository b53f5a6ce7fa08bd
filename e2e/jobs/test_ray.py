import socket
import sys

import lance
import pytest
import raycluster
import services
from lancedb.index import FTS, BTree, IvfFlat
from upkeep_kit import Catalog, rows


def outcome(catalog):
    """What a user sees of a table after every kind of work that Ray can take."""
    table = catalog.table("t", 1200, fragments=6)
    table.create_index("id", config=BTree())
    table.create_index("text", config=FTS(stem=False))
    table.create_index("vector", config=IvfFlat(num_partitions=2, distance_type="cosine"))
    segments = [len(index.segments) for index in catalog.dataset("t").describe_indices()]
    location = catalog.dataset("t").uri
    lance.write_dataset(rows(1200, 1400), location, mode="append", max_rows_per_file=50)
    table.delete("id % 5 = 0")
    table.add_columns(computed={"twice": "id * 2"})
    assert table.refresh_column_async("twice").wait().rows_assigned == 1120
    for _ in range(2):  # fragments merge once their index segments have
        catalog.done(catalog.post("t", "optimize"))
    searches = [
        table.search([0.5] * 8).distance_type("cosine").nprobes(2).limit(10),
        table.search("word1301 word7", query_type="fts"),
        table.search().where("id BETWEEN 1190 AND 1210").limit(100),
    ]
    return segments, {
        "rows": catalog.dataset("t").to_table().sort_by("id"),
        "fragments": catalog.fragments("t"),
        "indexed": {
            i.name: table.index_stats(i.name).num_indexed_rows for i in table.list_indices()
        },
        "metric": table.index_stats("vector_idx").distance_type,
        "found": [sorted(row["id"] for row in search.to_list()) for search in searches],
    }


@pytest.mark.services
def test_work_on_ray_ends_as_it_does_locally(tmp_path):
    with services.Server("--warehouse", tmp_path / "local") as server:
        local_segments, local = outcome(Catalog(server))
    with raycluster.start() as address:
        flags = ["--ray-address", address, "--engine-python", sys.executable]
        flags += ["--warehouse", tmp_path / "ray"]
        with services.Server(*flags, env=raycluster.ENVIRONMENT) as server:
            segments, on_ray = outcome(Catalog(server))
    assert (local_segments, segments) == ([1] * 3, [2] * 3)  # one for each of Ray's workers
    assert on_ray == local
    assert local["fragments"] == 1
    assert set(local["indexed"].values()) == {1120}


def test_an_engine_without_lance_ray_says_so(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as unused:
        address = f"ray://127.0.0.1:{unused.getsockname()[1]}"
        with services.Server("--warehouse", tmp_path, "--ray-address", address) as server:
            catalog = Catalog(server)
            catalog.table("t", fragments=2)
            failure = catalog.ended(catalog.post("t", "optimize"))["failure"]
    assert "needs the package lance-ray" in failure["message"]
