"""Gives the rows of a call their vectors: from a column, from an array, or from a model."""

import json
import os
from dataclasses import dataclass, field
from typing import Any

from . import _arguments, _keywords, _native
from ._encoders import Encoder, is_loadable
from ._errors import ArgumentError, UsageError
from ._input import Input
from ._npy import VectorFile, numbers_of
from ._progress import Watcher
from ._sources import TEXT, Matrix

COMPARES_TEXTS = "this index compares texts; leave out vector= and model=, or use a new index"
ONE_QUERY = "query takes one string, one vector, or id=; link takes many"


@dataclass(frozen=True)
class Stored:
    """What an index of vectors remembers of the rows that it was given."""

    model: str | None = None
    column: str | None = None
    text: list[str] = field(default_factory=list)


def stored_in(index: _native.Index) -> Stored | None:
    """None for an index of texts."""
    choices = index.vector_choices()
    return None if choices is None else Stored(*choices)


def encoder_of(keywords: _arguments.Keywords) -> Encoder | None:
    if keywords.get("model") is None:
        return None
    if keywords.get("vector") is not None:
        raise UsageError(
            "model= makes the vectors that vector= gives; use one, or name their model in vector_model="
        )
    return Encoder(
        keywords["model"], keywords.get("vector_model"), keywords.get("threads"), keywords.get("progress")
    )


def has_vectors(given: Input) -> bool:
    keywords = given.keywords
    return (
        keywords.get("vector") is not None
        or keywords.get("model") is not None
        or isinstance(given.source, Matrix)
    )


def check_model(name: str | None, stored: Stored) -> None:
    """The library checks this too, but only once the texts have been embedded."""
    if name is not None and stored.model not in (None, name):
        raise UsageError(
            f"the index's vectors are from the model {stored.model!r}, and cannot be compared with "
            f"those from {name!r}; use that model, or a new index. "
            f"If the two are one, give vector_model={stored.model!r}"
        )


def _with_model(
    keywords: _arguments.Keywords, opening: _arguments.Keywords, stored: Stored
) -> dict[str, Any]:
    """A call's keywords, with the model that the index was opened with or remembers, if it needs one."""
    whole = {name: opening.get(name) for name in ("threads", "progress")}
    whole.update((name, value) for name, value in keywords.items() if value is not None)
    if "model" not in whole:
        whole.setdefault("vector_model", opening.get("vector_model"))
        if "vector" not in whole:
            remembered = stored.model if is_loadable(stored.model) else None
            whole["model"] = remembered if opening.get("model") is None else opening["model"]
    return whole


def supply_to_index(given: Input, index: _native.Index, opening: _arguments.Keywords) -> None:
    """As `supply`, for rows that are added to an index or matched against it."""
    stored = stored_in(index)
    if stored is None:
        if has_vectors(given):
            raise UsageError(COMPARES_TEXTS)
        return
    source, keywords = given.source, given.keywords
    if isinstance(source, Matrix) and keywords.get("vector") is None:
        keywords["vector"] = source.vectors
    elif not has_vectors(given) and _has_column(given, stored.column, opening):
        keywords["vector"] = stored.column
    given.keywords = keywords = _with_model(keywords, opening, stored)
    encoder = encoder_of(keywords)
    if not encoder and keywords.get("vector") is None:
        raise _no_vectors(stored)
    check_model(encoder.name if encoder else keywords.get("vector_model"), stored)
    if source and not given.is_bare and not keywords.get("text"):
        has_all = all(_native.find_column(source.names, name) is not None for name in stored.text)
        keywords["text"] = stored.text if has_all else None
    supply(given, encoder, index)


def _has_column(given: Input, column: str | None, opening: _arguments.Keywords) -> bool:
    """The columns of files are not known here. They are taken to have it, unless the index has a `model`."""
    if column is None or given.is_bare:
        return False
    if given.source:
        return _native.find_column(given.source.names, column) is not None
    return opening.get("model") is None


def one_vector(value: Any) -> Any:
    """Its numbers, or None if it is no vector. A model gives one text's vector as an array of one row."""
    return numbers_of(value[0] if tuple(getattr(value, "shape", ()))[:-1] == (1,) else value, "d")


def spelt_query(
    subject: Any,
    may_be_text: bool,
    keywords: _arguments.Keywords,
    index: _native.Index,
    opening: _arguments.Keywords,
) -> str | None:
    """A query's vector as JSON. None for a blank text, which matches nothing."""
    is_text, stored = may_be_text and isinstance(subject, str), stored_in(index)
    numbers = one_vector(subject)
    if not is_text and numbers is None:
        raise ArgumentError(ONE_QUERY)
    if stored is None:
        raise (UsageError if is_text else ArgumentError)(COMPARES_TEXTS)
    keywords = _with_model({**keywords, "vector": numbers}, opening, stored)
    encoder = encoder_of(keywords)
    check_model(encoder.name if encoder else keywords.get("vector_model"), stored)
    if numbers is not None:
        return json.dumps(numbers.tolist())
    if not encoder:
        raise _no_vectors(stored)
    return json.dumps(encoder.vectors_of([subject])[0].tolist()) if subject.strip() else None


def _no_vectors(stored: Stored) -> UsageError:
    named = f" ({stored.model})" if stored.model else ""
    return UsageError(f"this index compares vectors; give vector=, or give their model{named} as model=")


def supply(given: Input, encoder: Encoder | None, index: _native.Index | None = None) -> None:
    """Leaves `vector` among the keywords as the library takes it, the name of a column or of a file."""
    source, keywords = given.source, given.keywords
    vector = keywords.get("vector")
    if isinstance(source, Matrix) and vector is None:
        vector = source.vectors
        if encoder:
            raise UsageError("the data is vectors already; leave out model=")
    if encoder:
        given.vector_file = encoder.embed(_texts(given, index))
        keywords.update(vector=given.vector_file.path, vector_model=encoder.name)
    elif isinstance(vector, str | os.PathLike):
        name = os.fsdecode(vector)
        if name.lower().endswith(".npy"):
            keywords["vector"] = os.path.expanduser(name)
        elif source and source.is_bare:
            if name not in (TEXT, source.label):
                raise UsageError(f"the data has no column {name!r}; give vector= an array, or give a table")
            keywords["vector"] = TEXT
    elif vector is not None:
        given.vector_file = VectorFile.of(vector)
        keywords["vector"] = given.vector_file.path


def _texts(given: Input, index: _native.Index | None) -> list[str]:
    """The text of each row, as the library reads it."""
    rows = given.native()
    if isinstance(rows, _native.Table) and not rows:
        return []
    for path in rows if isinstance(rows, list) else []:
        if path == "-" or (os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))):
            raise UsageError(f"with model= the rows are read twice, and {path} is a pipe; save it to a file")
    options = _arguments.options(_arguments.only(_keywords.IngestOfTexts, given.keywords))
    index = index or _native.Index.temporary(options, Watcher(given.keywords.get("progress")))
    return index.read_texts(rows, options, False)[0]
