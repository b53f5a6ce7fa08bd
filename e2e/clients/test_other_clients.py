"""LanceDB for Node, DuckDB and Ray."""

from pathlib import Path

import pytest
import remote
import services
import tools
from lancedb.index import FTS
from remote import ids, rows

pytestmark = pytest.mark.services


def test_the_node_client(server, database):
    script = Path(__file__).with_name("lancedb_client.mjs").read_text()
    assert tools.node(script.replace("$URL", server.url).replace("$DATABASE", database)) == "done\n"


def test_duckdb_attaches_and_reads(server, database, db, tmp_path):
    data = rows(range(50))
    table = db.create_table("t", data)
    table.create_index("text", config=FTS())
    duck = tools.duckdb_with_lance(tmp_path)
    duck.execute(
        f"ATTACH '{database}' AS lake "
        f"(TYPE lance, ENDPOINT '{server.url}', HEADER 'x-lancedb-database={database}')"
    )

    def column(sql):
        return [row[0] for row in duck.execute(sql).fetchall()]

    assert column("SHOW TABLES FROM lake.main") == ["t"]
    assert column("SELECT count(*) FROM lake.main.t") == [50]
    assert column("SELECT text FROM lake.main.t WHERE id = 7") == [data["text"][7].as_py()]
    assert column("SELECT tags FROM lake.main.t ORDER BY id") == data["tags"].to_pylist()
    vector = f"{data['vector'][9].as_py()}::FLOAT[16]"
    assert column(
        f"SELECT id FROM lance_vector_search('lake.main.t', 'vector', {vector}, k=1)"
    ) == [9]
    found = column("SELECT text FROM lance_fts('lake.main.t', 'text', 'tiger', k=3)")
    assert ["tiger" in text for text in found] == [True] * 3


def test_ray_writes_and_reads_by_table_id(tmp_path):
    with services.Server("--warehouse", tmp_path) as server:
        db = remote.connect(server, "default")
        db.create_table("source", rows(range(20)))
        db.create_table("old", [{"id": 9}])
        tools.python(f"""
import lance_ray
import ray

def table(name):
    return dict(namespace_impl="rest", namespace_properties={{"uri": "{server.url}"}},
                table_id=["default", name])

low = lance_ray.read_lance(columns=["id"], filter="id < 3", **table("source")).materialize()
lance_ray.write_lance(low, **table("copy"))
lance_ray.write_lance(low, mode="append", **table("copy"))
lance_ray.write_lance(low, mode="overwrite", **table("old"))
""")
        assert ids(db.open_table("copy")) == [0, 0, 1, 1, 2, 2]
        assert ids(db.open_table("old")) == [0, 1, 2]
