"""The keywords that each call takes. `simidx COMMAND --help` describes the flags of the same names."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypedDict

Path = str | os.PathLike[str]
Names = str | Sequence[str]


class Running(TypedDict, total=False):
    threads: int | None
    memory: int | str | None
    progress: bool | None


class Threshold(TypedDict, total=False):
    threshold: float | None


class Settings(Threshold, total=False):
    preset: str | None
    shingle: str | None
    metric: Literal["jaccard", "cosine", "containment", "vector"] | None
    recall: float | None
    bands: int | None
    rows: int | None
    keep_case: bool
    fold_accents: bool
    drop_urls: bool
    strip_html: bool
    punctuation: Literal["split", "drop"] | None
    stopwords: Path | Sequence[Path] | None
    drop_numbers: bool
    min_word_length: int | None
    lemmatize: bool
    stem: str | None
    min_features: int | None
    min_df: float | None
    max_df: float | None
    vocabulary: int | None


class Searching(Threshold, total=False):
    method: Literal["auto", "lsh", "exact"] | None
    max_bucket: int | None
    min_shared: int | None


class Asking(Searching, total=False):
    estimate: bool
    since: int | Literal["last"] | None


class Listing(TypedDict, total=False):
    top: int | None
    show: Names | None


class Within(TypedDict, total=False):
    within: Names | None
    unless_differs: Names | None
    same_numbers: bool


class Rules(Within, total=False):
    across: str | None


class Model(TypedDict, total=False):
    # An embedding model: its name, an object with `encode`, or a function. With `fields`, a saved model.
    model: Any


class Embedding(Model, total=False):
    vector_model: str | None


class Vectors(Embedding, total=False):
    # The name of a column or of a `.npy` file, or an array with a row for each.
    vector: Any


class Matching(Model, total=False):
    fields: Names | None
    save_model: Path | None
    review: Path | None
    review_size: int | None
    verdicts: Any


class ReadingRows(TypedDict, total=False):
    id: str | None
    limit: int | None
    delimiter: str | None
    encoding: str | None
    no_header: bool
    lines: bool
    header_line: int | None
    member: str | None
    sheet: str | int | None
    on_error: Literal["stop", "skip"] | None
    rejects: Path | None


class Reading(ReadingRows, total=False):
    text: Names | None
    join: Names | None


class IngestOfTexts(Reading, total=False):
    keep: Names | None
    on_conflict: Literal["error", "skip", "replace"] | None
    sample: float | None
    seed: int | None


class Ingest(IngestOfTexts, Vectors, total=False):
    pass


class Open(Settings, Running, total=False):
    pass


class OpenIndex(Open, Embedding, total=False):
    pass


class Query(Asking, Embedding, total=False):
    top: int | None
    distinct: bool


class Filter(Ingest, Asking, total=False):
    pass


class Pairs(Asking, Listing, Rules, total=False):
    distinct: bool


class Dedup(Asking, Rules, total=False):
    prefer: str | None
    report: Path | None


class Link(Reading, Vectors, Asking, Listing, Within, Matching, total=False):
    report: Path | None


class Resolve(Matching, Threshold, Rules, total=False):
    show: Names | None
    mark: bool
    merge: bool
    take: Mapping[str, str] | Names | None
    previous: Any
    truth: Any
    report: Path | None


class Eval(Searching, Rules, total=False):
    pass


class Trim(TypedDict, total=False):
    text: Names | None
    unit: str | None
    min_words: int | None
    min_docs: int | None
    against_text: Names | None
    keep_empty: bool
    report: Path | None


class TrimOfData(Trim, Reading, Running, total=False):
    pass


class PairsOfData(Reading, Vectors, Pairs, Open, total=False):
    pass


class DedupOfData(Reading, Vectors, Dedup, Open, total=False):
    pass


class ResolveOfData(ReadingRows, Resolve, Running, total=False):
    pass


class LinkOfData(Link, Open, total=False):
    pass


ALL = frozenset(
    {
        "against",
        "batch",
        "mark",
        "add",
        "invert",
        "truth",
        "one_to_one",
        "matched",
        "right_text",
        "right_id",
        "right_vector",
    }.union(
        PairsOfData.__annotations__,
        DedupOfData.__annotations__,
        TrimOfData.__annotations__,
        Ingest.__annotations__,
        Resolve.__annotations__,
    )
)
