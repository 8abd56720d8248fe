"""Checking a call's keywords, and handing them to the native module."""

import difflib
import inspect
import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

from . import _keywords, _native
from ._errors import ArgumentError

Keywords = Mapping[str, Any]
Function = TypeVar("Function", bound=Callable[..., Any])

_LISTS = frozenset({"against_text", "text", "within", "unless_differs", "show", "keep", "join", "stopwords"})
_COLUMN_LISTS = ("text", "fields", "within", "unless_differs", "show", "keep")
_SWITCHES = frozenset(
    name
    for group in (_keywords.PairsOfData, _keywords.Resolve, _keywords.Ingest, _keywords.Trim)
    for name, kind in group.__annotations__.items()
    if kind is bool
)

# What other libraries call the same thing.
_SYNONYMS = {
    **dict.fromkeys(["column", "columns", "col", "on", "subset", "field", "text_column"], "text"),
    **dict.fromkeys(["key", "id_column"], "id"),
    **dict.fromkeys(["min_similarity", "similarity", "cutoff", "score_cutoff"], "threshold"),
    **dict.fromkeys(["k", "n", "top_k", "top_n", "max_n_matches"], "top"),
    **dict.fromkeys(["num_perm", "weights"], "recall"),
    **dict.fromkeys(["ngram", "ngrams", "ngram_size", "ngram_range", "analyzer"], "shingle"),
    **dict.fromkeys(["n_jobs", "workers", "num_proc"], "threads"),
    **dict.fromkeys(["by", "group_by", "block_on"], "within"),
    **dict.fromkeys(["quiet", "verbose"], "progress"),
    **dict.fromkeys(["vectors", "embedding", "embeddings"], "vector"),
    "encoder": "model",
    "keep": "prefer",
    "removed": "mark",
    "right_on": "right_text",
    "left_on": "text",
    "sep": "delimiter",
}


def takes(group: type) -> Callable[[Function], Function]:
    """Spells out a function's `**keywords` in its signature, for `check`, `help` and completion."""

    def declare(function: Function) -> Function:
        signature = inspect.signature(function)
        *own, _ = signature.parameters.values()
        keywords = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=False if kind is bool else None)
            for name, kind in group.__annotations__.items()
        ]
        signature = signature.replace(parameters=[*own, *keywords])
        vars(function).update(__signature__=signature, keywords=frozenset(group.__annotations__))
        return function

    return declare


def check(function: Any, keywords: Keywords) -> None:
    """Refuses a keyword that `function`, which `takes` declared, does not have."""
    if function.keywords.issuperset(keywords):
        return
    wrong = next(name for name in keywords if name not in function.keywords)
    known = [name for name in function.__signature__.parameters if name != "self"]
    close = difflib.get_close_matches(wrong.lower(), known, n=1, cutoff=0.7)
    if "text" in (wrong, _SYNONYMS.get(wrong)) and "text" not in known and "fields" in known:
        advice = "did you mean fields=?"
    elif _SYNONYMS.get(wrong) in known:
        advice = f"did you mean {_SYNONYMS[wrong]}=?"
    elif wrong in _keywords.Open.__annotations__:
        advice = f"give it when the index is opened: simidx.Index(path, {wrong}=...)"
    elif close and wrong not in _keywords.ALL:
        advice = f"did you mean {close[0]}=?"
    else:
        advice = f"it takes {', '.join(known)}"
    name = function.__qualname__.removesuffix(".__init__")
    raise ArgumentError(f"{name}() has no keyword {wrong!r}; {advice}")


def only(group: type, keywords: Keywords) -> dict[str, Any]:
    return {name: value for name, value in keywords.items() if name in group.__annotations__}


def listed(value: Any) -> list[str]:
    if value is None:
        return []
    is_one = isinstance(value, str | os.PathLike) or not isinstance(value, Iterable)
    return [_spell(item) for item in ([value] if is_one else value)]


def split_names(keywords: Keywords, columns: list[str]) -> dict[str, Any]:
    """Reads "a,b" as two columns, as the command does, unless a column has that very name."""
    split = dict(keywords)
    for name in _COLUMN_LISTS:
        value = split.get(name)
        if isinstance(value, str) and value not in columns:
            split[name] = value.split(",")
    return split


def options(keywords: Keywords) -> _native.Options:
    """The library's typed options. It checks their values."""
    given = {name: value for name, value in keywords.items() if value is not None}
    for name, value in given.items():
        if name in _SWITCHES and value not in (True, False):
            raise ArgumentError(f"{name}= cannot be {value!r}; give True or False")
        if name in _LISTS:
            given[name] = listed(value)
    if given.get("stopwords") == []:
        given["stopwords"] = ["none"]
    return _native.Options(given)


def _spell(value: Any) -> str:
    return os.fsdecode(value) if isinstance(value, os.PathLike) else str(value)
