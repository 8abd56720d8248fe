"""The command's lists of documents as Python has them: rows from 0, and values in their own types."""

from collections.abc import Sequence
from dataclasses import dataclass

from . import _arguments, _native
from ._input import Input

_OF_BOTH = ("shared", "distance")
_OF_THE_DOCUMENT = ("text", "source")


@dataclass(frozen=True)
class Side:
    """Where the documents of one column of a result come from. `data` is None for an index."""

    suffix: str
    data: Input | None


def to_show(keywords: _arguments.Keywords, sides: Sequence[Side]) -> list[str]:
    """Files can give their ids only as shown columns, since their rows go by numbers."""
    files = [side.data for side in sides if side.data and not side.data.source]
    ids = [name for data in files for name in _arguments.listed(data.keywords.get("id"))]
    return list(dict.fromkeys([*_arguments.listed(keywords.get("show")), *ids]))


def with_rows(found: _native.Table, keywords: _arguments.Keywords, sides: Sequence[Side]) -> _native.Table:
    """`found` has an id for each side, the job's own columns, and those of `to_show`."""
    names = found.names()
    is_clusters = names[0] == "cluster"
    own = [] if is_clusters else [(at, names[at]) for at in range(len(sides), 3)]
    of_both = ("why",) if (2, "confidence") in own else _OF_BOTH
    starts, start = {}, 2 if is_clusters else 3
    for name in to_show(keywords, sides):
        starts[name] = start
        start += 1 if name in of_both else len(sides)
    rows = [
        found.rows(at, f"row{side.suffix}") if side.data else found.select([(at, names[at])])
        for at, side in enumerate(sides, start=is_clusters)
    ]

    def values(column: str, at: int, name: str) -> _native.Table:
        data = sides[at].data
        typed = data.take(column, rows[at], name) if data else None
        return found.select([(starts[column] + at, name)]) if typed is None else typed

    columns = [found.rows(0, "cluster"), *rows] if is_clusters else [*rows, found.select(own)]
    for at, side in enumerate(sides):
        if side.data and (id_column := side.data.keywords.get("id")) is not None:
            columns.append(values(str(id_column), at, f"id{side.suffix}"))
    for shown in dict.fromkeys(_arguments.listed(keywords.get("show"))):
        if shown in of_both:
            columns.append(found.select([(starts[shown], shown)]))
            continue
        for at, side in enumerate(sides):
            name = unused_name(shown + side.suffix, [name for it in columns for name in it.names()])
            is_stored = shown not in _OF_THE_DOCUMENT
            columns.append(
                values(shown, at, name) if is_stored else found.select([(starts[shown] + at, name)])
            )
    return _native.Table.beside(columns)


def unused_name(name: str, taken: Sequence[str]) -> str:
    """Numbers a name that is taken, as the command does."""
    candidates = [name, *(f"{name}_{number}" for number in range(2, len(taken) + 2))]
    return next(candidate for candidate in candidates if candidate not in taken)
