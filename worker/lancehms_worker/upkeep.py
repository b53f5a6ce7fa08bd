"""Says what an automatic job would do to a table."""

from .backfill import unfilled
from .call import Call, Result, command
from .catchup import behind
from .cleanup import cleanup_needed
from .compaction import compaction_needed


@command
def upkeep_needed(call: Call, min_age_seconds: float | None = None) -> Result:
    dataset = call.open()
    needed = {
        "compact": compaction_needed(dataset),
        "index": bool(behind(dataset, thorough=False)),
        "cleanup": min_age_seconds is not None and cleanup_needed(dataset, min_age_seconds),
    }
    columns = unfilled(dataset)
    # Filling a column takes its fragments out of the indexes on it.
    needed["index"] |= bool(columns)
    return {"steps": [step for step in needed if needed[step]], "columns": columns}
