"""One question about some data, with no index to keep."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from . import _arguments, _keywords, _native, _vectors
from ._cut_column import CHANGED, DROPPED, CutColumn
from ._errors import UsageError
from ._index import Index, link_to, reference_of
from ._input import Input
from ._matching import asks_for_fields, link_rows, resolve_rows
from ._preview import Preview
from ._progress import Watcher, tell, warn_of_rejected
from ._results import Side, to_show, unused_name, with_rows
from ._sources import Source, paths_of
from ._table import Table

if TYPE_CHECKING:
    from typing_extensions import Unpack


@_arguments.takes(_keywords.PairsOfData)
def pairs(data: Any, **keywords: Unpack[_keywords.PairsOfData]) -> Any:
    """Every pair of similar rows, the most similar first: `row_a`, `row_b`, `similarity`.

    `data` is a list of strings, a path, or a table, and the result is the same kind of table. `text` names
    the column, and `id` one whose values to add as `id_a` and `id_b`. Rows count from 0.

    To compare by meaning, give `vector`, a column or an array with a row for each. Or give a `model`
    that embeds the texts: an object with `encode`, a function, or with `simidx[embed]` a model's name.

    >>> shop = {"sku": [7, 8, 9], "name": ["red wool scarf", "green tea", "red wool scarves"]}
    >>> simidx.pairs(shop, text="name", id="sku", threshold=0.5)
    row_a  row_b  similarity  id_a  id_b
    0      2      0.692308    7     9
    (1 row)
    """
    _arguments.check(pairs, keywords)
    if _is_index(data):
        with _opened(data, keywords) as (index, question):
            return index.pairs(**question)
    given = _compared(data, keywords)
    sides = [Side("_a", given), Side("_b", given)]
    with _filled(given, show=to_show(given.keywords, sides)) as (temporary, options):
        found, notes = temporary.pairs(options)
        preview = Preview(temporary, found, are_rows=True)
    result = given.result(with_rows(found, given.keywords, sides), tell(notes))
    preview.attach_to(result)
    return result


@_arguments.takes(_keywords.PairsOfData)
def clusters(data: Any, **keywords: Unpack[_keywords.PairsOfData]) -> Any:
    """The groups that similar pairs connect: `cluster`, `row`. A cluster's number is that of its first row.

    >>> list(simidx.clusters(["green tea", "red wool scarf", "Red wool scarf!"]))
    [Row(cluster=1, row=1), Row(cluster=1, row=2)]
    """
    _arguments.check(clusters, keywords)
    if _is_index(data):
        with _opened(data, keywords) as (index, question):
            return index.clusters(**question)
    given = _compared(data, keywords)
    sides = [Side("", given)]
    with _filled(given, show=to_show(given.keywords, sides)) as (temporary, options):
        found, notes = temporary.clusters(options)
    return given.result(with_rows(found, given.keywords, sides), tell(notes))


@_arguments.takes(_keywords.DedupOfData)
def dedup(data: Any, *, mark: bool = False, **keywords: Unpack[_keywords.DedupOfData]) -> Any:
    """The data's own rows, less each that resembles one that is kept.

    `prefer` is the order in which rows claim their place: "first", "last", "longest", "shortest", "max:COL"
    or "min:COL". With `mark`, every row stays, and `duplicate_of` and `similarity` are added.

    >>> simidx.dedup(["red wool scarf", "green tea", "Red wool scarf!"], prefer="longest")
    ['green tea', 'Red wool scarf!']
    """
    _arguments.check(dedup, keywords)
    if _is_index(data):
        with _opened(data, keywords) as (index, question):
            return index.dedup(mark=mark, **question)
    given = _compared(data, keywords)
    if not given.source:
        return _dedup_files(given, mark)
    with _filled(given) as (temporary, options):
        marks = temporary.marks(options)
    if not mark:
        return given.source.rows(marks.nulls(0))
    original, similarity = (unused_name(name, given.source.names) for name in marks.names())
    id_column = given.keywords.get("id")
    ids = None if id_column is None else given.take(str(id_column), marks, original)
    originals = marks.select([(0, original)]) if ids is None else ids
    return given.source.marked(_native.Table.beside([originals, marks.select([(1, similarity)])]))


def _dedup_files(files: Input, mark: bool) -> Table:
    with _filled(files, whole_rows=True, numbered=False) as (temporary, options):
        rows, notes = temporary.dedup(options, mark)
    if mark and files.keywords.get("id") is None:
        *own, originals, similarities = enumerate(rows.names())
        rows = _native.Table.beside([rows.select(own), rows.rows(*originals), rows.select([similarities])])
    return Table(rows, tell(notes))


@_arguments.takes(_keywords.TrimOfData)
def trim(
    data: Any, *, against: Any = None, removed: bool = False, **keywords: Unpack[_keywords.TrimOfData]
) -> Any:
    """The data's own rows, with repeated passages cut out of their text. One copy of each stays.

    `unit` says what a passage is: "words:30", "line", "paragraph" or "sentence". With `min_docs`, those that
    so many rows have are cut from all of them. With `against`, which is any data or an index, only those that
    occur there are cut. A row that is left without a word is dropped, unless `keep_empty`. `report` names a
    file for an HTML page of the most repeated passages.

    With `removed`, the result is a pair: those rows, and a table of the cuts. It has `row`, `start`, `end`,
    `first_row` and `text`; or with `id`, `id` and `first_id` in place of the rows' numbers.

    >>> simidx.trim(["On my way. Sent from my phone.", "I am late. Sent from my phone."], unit="sentence")
    ['On my way. Sent from my phone.', 'I am late. ']
    """
    _arguments.check(trim, keywords)
    if _is_index(data):
        with _opened(data, keywords) as (index, question):
            return index.trim(against=against, removed=removed, **question)
    given = Input(data, keywords)
    rows, source = given.native(), given.source
    if isinstance(rows, _native.Table) and (given.is_bare or not (rows or given.keywords.get("text"))):
        # Read as plain lines, a lone column would lose its type. Without rows, any column will do.
        given.keywords.update(text=rows.names()[:1], lines=False)
    reference, named = reference_of(against, given.keywords)
    options = _arguments.options(named)
    temporary = _native.Index.temporary(options, Watcher(keywords.get("progress")))
    trimmed = temporary.trim(rows, reference, options, bool(removed))
    notes = tell(trimmed["notes"])
    kept = _own_rows(source, trimmed) if source else Table(trimmed["rows"], notes)
    if not removed:
        return kept
    cuts = trimmed["cuts"]
    columns = [cuts.select([column]) for column in enumerate(cuts.names())]
    if given.keywords.get("id") is None:
        columns[0] = cuts.rows(0, "row")
        columns[3] = columns[3] if _is_index(against) else cuts.rows(3, "first_row")
    return kept, given.result(_native.Table.beside(columns), ())


def _own_rows(source: Source, trimmed: dict[str, Any]) -> Any:
    rows, fates, column = trimmed["rows"], trimmed["fates"], trimmed["column"]
    is_kept = bytes(fate != DROPPED for fate in fates)
    if column is None:
        return source.rows(is_kept)
    name, is_changed = rows.names()[column], bytes(fate == CHANGED for fate in fates if fate != DROPPED)
    return source.trimmed(
        is_kept, CutColumn(source.names.index(name), rows.select([(column, name)]), is_changed)
    )


@_arguments.takes(_keywords.LinkOfData)
def link(
    left: Any,
    right: Any,
    *,
    right_text: _keywords.Names | None = None,
    right_id: str | None = None,
    right_vector: Any = None,
    one_to_one: bool = False,
    matched: bool = False,
    truth: Any = None,
    **keywords: Unpack[_keywords.LinkOfData],
) -> Any:
    """For each row of `left`, its best match in `right`: `row_left`, `row_right`, `similarity`.

    A row without a match stays, with nulls, unless `matched`. `top` lists several matches, and `one_to_one`
    uses no row twice. The settings start from the preset "names", unless `right` is an index. With `truth`,
    a file or a table of the pairs of ids that match, or of ids and their entities, the result is precision,
    recall and F1 by threshold.

    With `vector`, or `text` and an embedding `model`, they are matched by the cosine of their vectors.
    An array as `vector` has those of `left`, and `right_vector` those of `right`.

    With `fields` or a saved `model`, they are matched as in `resolve`, and scored by `confidence`.

    >>> links = simidx.link(["Cafe Zurich", "Otto's"], ["Hotel Adler", "Café Zürich"])
    >>> list(links)
    [Row(row_left=0, row_right=1, similarity=1.0), Row(row_left=1, row_right=None, similarity=None)]
    """
    _arguments.check(link, keywords)
    if _is_index(right):
        if right_text is not None or right_id is not None or right_vector is not None:
            raise UsageError(
                "right is an index, which has its texts and ids; "
                "leave out right_text=, right_id= and right_vector="
            )
        with _opened(right, keywords) as (index, question):
            return index.link(left, one_to_one=one_to_one, matched=matched, truth=truth, **question)
    if _is_index(left):
        raise UsageError("only right can be an index; swap the two, or give left as a table")
    of_right = {"text": right_text, "id": right_id, "vector": right_vector}
    own = {name: value for name, value in of_right.items() if value is not None}
    ours, theirs = (
        Input(left, keywords, is_one_side=True),
        Input(right, {**keywords, **own}, is_one_side=True),
    )
    if ours.is_bare and theirs.is_bare:
        ours.refuse_columns()
    if asks_for_fields(keywords, right_text is not None or ours.is_bare or theirs.is_bare):
        return link_rows(ours, theirs, {"one_to_one": one_to_one, "matched": matched, "truth": truth})
    _supply_both(ours, theirs, right_vector is not None)
    _native.check_files(paths_of(left) or [], _arguments.options({"rejects": keywords.get("rejects")}))
    sides = [Side("_left", ours), Side("_right", theirs)]
    with _filled(theirs, show=to_show(ours.keywords, sides), numbered=truth is None) as (temporary, _):
        return link_to(temporary, sides, one_to_one, matched, truth)


def _supply_both(left: Input, right: Input, has_right_vector: bool) -> None:
    """Gives both sides of a link their vectors. Without any, the settings start from the preset for names."""
    if not (_vectors.has_vectors(left) or _vectors.has_vectors(right)):
        right.keywords["preset"] = right.keywords.get("preset") or "names"
        return
    vector = left.keywords.get("vector")
    is_column = isinstance(vector, str) and not vector.lower().endswith(".npy")
    if not (is_column or has_right_vector):
        right.keywords["vector"] = None
    if not (_vectors.has_vectors(left) and _vectors.has_vectors(right)):
        raise UsageError(
            "only one side has vectors; give those of left as vector=, and of right as right_vector="
        )
    encoder = _vectors.encoder_of(left.keywords)
    for side in (left, right):
        _vectors.supply(side, encoder if side.keywords.get("vector") is None else None)


@_arguments.takes(_keywords.ResolveOfData)
def resolve(data: Any, **keywords: Unpack[_keywords.ResolveOfData]) -> Any:
    """The entity of each row, by matching field by field: `row`, `entity`, `confidence`.

    `fields` are the columns, each with an optional kind, as in "born:date". The default is all but the `id`.
    `mark` adds `entity` and `confidence` to the data's own rows. `merge` gives one row for each entity, whose
    values `take` chooses, as in `{"email": "last"}`. Entities keep the numbers of `previous`, an earlier
    result. `review` is a file for the doubtful pairs, and `verdicts` takes it back once it is filled in.

    >>> names = ["Ada Lovelace", "Alan Turing", "Lovelace Ada"]
    >>> simidx.resolve({"name": names, "phone": ["555-0101", "555-0199", "5550101"]})["entity"]
    [1, 2, 1]
    """
    _arguments.check(resolve, keywords)
    if _is_index(data):
        with _opened(data, keywords) as (index, question):
            return index.resolve(**question)
    given = Input(data, keywords)
    return resolve_rows(given, given.keywords)


def _compared(data: Any, keywords: _arguments.Keywords) -> Input:
    """The data, with its vectors if those are what is compared."""
    given = Input(data, keywords)
    _vectors.supply(given, _vectors.encoder_of(keywords))
    return given


def _is_index(data: Any) -> bool:
    paths = paths_of(data) or []
    return isinstance(data, Index) or (len(paths) == 1 and _native.is_index(paths[0]))


@contextlib.contextmanager
def _opened(data: Any, keywords: _arguments.Keywords) -> Iterator[tuple[Index, dict[str, Any]]]:
    """An index or its folder, and the keywords that ask about it."""
    if isinstance(data, Index):
        yield data, dict(keywords)
        return
    opening = _arguments.only(_keywords.Open, keywords)
    opening.pop("threshold", None)
    [folder] = paths_of(data) or []
    with Index(folder, read_only=True, **opening) as index:
        yield index, {name: value for name, value in keywords.items() if name not in opening}


@contextlib.contextmanager
def _filled(
    data: Input, *, whole_rows: bool = False, numbered: bool = True, show: list[str] | None = None
) -> Iterator[tuple[_native.Index, _native.Options]]:
    """A temporary index of the data, and the options of the question."""
    rows = data.native()
    if isinstance(rows, _native.Table) and not rows and not data.is_bare and not data.keywords.get("text"):
        # Without rows, no column can be told to be the text, and any will do.
        data.keywords["text"] = rows.names()[:1]
    options = _arguments.options({**data.keywords, "show": show, "numbered": numbered})
    index = _native.Index.temporary(options, Watcher(data.keywords.get("progress")))
    report = index.fill(rows, options, whole_rows)
    tell(report["notes"])
    warn_of_rejected(report["rejected"])
    yield index, options
    # After an exception the index goes with its last job, which nobody need wait for.
    index.close(False)
