"""Makes a new table of one version of another."""

from .call import Call, Result, command
from .columns import changed


@command
def clone(call: Call, target: str, shallow: bool) -> Result:
    source = call.open()
    make = source.shallow_clone if shallow else source.deep_clone
    return changed(make(target, (call.ref.branch, source.version), call.tables.storage_options))
