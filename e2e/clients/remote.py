"""LanceDB's remote client, and rows for it."""

import lancedb
import numpy as np
import pyarrow as pa

WORDS = "apple river stone cloud tiger piano garden window copper violet".split()

SCHEMA = pa.schema(
    [
        ("id", pa.int64()),
        ("score", pa.float64()),
        ("text", pa.string()),
        ("title", pa.string()),
        ("tags", pa.list_(pa.string())),
        ("vector", pa.list_(pa.float32(), 16)),
    ]
)


def connect(server, database, api_key="unused", **options):
    # Left to itself, the client sends optimize() and other SQL to a second port of the host.
    return lancedb.connect(
        f"db://{database}",
        api_key=api_key,
        host_override=server.url,
        sql_host_override=server.url,
        **options,
    )


def rows(ids, seed=0):
    random = np.random.default_rng(seed)

    def words(most):
        return [str(word) for word in random.choice(WORDS, random.integers(1, most))]

    return pa.Table.from_pylist(
        [
            {
                "id": int(n),
                "score": None if random.random() < 0.1 else float(random.random()),
                "text": " ".join(words(9)),
                "title": " ".join(words(4)),
                "tags": words(3),
                "vector": random.random(16).tolist(),
            }
            for n in ids
        ],
        SCHEMA,
    )


def ids(table):
    return sorted(table.search().select(["id"]).to_arrow()["id"].to_pylist())
