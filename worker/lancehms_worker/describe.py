"""What a table is, and how large."""

from .call import Call, Result, command
from .containment import bases_outside
from .schemas import encode

# LanceDB counts a fragment with fewer rows as one to compact.
_SMALL_FRAGMENT_ROWS = 100_000


@command
def describe(call: Call) -> Result:
    dataset = call.open()
    stats = dataset.stats.dataset_stats()
    return {
        "version": dataset.version,
        "schema": encode(dataset.schema),
        "metadata": dataset.metadata,
        "num_deleted_rows": stats["num_deleted_rows"],
        "num_fragments": stats["num_fragments"],
    }


@command
def foreign_bases(call: Call) -> list[str]:
    """The other folders that the manifest names. Nothing in them is read."""
    return bases_outside(call.tables.open(call.location, call.ref), (call.location,))


@command
def stats(call: Call) -> Result:
    dataset = call.open()
    lengths = sorted(fragment.physical_rows for fragment in dataset.get_fragments())
    ranked = lengths or [0]
    return {
        "total_bytes": sum(field.bytes_on_disk for field in dataset.stats.data_stats().fields),
        "num_rows": dataset.count_rows(),
        "num_indices": len(dataset.describe_indices()),
        "fragment_stats": {
            "num_fragments": len(lengths),
            "num_small_fragments": sum(n < _SMALL_FRAGMENT_ROWS for n in lengths),
            "lengths": {
                "min": ranked[0],
                "max": ranked[-1],
                "mean": sum(ranked) // len(ranked),
                **{f"p{p}": ranked[len(ranked) * p // 100] for p in (25, 50, 75, 99)},
            },
        },
    }
