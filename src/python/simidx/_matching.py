"""Matching rows field by field, for `resolve` and `link(fields=...)`."""

import os
from collections.abc import Mapping
from typing import Any

from . import _arguments, _keywords, _native
from ._errors import ArgumentError, MissingFileError, UsageError
from ._input import Input, labels_of
from ._progress import Watcher, tell, warn_of_rejected
from ._results import Side, to_show, unused_name, with_rows
from ._table import Table

_PATHS = ("model", "save_model", "review")
_NOT_AN_ENCODER = (
    "with fields, name a file that save_model= wrote. To match by meaning, make a column of vectors a field"
)
_FOR_TEXTS = frozenset(_keywords.Settings.__annotations__) - {"threshold"}


def asks_for_fields(keywords: _arguments.Keywords, has_texts: bool) -> bool:
    """Whether a link is by fields. If not, the keywords for that are refused.

    With `fields`, `model` is a saved model. Without, it is an embedding model if it is no path, or if the
    link is plainly of texts: by `text`, or as the caller says in `has_texts`.
    """
    given = [name for name in _keywords.Matching.__annotations__ if keywords.get(name) is not None]
    if "model" in given and "fields" not in given:
        model = keywords["model"]
        if has_texts or keywords.get("text") is not None or not isinstance(model, str | os.PathLike):
            given.remove("model")
        elif not os.path.exists(path := os.path.expanduser(model)) or os.path.isdir(path):
            raise MissingFileError(
                f"there is no saved model {str(model)!r}; "
                "if that is an embedding model, name its column in text="
            )
    if given and not {"fields", "model"} & set(given):
        raise UsageError(f"{given[0]}= is for matching field by field; name the columns in fields=")
    return bool(given)


def resolve_rows(data: Input | _native.Index, keywords: _arguments.Keywords) -> Any:
    mark, merge, take = bool(keywords.get("mark")), bool(keywords.get("merge")), _rules(keywords.get("take"))
    given = data if isinstance(data, Input) else None
    source, sides = given.source if given else None, [Side("", given)]
    # A table's own rows are marked here, from a list of its rows, so that nothing of them is converted.
    lists_rows = (
        given is not None and keywords.get("truth") is None and not merge and bool(source or not mark)
    )
    shown = to_show(keywords, sides) if lists_rows else keywords.get("show")
    options = _arguments.options({**keywords, "show": shown, "numbered": lists_rows})
    asked = {"mark": mark and not lists_rows, "merge": merge, "take": take, "truth": keywords.get("truth")}
    own = _own_keywords(keywords, {**asked, "previous": labels_of(keywords.get("previous"))})
    rows = data.native(whole_rows=merge, fields=_columns(data, 0)) if isinstance(data, Input) else data
    (found, said), rejected = _native.resolve(rows, options, own, Watcher(keywords.get("progress")))
    warn_of_rejected(rejected)
    notes = tell([*(given.notes if given else []), *said])

    if source and merge:
        texts = (_native.find_column(source.names, column) for column, rule in take if rule == "all")
        return source.merged(found, [source.names[at] for at in texts if at is not None], notes)
    result = with_rows(found, keywords, sides) if lists_rows else found
    if not (source and mark):
        return given.result(result, notes) if given else Table(result, notes)
    added = {"entity", "confidence", *(name for name in _arguments.listed(shown) if name not in source.names)}
    marks = [(at, unused_name(name, source.names)) for at, name in enumerate(result.names()) if name in added]
    return source.marked(result.select(marks))


def link_rows(left: Input, right: Input | _native.Index, asked: dict[str, Any]) -> Any:
    """`asked` has the keywords that are only `link`'s own."""
    keywords = left.keywords
    for name in sorted(_FOR_TEXTS):
        if keywords.get(name) not in (None, False):
            raise UsageError(f"{name}= is for comparing texts, not fields; leave it out")
    if any(it.keywords.get("vector") is not None for it in (left, right) if isinstance(it, Input)):
        raise UsageError("vector= compares one vector a row; name its column in fields= instead")
    own = _own_keywords(keywords, asked)
    sides, are_rows = (
        [Side("_left", left), Side("_right", right if isinstance(right, Input) else None)],
        "truth" not in own,
    )
    listing = {"show": to_show(keywords, sides) if are_rows else None, "numbered": are_rows}
    ours = left.native(fields=_columns(left, 0)), _arguments.options({**keywords, **listing})
    rows = right.native(fields=_columns(right, -1)) if isinstance(right, Input) else right
    theirs = (
        rows,
        _arguments.options({**(right.keywords if isinstance(right, Input) else keywords), **listing}),
    )
    (found, said), rejected = _native.link_by_fields(ours, theirs, own, Watcher(keywords.get("progress")))
    warn_of_rejected(rejected)
    return left.result(with_rows(found, keywords, sides) if are_rows else found, tell([*left.notes, *said]))


def _own_keywords(keywords: _arguments.Keywords, asked: dict[str, Any]) -> dict[str, Any]:
    """Those that `_native.Options` does not read."""
    verdicts = keywords.get("verdicts")
    if isinstance(verdicts, list | tuple) and all(isinstance(it, str | os.PathLike) for it in verdicts):
        verdicts = [os.path.expanduser(path) for path in verdicts]
    else:
        verdicts = labels_of(verdicts)
    own = {
        **asked,
        "fields": _arguments.listed(keywords.get("fields")),
        "review_size": keywords.get("review_size"),
        "verdicts": verdicts,
        "truth": labels_of(asked["truth"]),
    }
    for name in _PATHS:
        path = keywords.get(name)
        if not isinstance(path, str | os.PathLike | None):
            advice = _NOT_AN_ENCODER if name == "model" else "name a file"
            raise ArgumentError(f"{name}= cannot be of type {type(path).__name__}; {advice}")
        own[name] = None if path is None else os.path.expanduser(path)
    return {name: value for name, value in own.items() if value is not None}


def _rules(take: Mapping[str, str] | _keywords.Names | None) -> list[tuple[str, str]]:
    if isinstance(take, Mapping):
        return [(str(column), str(rule)) for column, rule in take.items()]
    written = take.split(",") if isinstance(take, str) else _arguments.listed(take)
    if wrong := [rule for rule in written if "=" not in rule]:
        raise UsageError(
            f'take= cannot be {wrong[0]!r}; give each column its rule, as in {{"email": "last"}}'
        )
    return [(column, rule) for column, _, rule in (it.rpartition("=") for it in written)]


def _columns(given: Input, side: int) -> list[int]:
    """The positions of a table's fields. Empty if all its columns may be needed, if only for an error."""
    fields, positions = _arguments.listed(given.keywords.get("fields")), []
    if not given.source or not fields or "all" in fields:
        return []
    for field in fields:
        names = [field, field.rpartition(":")[0] or field]
        found = (_native.find_column(given.source.names, it) for it in [*names, names[1].split("=")[side]])
        position = next((position for position in found if position is not None), None)
        if position is None:
            return []
        positions.append(position)
    return positions
