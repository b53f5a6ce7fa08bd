"""Long uploads, which reach the worker through memory that is used again and again."""

import random

import lance
import pyarrow as pa
import pytest
import requests

SCHEMA = pa.schema(
    {"id": pa.int64(), "bytes": pa.binary(), "word": pa.dictionary(pa.int32(), pa.string())}
)
ARROW = {"Content-Type": "application/vnd.apache.arrow.stream"}


def batches(seed, sizes):
    """A row for each size. They share a dictionary, which must outlast them all."""
    draw = random.Random(seed)
    words = pa.array([draw.randbytes(100).hex() for _ in range(10_000)])
    for n, size in enumerate(sizes):
        word = pa.DictionaryArray.from_arrays(pa.array([draw.randrange(10_000)], "int32"), words)
        yield pa.record_batch([[n], [draw.randbytes(size)], word], SCHEMA)


def encoded(rows, compression=None):
    sink = pa.BufferOutputStream()
    options = pa.ipc.IpcWriteOptions(compression=compression)
    with pa.ipc.new_stream(sink, SCHEMA, options=options) as writer:
        writer.write_table(rows)
    return sink.getvalue().to_pybytes()


def same(stored, sent):
    plain = SCHEMA.set(2, pa.field("word", pa.string()))
    return stored.cast(plain).equals(sent.cast(plain))


@pytest.mark.parametrize(
    ("largest", "compression"), [(0, None), (0, "lz4"), (129 << 20, None)], ids=str
)
def test_batches_of_every_size_arrive_whole(server, database, largest, compression):
    draw = random.Random(1)
    sizes = [draw.randrange(1 << draw.randrange(23)) for _ in range(150)]
    rows = pa.Table.from_batches(batches(2, [*sizes[:75], largest, *sizes[75:]]))
    table = f"{server.url}/v1/table/{database}$t"
    created = requests.post(f"{table}/create", encoded(rows, compression), headers=ARROW)
    assert created.ok, created.text
    assert same(lance.dataset(created.json()["location"]).to_table(), rows)


def test_a_long_upload_that_is_cut_writes_nothing(server, database):
    rows = pa.Table.from_batches(batches(3, [1 << 20] * 20))
    table, body = f"{server.url}/v1/table/{database}$t", encoded(rows)
    location = requests.post(f"{table}/create", body, headers=ARROW).json()["location"]
    for end in (len(body) // 2, -8):
        assert requests.post(f"{table}/insert", body[:end], headers=ARROW).status_code == 400
    assert lance.dataset(location).version == 1
