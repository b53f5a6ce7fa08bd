"""Callers' SQL."""

from typing import overload


@overload
def whole(expression: str) -> str: ...
@overload
def whole(expression: str | None) -> str | None: ...
def whole(expression: str | None) -> str | None:
    """Makes Lance parse all of an expression. Bare, `id > 1 LIMIT 5` would lose its tail."""
    if not expression:
        return None
    return f"({expression}\n)" if "--" in expression else f"({expression})"
