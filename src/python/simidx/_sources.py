"""The kinds of data that users give: how each is read, and how rows and results go back in its kind.

A mask has a byte for each of the first rows, which is 1 if the row is wanted.
"""

import copy
import itertools
import os
import re
import sys
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from . import _columns, _native, _pandas
from ._cut_column import CutColumn
from ._errors import ArgumentError, InputError
from ._table import Table

# The name of the one column of a list or a Series.
TEXT = "text"
_CHUNK_ROWS = 16384
# DuckDB joins two relations only if their aliases differ.
_RESULT_NUMBERS = itertools.count(1)


class Source(ABC):
    """A table in this process."""

    names: list[str]
    is_bare = False
    """Whether it is texts alone, and not a table."""
    label: str | None = None
    """What its owner calls a bare column."""
    vector_column: int | None = None
    """The position of the column that holds the vectors, if one does."""

    @abstractmethod
    def column(self, position: int) -> _native.Table | None:
        """None if its objects have no spelling."""

    def objects(self, position: int) -> list[Any] | None:
        """The values of a column that holds Python's objects."""
        return None

    @abstractmethod
    def rows(self, mask: bytes) -> Any: ...

    @abstractmethod
    def trimmed(self, mask: bytes, cut: CutColumn) -> Any:
        """The same rows, with one column replaced. The user's data is not changed."""

    def read(self, positions: Sequence[int], named: Sequence[int]) -> _native.Table:
        """Those of `positions` that can be read, which must include the `named`."""
        columns = []
        for position in positions:
            name = self.names[position]
            objects = self.objects(position) if position == self.vector_column else None
            column = _columns.of_vectors(name, objects) if objects else None
            if column is not None or (column := self.column(position)) is not None:
                columns.append(column)
            elif position in named:
                place = "its values" if self.is_bare else f"the values of the column {name!r}"
                raise InputError(f"the data: {place} are not text, numbers or dates; convert them with str")
        return _native.Table.beside(columns)

    def result(self, table: _native.Table, notes: tuple[str, ...] = ()) -> Any:
        return Table(table, notes)

    def merged(self, table: _native.Table, texts: Sequence[str], notes: tuple[str, ...]) -> Any:
        """A result of `entity`, `rows` and the data's own columns. Those in `texts` have become text."""
        return self.result(table, notes)

    def marked(self, marks: _native.Table) -> Any:
        """The first rows, as many as there are marks, with the marks' columns added."""
        rows = self.read(range(len(self.names)), []).filter(b"\1" * len(marks))
        return self.result(_native.Table.beside([rows, marks]))


class Objects(Source):
    """A list of texts or of dicts, or a dict of lists."""

    def __init__(self, data: list[Any] | Mapping[Any, Any]) -> None:
        self._data = data
        if isinstance(data, Mapping):
            if any(isinstance(it, str) or not hasattr(it, "__len__") for it in data.values()):
                raise ArgumentError("a dict must map the names of columns to lists; or give a list of dicts")
            if len(set(map(len, data.values()))) > 1:
                raise InputError("the data: its lists differ in length; give each a value for every row")
            self._keys = list(data)
        elif data and isinstance(data[0], Mapping):
            for row, record in enumerate(data):
                if not isinstance(record, Mapping):
                    raise InputError(f"the data, row {row}: it is not a dict, as the first is; make it one")
            self._keys = list(dict.fromkeys(itertools.chain.from_iterable(data)))
        else:
            self._keys, self.is_bare = [TEXT], True
        self.names = list(map(str, self._keys))

    def column(self, position: int) -> _native.Table | None:
        return _columns.of_objects(self.names[position], self.objects(position))

    def objects(self, position: int) -> list[Any]:
        data, key = self._data, self._keys[position]
        if isinstance(data, Mapping):
            return to_list(data[key])
        return data if self.is_bare else [row.get(key) for row in data]

    def rows(self, mask: bytes) -> Any:
        if isinstance(self._data, Mapping):
            return {key: list(itertools.compress(values, mask)) for key, values in self._data.items()}
        return list(itertools.compress(self._data, mask))

    def trimmed(self, mask: bytes, cut: CutColumn) -> Any:
        rows, key = self.rows(mask), self._keys[cut.position]
        if self.is_bare:
            return cut.objects(rows)
        if isinstance(rows, Mapping):
            return {**rows, key: cut.objects(rows[key])}
        values = zip(rows, cut.objects([row.get(key) for row in rows]), cut.is_changed, strict=True)
        return [{**row, key: value} if is_changed else row for row, value, is_changed in values]


class Matrix(Objects):
    """A NumPy array whose rows are the vectors. They have no texts."""

    def __init__(self, vectors: Any) -> None:
        super().__init__([None] * len(vectors))
        self.vectors = vectors

    def rows(self, mask: bytes) -> Any:
        return self.vectors[[row for row, is_wanted in enumerate(mask) if is_wanted]]

    def marked(self, marks: _native.Table) -> Any:
        return self.result(marks)


class Pandas(Source):
    def __init__(self, data: Any) -> None:
        self._data = data
        self.is_bare = data.ndim == 1
        if self.is_bare:
            self.names, self.label = [TEXT], str(data.name)
        else:
            self._levels = [it for it in data.index.names if it is not None and it not in data.columns]
            self.names = [str(name) for name in [*data.columns, *self._levels]]

    def column(self, position: int) -> _native.Table | None:
        data = self._data
        if self.is_bare:
            return _pandas.to_column(TEXT, data)
        if position < data.shape[1]:
            return _pandas.to_column(self.names[position], data.iloc[:, position])
        level = data.index.get_level_values(self._levels[position - data.shape[1]])
        return _pandas.to_column(self.names[position], level.to_series())

    def objects(self, position: int) -> list[Any] | None:
        frame = self._data.to_frame() if self.is_bare else self._data
        holds_objects = position < frame.shape[1] and frame.dtypes.iloc[position] == object  # noqa: E721
        return list(frame.iloc[:, position]) if holds_objects else None

    def rows(self, mask: bytes) -> Any:
        import numpy

        return self._data.take(numpy.flatnonzero(numpy.frombuffer(mask, bool)))

    def trimmed(self, mask: bytes, cut: CutColumn) -> Any:
        rows = self.rows(mask)
        if self.is_bare:
            return _pandas.with_cuts(rows, cut)
        if cut.position >= rows.shape[1]:
            raise InputError(
                "the data: its text is in the frame's index; make it a column with reset_index()"
            )
        rows = rows.copy(deep=False)
        rows.isetitem(cut.position, _pandas.with_cuts(rows.iloc[:, cut.position], cut))
        return rows

    def result(self, table: _native.Table, notes: tuple[str, ...] = ()) -> Any:
        return _pandas.to_frame(table)

    def merged(self, table: _native.Table, texts: Sequence[str], notes: tuple[str, ...]) -> Any:
        """Arrow's types do not tell pandas' apart, such as `Int64` from `int64`."""
        frame = self.result(table, notes)
        for name, dtype in () if self.is_bare else self._data.dtypes.items():
            if str(name) in frame.columns[2:] and str(name) not in texts:
                frame[str(name)] = frame[str(name)].astype(dtype)
        return frame

    def marked(self, marks: _native.Table) -> Any:
        rows = self._data.iloc[: len(marks)]
        frame = rows.to_frame(TEXT if rows.name is None else rows.name) if self.is_bare else rows
        return frame.assign(**{name: column.array for name, column in self.result(marks).items()})


class Polars(Source):
    def __init__(self, data: Any) -> None:
        self._polars = sys.modules["polars"]
        self._is_lazy = isinstance(data, self._polars.LazyFrame)
        self.is_bare = isinstance(data, self._polars.Series)
        if self.is_bare:
            self._frame, self.label = data.to_frame(), data.name
        else:
            self._frame = data.collect() if self._is_lazy else data
        self.names = [TEXT] if self.is_bare else self._frame.columns

    def column(self, position: int) -> _native.Table | None:
        series, name = self._frame.to_series(position), self.names[position]
        if series.dtype == self._polars.Object:
            return _columns.of_objects(name, series.to_list())
        try:
            return _native.Table.read(series.to_frame(name), True)
        except InputError:
            # A type that Polars exports in a way of its own, such as its nulls and its 128-bit integers.
            if series.dtype == self._polars.Null:
                return _columns.through_pyarrow(name, series.to_list()) or _columns.of_objects(
                    name, series.to_list()
                )
            return _columns.of_objects(name, series.to_list())

    def rows(self, mask: bytes) -> Any:
        wanted = self._polars.Series(memoryview(mask).tolist(), dtype=self._polars.UInt8) == 1
        rows = self._frame.head(len(mask)).filter(wanted)
        return rows.to_series() if self.is_bare else self._as_given(rows)

    def trimmed(self, mask: bytes, cut: CutColumn) -> Any:
        polars, rows = self._polars, self.rows(mask)
        frame = rows.to_frame() if self.is_bare else rows.lazy().collect()
        old = frame.to_series(cut.position)
        if old.dtype == polars.Object:
            new = polars.Series(cut.objects(old.to_list()), dtype=polars.Object)
        elif isinstance(old.dtype, polars.Enum):
            texts = cut.objects(old.to_list())
            categories = dict.fromkeys([*old.dtype.categories, *(it for it in texts if it is not None)])
            new = polars.Series(texts, dtype=polars.Enum(list(categories)))
        else:
            new = polars.DataFrame(cut.table).to_series()
        frame = frame.with_columns(new.alias(old.name))
        return frame.to_series() if self.is_bare else self._as_given(frame)

    def result(self, table: _native.Table, notes: tuple[str, ...] = ()) -> Any:
        return self._as_given(self._polars.DataFrame(table))

    def marked(self, marks: _native.Table) -> Any:
        return self._as_given(self._frame.head(len(marks)).hstack(self._polars.DataFrame(marks)))

    def _as_given(self, frame: Any) -> Any:
        return frame.lazy() if self._is_lazy else frame


class Stream(Source):
    """Anything that has been read as Arrow data already."""

    def __init__(self, table: _native.Table, *, is_bare: bool = False) -> None:
        self._table, self.names, self.is_bare = table, table.names(), is_bare

    def column(self, position: int) -> _native.Table:
        return self.read([position], [])

    def read(self, positions: Sequence[int], named: Sequence[int]) -> _native.Table:
        return self._table.select([(position, self.names[position]) for position in positions])

    def rows(self, mask: bytes) -> Any:
        rows = self._table.filter(mask)
        return rows.values(0, 0, len(rows)) if self.is_bare else self.result(rows)

    def trimmed(self, mask: bytes, cut: CutColumn) -> Any:
        rows, result = self._table.filter(mask), copy.copy(self)
        columns = [rows.select([column]) for column in enumerate(self.names)]
        # What is left of a value of DuckDB's ENUM is none of its members.
        is_enum = (cut.table.labels()[0] or "").startswith("ENUM(")
        columns[cut.position] = cut.table.with_labels(["VARCHAR"]) if is_enum else cut.table
        result._table = _native.Table.beside(columns)
        return result.rows(b"\1" * len(rows))


class PyArrow(Stream):
    def __init__(self, data: Any) -> None:
        self._data, self._pyarrow = data, sys.modules["pyarrow"]
        is_bare = isinstance(data, self._pyarrow.Array | self._pyarrow.ChunkedArray)
        table = self._pyarrow.table({TEXT: data}) if is_bare else data
        super().__init__(_native.Table.read(table, hasattr(table, "num_rows")), is_bare=is_bare)

    def rows(self, mask: bytes) -> Any:
        # PyArrow's own filter lacks some of its types, such as string views.
        rows = self._pyarrow.table(self._table.filter(mask))
        if isinstance(self._data, self._pyarrow.Array):
            return rows.column(0).combine_chunks()
        return rows.column(0) if self.is_bare else self._as_given(self._with_metadata(rows))

    def result(self, table: _native.Table, notes: tuple[str, ...] = ()) -> Any:
        return self._as_given(self._pyarrow.table(table))

    def _with_metadata(self, rows: Any) -> Any:
        return rows.replace_schema_metadata(self._data.schema.metadata)

    def _as_given(self, table: Any) -> Any:
        if isinstance(self._data, self._pyarrow.RecordBatch):
            columns = [column.combine_chunks() for column in table.columns]
            return self._pyarrow.record_batch(columns, schema=table.schema)
        return table.to_reader() if isinstance(self._data, self._pyarrow.RecordBatchReader) else table


class DuckDb(Stream):
    """Arrow changes some of DuckDB's types, so each column is labelled with its own and cast back to it."""

    # Arrow would change the values of these, so they travel as text.
    _LOSSY = re.compile(r"\b(TIME WITH TIME ZONE|BIT|UHUGEINT|BIGNUM|VARINT)\b")

    def __init__(self, relation: Any) -> None:
        self._relation = relation
        types = [str(kind) for kind in relation.types]
        carried = ["VARCHAR" if self._LOSSY.search(kind) else None for kind in types]
        if any(carried):
            relation = relation.project(_casts(relation.columns, carried))
        super().__init__(_native.Table.read(relation, False).with_labels(types))

    def result(self, table: _native.Table, notes: tuple[str, ...] = ()) -> Any:
        """A relation on the connection of the input, so that the two can be joined."""
        duckdb = sys.modules["duckdb"]
        # DuckDB finds this variable by its name in the query.
        simidx_result = Table(table)
        try:
            rows = self._relation.query("simidx_input", "FROM simidx_result")
        except duckdb.CatalogException:
            # The connection has been told not to look at Python's variables.
            rows = duckdb.from_arrow(simidx_result)
        rows = rows.project(_casts(table.names(), table.labels()))
        return rows.set_alias(f"simidx_{next(_RESULT_NUMBERS)}")


def _casts(names: Sequence[str], types: Sequence[str | None]) -> str:
    """SQL for the columns in their order, each cast to its type if it has one."""
    values = [f"#{at}" if kind is None else f"CAST(#{at} AS {kind})" for at, kind in enumerate(types, 1)]
    quoted = ['"' + name.replace('"', '""') + '"' for name in names]
    return ", ".join(f"{value} AS {name}" for value, name in zip(values, quoted, strict=True))


def to_list(values: Any) -> list[Any]:
    for method in ("to_pylist", "to_list", "tolist"):
        if hasattr(values, method):
            return list(getattr(values, method)())
    return values if isinstance(values, list) else list(values)


def paths_of(data: Any) -> list[str] | None:
    """A string is a path. In a list it is a text, so several files are a list of `pathlib.Path`."""
    if isinstance(data, str | os.PathLike):
        return [os.path.expanduser(data)]
    if isinstance(data, list | tuple) and data and all(isinstance(it, os.PathLike) for it in data):
        return [os.path.expanduser(path) for path in data]
    return None


def source_of(data: Any) -> Source:
    # A subclass may come from another package, as GeoPandas' frames do.
    packages = {kind.__module__.partition(".")[0] for kind in type(data).__mro__}
    if "pandas" in packages and hasattr(data, "iloc"):
        return Pandas(data)
    if "polars" in packages and hasattr(data, "head"):
        return Polars(data)
    if "pyarrow" in packages and (hasattr(data, "__arrow_c_stream__") or hasattr(data, "__arrow_c_array__")):
        return PyArrow(data)
    if "pyspark" in packages:
        raise ArgumentError("this is a Spark DataFrame; use the function of the same name in simidx.spark")
    if packages & {"duckdb", "_duckdb"} and hasattr(data, "types"):
        return DuckDb(data)
    if hasattr(data, "__arrow_c_stream__"):
        return Stream(_native.Table.read(data, isinstance(data, Table)))
    if (
        "numpy" in packages
        and getattr(data, "ndim", 0) == 2
        and (data.dtype.kind == "f" or data.dtype == "int8")
    ):
        return Matrix(data)
    if isinstance(data, Mapping):
        return Objects(data)
    if isinstance(data, bytes | str) or not isinstance(data, Iterable) or hasattr(data, "readline"):
        raise ArgumentError(
            f"the data cannot be of type {type(data).__name__}; give a list of strings, a path or a table"
        )
    return Objects(to_list(data)) if hasattr(data, "__len__") else _source_of_iterator(iter(data))


def _source_of_iterator(items: Iterator[Any]) -> Source:
    """Texts and tables flow to a temporary file when they are many. Dicts are held."""
    start = list(itertools.islice(items, 1))
    items = itertools.chain(start, items)
    if not start or isinstance(start[0], Mapping):
        return Objects(list(items))
    if isinstance(start[0], os.PathLike):
        raise ArgumentError("the data is an iterator of paths; give them in a list, as sorted(paths) does")
    if hasattr(start[0], "__arrow_c_stream__") or hasattr(start[0], "iloc"):
        parts = map(source_of, items)
    else:
        parts = map(Objects, iter(lambda: list(itertools.islice(items, _CHUNK_ROWS)), []))
    first = next(parts)
    tables = (
        part.read(range(len(part.names)), [0] * part.is_bare) for part in itertools.chain([first], parts)
    )
    return Stream(_native.Table.chain(next(tables), tables), is_bare=first.is_bare)
