"""A user's data with its keywords, as the native module takes them."""

import difflib
import os
from collections.abc import Sequence
from typing import Any

from . import _arguments, _native
from ._errors import InputError, MissingFileError, UsageError
from ._npy import VectorFile
from ._sources import TEXT, Matrix, Source, paths_of, source_of
from ._table import Table

# What a keyword can name beside the data's own columns.
_RULES = ("within", "across", "unless_differs")
_BUILT_IN = {"show": ("text", "shared", "distance", "source", "why"), **dict.fromkeys(_RULES, ("source",))}
_FOR_FILES = ("delimiter", "encoding", "no_header", "header_line", "member", "sheet")


class Input:
    """`source` is None for files."""

    def __init__(self, data: Any, keywords: _arguments.Keywords, *, is_one_side: bool = False) -> None:
        """In a link, a keyword may name a column that only the other side has."""
        self._paths = paths_of(data)
        self._is_one_side = is_one_side
        self.source: Source | None = None if self._paths else source_of(data)
        self.is_bare = bool(self.source and self.source.is_bare)
        self.keywords = _arguments.split_names(keywords, self.source.names if self.source else [])
        self.notes: list[str] = []
        self.vector_file: VectorFile | None = None
        """Kept here so that it lasts as long as the call."""
        self._has_stray_names = False
        if self.source:
            self._fit_keywords(self.source)
        elif isinstance(data, str) and " " in data and not os.path.exists(os.path.expanduser(data)):
            raise MissingFileError(f"there is no file {data[:200]!r}; if it is a text, give it in a list")
        if not is_one_side:
            self.refuse_columns()

    def _fit_keywords(self, source: Source) -> None:
        for name in _FOR_FILES:
            if self.keywords.get(name) and not self._is_one_side:
                raise UsageError(f"{name}= says how to read a file, and the data is not one; leave it out")
            self.keywords.pop(name, None)
        if source.is_bare:
            text, id_column = (
                _arguments.listed(self.keywords.pop("text", None)),
                self.keywords.pop("id", None),
            )
            self._has_stray_names = id_column is not None or text not in ([], [TEXT], [source.label])
            self.keywords["lines"] = True

    def refuse_columns(self) -> None:
        if self._has_stray_names:
            raise UsageError("the data is texts alone; leave out text= and id=, or give a table with columns")

    def native(self, *, whole_rows: bool = False, fields: Sequence[int] = ()) -> _native.Table | list[str]:
        """Has only `fields` and the columns that the keywords name, if the job can need no others."""
        if not self.source:
            return self._paths or []
        if isinstance(self.source, Matrix) and self.keywords.get("vector") is None:
            raise UsageError(
                "the data is an array of numbers; give texts, or a table with a column of vectors"
            )
        names, named = self.source.names, [0] if self.is_bare else list(fields)
        for keyword, name in self._named_columns():
            position = _native.find_column(names, name)
            if position is not None:
                named.append(position)
                if keyword == "vector":
                    self.source.vector_column = position
            elif keyword in _RULES and "=" in name:
                # LEFT=RIGHT. The job says so if this side lacks the half that it needs.
                halves = (_native.find_column(names, half) for half in name.split("=", 1))
                named += [half for half in halves if half is not None]
            elif name not in _BUILT_IN.get(keyword, ()) and not (self._is_one_side and keyword == "show"):
                raise _no_such_column(names, keyword, name)
        if not names:
            raise InputError("the data has no columns; give it one of texts, even if it has no rows")
        is_enough = (fields or self.keywords.get("text")) and not whole_rows
        positions = sorted(set(named)) if is_enough else range(len(names))
        table = self.source.read(positions, named)
        unread = [names[position] for position in positions if names[position] not in table.names()]
        self.notes = [f"The column {name!r} is left out: its objects cannot be stored." for name in unread]
        return table

    def take(self, column: str, rows: _native.Table, name: str) -> _native.Table | None:
        """The values of a table's column in these rows. None for files, or if there is no such column."""
        position = _native.find_column(self.source.names, column) if self.source else None
        if not self.source or position is None:
            return None
        return self.source.read([position], [position]).take(0, rows, name)

    def result(self, table: _native.Table, notes: tuple[str, ...]) -> Any:
        return self.source.result(table, notes) if self.source else Table(table, notes)

    def _named_columns(self) -> list[tuple[str, str]]:
        named = [
            (keyword, name)
            for keyword in ("text", "id", *_RULES, "show", "keep")
            for name in _arguments.listed(self.keywords.get(keyword))
            if (keyword, name) != ("keep", "none")
        ]
        vector = self.keywords.get("vector")
        if isinstance(vector, str) and not vector.lower().endswith(".npy"):
            named.append(("vector", vector))
        order, _, column = str(self.keywords.get("prefer")).partition(":")
        return [*named, ("prefer", column)] if order in ("max", "min") and column else named


def labels_of(truth: Any) -> _native.Table | list[str] | None:
    """A file, a table, or a list of rows such as `[("a1", "b7")]`."""
    if truth is None:
        return None
    if (
        isinstance(truth, list | set | tuple)
        and truth
        and all(isinstance(row, list | tuple) for row in truth)
    ):
        truth = [{f"column {place + 1}": value for place, value in enumerate(row)} for row in truth]
    return Input(truth, {}).native(whole_rows=True)


def _no_such_column(columns: list[str], keyword: str, name: str) -> InputError:
    close = difflib.get_close_matches(name, columns, n=1)
    shown = ", ".join(map(repr, columns[:60])) + (", ..." if len(columns) > 60 else "")
    advice = f"did you mean {close[0]!r}?" if close else f"its columns are {shown or 'none'}"
    return InputError(f"the data has no column {name!r} for {keyword}=; {advice}")
