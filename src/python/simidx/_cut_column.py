"""The column of text that a trim has cut, as a source puts it back in its rows."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from . import _native
from ._errors import InputError

# What the native module says has become of a row, unless it is unchanged.
DROPPED, CHANGED = 0, 2


@dataclass(frozen=True)
class CutColumn:
    """A table's column of text after a trim, in the rows that are kept."""

    position: int
    table: _native.Table
    """The one column."""
    is_changed: bytes

    def objects(self, originals: list[Any]) -> list[Any]:
        """Python's own objects with the cuts made. Those without a cut are the very same objects."""
        values, trimmed = list(originals), self.table.values(0, 0, len(self.table))
        has_nested = any(isinstance(it, list | tuple | Mapping) for it in originals)
        for row in itertools.compress(range(len(values)), self.is_changed):
            if has_nested and isinstance(values[row], str):
                raise InputError(
                    "the data: its text is strings in some rows and nested in others; make it one"
                )
            values[row] = _with_strings(values[row], trimmed[row])
        return values


def _with_strings(original: Any, trimmed: Any) -> Any:
    """A copy of `original` with the strings of `trimmed`, which is the same value as JSON would have it."""
    if isinstance(original, str):
        return trimmed
    if isinstance(original, bytes):
        return trimmed if isinstance(trimmed, bytes) else trimmed.encode()
    if isinstance(original, Mapping):
        return dict(zip(original, map(_with_strings, original.values(), trimmed.values()), strict=True))
    if not isinstance(trimmed, list):
        return original
    items = list(map(_with_strings, original, trimmed))
    if isinstance(original, list | tuple):
        return tuple(items) if isinstance(original, tuple) else items
    # A NumPy array, as pandas makes of a list in Parquet.
    array = original.copy()
    for position, item in enumerate(items):
        array[position] = item
    return array
