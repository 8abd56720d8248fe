"""From a list of Python's objects to a column."""

import datetime
import enum
import json
import numbers
import os
import uuid
from collections.abc import Mapping
from types import ModuleType
from typing import Any

from . import _native

_PLAIN = (str, bytes, numbers.Number, datetime.date, datetime.time, datetime.timedelta, uuid.UUID, enum.Enum)


def pyarrow_if_installed() -> ModuleType | None:
    try:
        import pyarrow
    except ImportError:
        return None
    module: ModuleType = pyarrow
    return module


def through_pyarrow(name: str, values: Any) -> _native.Table | None:
    pyarrow = pyarrow_if_installed()
    if pyarrow is None:
        return None
    try:
        return _native.Table.read(pyarrow.table({name: pyarrow.array(values, from_pandas=True)}), True)
    except (pyarrow.ArrowException, TypeError, ValueError, OverflowError):
        return None


def of_objects(name: str, values: list[Any]) -> _native.Table | None:
    """None if the objects have no lasting spelling, as a model or an open file has none."""
    for convert in (_native.Table.of_texts, _native.Table.of_numbers):
        if (column := convert(name, values)) is not None:
            return column
    kinds = set(map(type, values))
    if any(map(_is_nested, kinds)):
        try:
            spelt = [None if is_missing(it) else json.dumps(it, default=_for_json) for it in values]
        except (TypeError, ValueError, RecursionError):
            return None
        return _native.Table.of_texts(name, spelt, are_json=True)
    if any(issubclass(kind, datetime.datetime) for kind in kinds):
        # PyArrow takes the first value's type, and would drop the times of the others or guess their zones.
        values = [_as_datetime(it) for it in values]
        are_naive = {
            it.tzinfo is None for it in values if isinstance(it, datetime.datetime) and not is_missing(it)
        }
        if len(are_naive) > 1:
            return _native.Table.of_texts(name, [None if is_missing(it) else _spell(it) for it in values])
    if (column := through_pyarrow(name, values)) is not None:
        return column
    if not all(kind is type(None) or _has_spelling(kind) for kind in kinds):
        return None
    return _native.Table.of_texts(name, [None if is_missing(it) else _spell(it) for it in values])


def of_vectors(name: str, values: list[Any]) -> _native.Table | None:
    """Lists or arrays as Arrow's lists, which is far quicker than JSON. None if that cannot be done."""
    pyarrow = pyarrow_if_installed()
    if pyarrow is None or not all(is_missing(it) or _is_nested(type(it)) for it in values):
        return None
    try:
        lists = pyarrow.array([None if is_missing(it) else it for it in values])
    except (pyarrow.ArrowException, TypeError, ValueError, OverflowError):
        return None
    return (
        _native.Table.read(pyarrow.table({name: lists}), True) if pyarrow.types.is_list(lists.type) else None
    )


def is_missing(value: Any) -> bool:
    is_nan = isinstance(value, float) and value != value
    return value is None or is_nan or type(value).__name__ in ("NAType", "NaTType")


def _as_datetime(value: Any) -> Any:
    is_date = isinstance(value, datetime.date) and not isinstance(value, datetime.datetime)
    return datetime.datetime.combine(value, datetime.time()) if is_date else value


def _is_nested(kind: type) -> bool:
    return issubclass(kind, list | tuple | Mapping) or kind.__name__ == "ndarray"


def _has_spelling(kind: type) -> bool:
    is_numpy_or_pandas = kind.__module__.partition(".")[0] in ("numpy", "pandas")
    return issubclass(kind, (*_PLAIN, os.PathLike)) or (is_numpy_or_pandas and not hasattr(kind, "__len__"))


def _spell(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _for_json(value: Any) -> Any:
    if isinstance(value, Mapping):
        return dict(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    if _has_spelling(type(value)):
        return None if is_missing(value) else _spell(value)
    raise TypeError(type(value))
