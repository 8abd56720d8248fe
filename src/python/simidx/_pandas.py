"""pandas' columns to ours and back. It goes a column at a time, and works without PyArrow."""

import sys
from typing import Any

from . import _columns, _native
from ._cut_column import CutColumn


def to_column(name: str, series: Any) -> _native.Table | None:
    """None if its objects have no spelling."""
    # Python's own strings are read where they lie; PyArrow would copy them.
    holds_objects = series.dtype == object or getattr(series.dtype, "storage", None) == "python"
    if not holds_objects and (column := _columns.through_pyarrow(name, series)) is not None:
        return column
    values = series.astype(object)
    if (column := _native.Table.of_texts(name, values.tolist())) is not None:
        return column
    # pandas has nulls of its own.
    return _columns.of_objects(name, values.where(values.notna(), None).tolist())


def to_series(table: _native.Table, column: int) -> Any:
    import pandas

    # NumPy's integers have no null, and floats in their place would round ids and could not index rows.
    kind = table.types()[column]
    is_integer = kind.startswith(("Int", "UInt")) and not kind.startswith("Interval")
    has_nulls = is_integer and 1 in table.nulls(column)
    pyarrow = _columns.pyarrow_if_installed()
    if pyarrow is not None:
        array = pyarrow.table(table.select([(column, "")])).column(0)
        # A Period is stored as an integer too, and any mapper would leave it one.
        if has_nulls and pyarrow.types.is_integer(array.type):
            return array.to_pandas(types_mapper={array.type: pandas.api.types.pandas_dtype(kind)}.get)
        return array.to_pandas()
    is_number = is_integer or kind == "Float64"
    dtype = kind if has_nulls else kind.lower() if is_number else None
    return pandas.Series(table.values(column, 0, len(table)), dtype=dtype)


def with_cuts(series: Any, cut: CutColumn) -> Any:
    """The series with the cuts made, in its own dtype and with its own labels."""
    import pandas

    dtype = series.dtype
    if isinstance(dtype, pandas.ArrowDtype):
        values = sys.modules["pyarrow"].table(cut.table).column(0)
        return pandas.Series(pandas.arrays.ArrowExtensionArray(values), index=series.index, name=series.name)
    values = pandas.Series(cut.objects(series.tolist()), index=series.index, name=series.name, dtype=object)
    if isinstance(dtype, pandas.CategoricalDtype):
        categories = dict.fromkeys([*dtype.categories, *values.dropna()])
        dtype = pandas.CategoricalDtype(list(categories), dtype.ordered)
    return values.astype(dtype)


def to_frame(table: _native.Table) -> Any:
    import pandas

    columns = {name: to_series(table, column) for column, name in enumerate(table.names())}
    return pandas.DataFrame(columns, copy=False)
