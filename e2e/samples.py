"""Rows for tests."""

import numpy as np
import pyarrow as pa


def stream(table):
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)
    return sink.getvalue().to_pybytes()


def vectors(rows, size, first=0):
    """Ids from `first` on, each with a random vector. The same arguments give the same rows."""
    values = np.random.default_rng(first).random(rows * size, np.float32)
    column = pa.FixedSizeListArray.from_arrays(values, size)
    return pa.table({"id": np.arange(first, first + rows), "vector": column})
