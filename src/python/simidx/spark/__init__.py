"""simidx on Apache Spark: the answers of the embedded index, for DataFrames.

`text` names the column of the text, or several. Other keywords are the command's settings, with `threshold`,
`method` and `min_shared`: `dedup(reviews, text="body", preset="reviews", threshold=0.6)`. All but
`filter` also take the rules `within`, `across`, `unless_differs` and `same_numbers`.

Rows count from 0, in the order of the frame's partitions, which must be the same whenever Spark computes it.
The work is done before a function returns. Its result stays in Spark's cache, on the executors' disks.
"""

from collections.abc import Mapping, Sequence

from pyspark.sql import DataFrame

from . import questions as _questions
from .corpus import Corpus as _Corpus
from .job import RULES as _RULES
from .job import Job as _Job
from .job import SimidxError
from .rows import Table as _Table

__all__ = ["SimidxError", "clusters", "dedup", "filter", "link", "pairs"]


def pairs(
    data: DataFrame, text: str | Sequence[str], *, id: str | None = None, **settings: object
) -> DataFrame:
    """Every pair at or above the threshold, as `row_a`, `row_b` and `similarity`, in no particular order.

    `a` is the earlier row. With `id`, that column's values are added as `id_a` and `id_b`.
    """
    table = _Table(data, "the DataFrame")
    with _job(data, settings).running() as job:
        rows = table.texts(job, text, id)
        found = _questions.find_pairs(_Corpus(job, rows))
        return job.result(_questions.with_ids(found, rows, "_a", "_b")).frame


def clusters(
    data: DataFrame, text: str | Sequence[str], *, id: str | None = None, **settings: object
) -> DataFrame:
    """The rows that pairs connect, as `cluster` and `row`, in no particular order.

    A cluster's number is that of its first row. With `id`, that column's values are added as `id`.
    """
    table = _Table(data, "the DataFrame")
    with _job(data, settings).running() as job:
        rows = table.texts(job, text, id)
        return job.result(_questions.with_ids(_questions.find_clusters(_Corpus(job, rows)), rows, "")).frame


def dedup(
    data: DataFrame,
    text: str | Sequence[str],
    *,
    prefer: str = "first",
    mark: bool = False,
    id: str | None = None,
    **settings: object,
) -> DataFrame:
    """The rows, in their order and with their types, less each that matches one which is kept.

    Rows take their turns in the order of `prefer`: first, last, longest, shortest, max:COL or min:COL. With
    `mark`, every row stays, and `duplicate_of` and `similarity` are added. `duplicate_of` is the number of
    the row that is kept, or its value in the column `id`.
    """
    table = _Table(data, "the DataFrame")
    ordered_by = str(prefer).split(":", 1)[1:]
    with _job(data, settings | {"prefer": prefer}, columns=ordered_by).running() as job:
        for name in ordered_by:
            table.check_ordered(name)
        rows = table.whole(job, text, id)
        dropped = job.result(
            _questions.with_ids(_questions.find_duplicates(_Corpus(job, rows)), rows, "_kept")
        )
        job.spare(rows.cached)
        if not mark:
            return table.restore(rows.frame.join(dropped.joinable, "row", "anti"))
        marked, kept = (
            rows.frame.join(dropped.joinable, "row", "left"),
            "row_kept" if id is None else "id_kept",
        )
        return table.restore(marked, duplicate_of=kept, similarity="similarity")


def link(
    left: DataFrame,
    right: DataFrame,
    text: str | Sequence[str],
    *,
    right_text: str | Sequence[str] | None = None,
    id: str | None = None,
    right_id: str | None = None,
    top: int = 1,
    one_to_one: bool = False,
    matched: bool = False,
    **settings: object,
) -> DataFrame:
    """The `top` best matches of each left row in order, as `row_left`, `row_right` and `similarity`.

    A row without a match has nulls, unless `matched` leaves it out. The settings start from the preset
    `names`, and statistics are over both sides. With ids, `id_left` and `id_right` are added.
    `one_to_one` takes pairs from the most similar down, and uses no row twice.
    """
    if not isinstance(top, int) or top < 1:
        raise SimidxError(f"top cannot be {top!r}; use a whole number of 1 or more")
    left_table, right_table = _Table(left, "the left DataFrame"), _Table(right, "the right DataFrame")
    with _job(left, settings | {"preset": settings.get("preset") or "names"}, links=True).running() as job:
        lefts, rights = (
            left_table.texts(job, text, id),
            right_table.texts(job, right_text or text, right_id or id, side=1),
        )
        links = _questions.find_links(_Corpus(job, rights, lefts), top, one_to_one)
        if not matched:
            links = lefts.frame.selectExpr("row as row_left").join(links, "row_left", "left")
        links = job.result(
            _questions.with_ids(_questions.with_ids(links, lefts, "_left"), rights, "_right")
        ).frame
        return links.orderBy("row_left", links["similarity"].desc(), "row_right")


def filter(
    data: DataFrame,
    known: DataFrame,
    text: str | Sequence[str],
    *,
    known_text: str | Sequence[str] | None = None,
    invert: bool = False,
    **settings: object,
) -> DataFrame:
    """The rows of `data` that resemble nothing in `known`, in their order and with their types.

    `invert` gives the others. `known` stands for an index, so any statistics are over it alone.
    """
    table, known_table = _Table(data, "the DataFrame"), _Table(known, "the known DataFrame")
    with _Job(data.sparkSession, _flags(settings), links=True).running() as job:
        rows, known_rows = table.whole(job, text), known_table.texts(job, known_text or text, None)
        matched = job.result(_questions.find_matched(_Corpus(job, known_rows, rows, left_counts=False)))
        job.spare(rows.cached)
        return table.restore(rows.frame.join(matched.joinable, "row", "semi" if invert else "anti"))


def _job(
    data: DataFrame, keywords: Mapping[str, object], links: bool = False, columns: Sequence[str] = ()
) -> _Job:
    """A job that takes rules."""
    flags = _flags({name: value for name, value in keywords.items() if name not in _RULES})
    job = _Job(data.sparkSession, flags, links=links)
    job.add_rules(keywords, *columns)
    return job


def _flags(keywords: Mapping[str, object]) -> list[str]:
    flags = []
    for name, given in keywords.items():
        if name == "stopwords" and given in ([], ()):
            given = "none"
        for value in given if isinstance(given, list | tuple) else [given]:
            if value is not None and value is not False:
                flags.append(f"--{name.replace('_', '-')}" + ("" if value is True else f"={value}"))
    return flags
