"""The index that lasts."""

from __future__ import annotations

import atexit
import os
import pathlib
import threading
import weakref
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, NoReturn

from . import _arguments, _keywords, _native, _vectors
from ._columns import is_missing
from ._errors import ArgumentError, UsageError
from ._input import Input, labels_of
from ._matching import asks_for_fields, link_rows, resolve_rows
from ._preview import Preview
from ._progress import Watcher, log, tell, warn_of_rejected
from ._records import Document, IngestReport, Match, Stats
from ._results import Side, to_show, with_rows
from ._sources import TEXT, to_list
from ._table import Table

if TYPE_CHECKING:
    from typing_extensions import Self, Unpack

_NO_OPTIONS = _arguments.options({})
_open_indexes: weakref.WeakSet[_native.Index] = weakref.WeakSet()


@atexit.register
def _close_all() -> None:
    """RocksDB's own statics go when the process ends, so no index may be at work by then."""
    for index in list(_open_indexes):
        index.close(True)


class Index:
    """A near-duplicate index in a folder, which is opened or created.

    The keywords are the settings of a new index; an existing one refuses any that contradict its own. There
    is one writer at a time, and any number of readers with `read_only`. Threads may share an index.

    An index compares vectors if its first rows come with `vector` or `model`. A `model` that is given
    here embeds the texts of every call.

    >>> with simidx.Index("reviews.idx", shingle="words:2") as index:
    ...     index.add(["a quiet room with a fine view", "far from the beach"])
    ...     index.query("A quiet room, with a fine view!")
    ['1', '2']
    [Match(id='1', similarity=1.0)]
    """

    @_arguments.takes(_keywords.OpenIndex)
    def __init__(
        self, path: _keywords.Path, *, read_only: bool = False, **keywords: Unpack[_keywords.OpenIndex]
    ) -> None:
        _arguments.check(Index.__init__, keywords)
        if not isinstance(path, str | os.PathLike):
            raise ArgumentError(f"an index's path cannot be of type {type(path).__name__}; name a folder")
        # The index must not move when a notebook changes its working folder.
        self._path = pathlib.Path(path).expanduser().absolute()
        is_migrated = not read_only and _native.Index.has_earlier_format(self._path)
        self._keywords: dict[str, Any] = dict(keywords)
        self._read_only, self._defers_sync, self._converting = bool(read_only), False, threading.Lock()
        encoder = _vectors.encoder_of(keywords)
        model = encoder.name if encoder else keywords.get("vector_model")
        is_new = not _native.Index.exists(self._path)
        self._open(self._keywords, for_vectors=is_new and model is not None)
        try:
            if model is not None:
                self._check_model(model)
        except UsageError:
            self.close()
            raise
        if is_migrated:
            log.warning("%s now has this release's format, which earlier releases cannot open.", self._path)

    def _open(self, keywords: _arguments.Keywords, *, for_vectors: bool) -> None:
        options = _arguments.options({**keywords, "for_vectors": for_vectors})
        self._native = _native.Index.open(
            self._path, self._read_only, options, Watcher(keywords.get("progress"))
        )
        _open_indexes.add(self._native)

    def _expect_vectors(self) -> None:
        """An index that has never had a row, and has no settings of text, is made again as one of vectors."""
        with self._converting:
            if self._read_only or self._native.compares_vectors():
                return
            if self._native.discard_if_unused(_arguments.options(self._keywords)):
                self._open(self._keywords, for_vectors=True)
                self._native.set_deferred_sync(self._defers_sync)

    def _check_model(self, model: str) -> None:
        self._expect_vectors()
        stored = _vectors.stored_in(self._native)
        if stored is None:
            raise UsageError(_vectors.COMPARES_TEXTS)
        _vectors.check_model(model, stored)

    def _with_vectors(self, given: Input) -> Input:
        """Gives the rows their vectors, if the index compares those."""
        if _vectors.has_vectors(given):
            self._expect_vectors()
        _vectors.supply_to_index(given, self._native, self._keywords)
        return given

    @property
    def path(self) -> pathlib.Path:
        return self._path

    @property
    def settings(self) -> dict[str, str]:
        """The settings that the index was created with, in the words of `simidx stats`."""
        return {name.replace("-", "_"): value for name, value in self._native.settings()}

    @property
    def closed(self) -> bool:
        return self._native.is_closed()

    def close(self) -> None:
        """Syncs what was deferred, and lets another writer in. It waits for other threads' calls."""
        self._native.close(False)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __len__(self) -> int:
        return self._native.stats()["documents"]

    def __contains__(self, id: object) -> bool:
        return self._native.contains(str(id))

    def __repr__(self) -> str:
        return (
            f"<simidx.Index {str(self._path)!r}, {'closed' if self.closed else f'{len(self):,} documents'}>"
        )

    def __reduce__(self) -> NoReturn:
        raise ArgumentError(
            "an open index cannot be pickled; send its path, and open that with read_only=True"
        )

    def add(
        self,
        texts: Iterable[str | None] | None = None,
        *,
        vector: Any = None,
        model: Any = None,
        ids: Iterable[str | int] | None = None,
        on_conflict: Literal["error", "skip", "replace"] = "error",
    ) -> list[str]:
        """Adds texts as one batch, and returns their ids. Without `ids` they are numbered from 1.

        `vector` is an array with a row for each. The texts are then only shown, and may be left out.

        >>> with simidx.Index("added.idx") as index:
        ...     index.add(["green tea"], ids=["t1"]), "t1" in index, len(index)
        (['t1'], True, 1)
        """
        if vector is None and getattr(texts, "ndim", 0) == 2 and not hasattr(texts, "columns"):
            texts, vector = None, texts
        if texts is None and vector is None:
            raise ArgumentError("add takes a list of texts, or vector=")
        if isinstance(vector, str | os.PathLike):
            raise ArgumentError("add takes an array as vector=; ingest takes a column or a file")
        texts = [None] * len(vector) if texts is None else texts
        strings = ["" if is_missing(text) else text for text in _each(texts)]
        for row, text in enumerate(strings):
            if not isinstance(text, str):
                problem = f"text {row} is of type {type(text).__name__}"
                raise ArgumentError(f"{problem}; add takes strings, and ingest takes tables")
        names = None if ids is None else _spelt_ids(ids)
        if names is not None and len(names) != len(strings):
            raise UsageError(f"there are {len(strings)} texts and {len(names)} ids; give each text one")
        if vector is not None or model is not None or self._native.compares_vectors():
            columns = {} if names is None else {"id": "id", "text": TEXT}
            keywords = {**columns, "vector": vector, "model": model, "on_conflict": on_conflict}
            given = self._with_vectors(
                Input(strings if names is None else {"id": names, TEXT: strings}, keywords)
            )
            numbers = self._native.add_rows(given.native(), _arguments.options(given.keywords))
            return numbers if names is None else names
        if names is None:
            return self._native.add(strings)
        self._native.add_with_ids(names, strings, _arguments.options({"on_conflict": on_conflict}))
        return names

    @_arguments.takes(_keywords.Ingest)
    def ingest(self, data: Any, **keywords: Unpack[_keywords.Ingest]) -> IngestReport:
        """Adds the rows of a table or of files, as one batch. Repeating it finishes it, or adds nothing.

        >>> chunk = {"key": ["a", "b"], "body": ["green tea", "red wool scarf"]}
        >>> with simidx.Index("chunks.idx") as index:
        ...     [index.ingest(chunk, text="body", id="key").added for _ in range(2)]
        [2, 0]
        """
        _arguments.check(Index.ingest, keywords)
        given = self._with_vectors(Input(data, keywords))
        rows = given.native(whole_rows=given.keywords.get("keep") is None)
        report = self._native.ingest(rows, _arguments.options(given.keywords))
        warn_of_rejected(report["rejected"])
        return IngestReport(**{**report, "notes": tell([*given.notes, *report["notes"]])})

    @_arguments.takes(_keywords.Query)
    def query(
        self,
        text: Any = None,
        *,
        id: str | int | None = None,
        vector: Any = None,
        **keywords: Unpack[_keywords.Query],
    ) -> list[Match]:
        """The documents that resemble a text, a vector, or the document with an `id`: the best first."""
        options = _NO_OPTIONS
        if keywords:
            _arguments.check(Index.query, keywords)
            options = _arguments.options(keywords)
        if [text is None, id is None, vector is None].count(False) != 1:
            raise ArgumentError(_vectors.ONE_QUERY)
        if id is not None:
            found = self._native.query(str(id), True, options)
        elif isinstance(text, str) and keywords.get("model") is None and not self._native.compares_vectors():
            found = self._native.query(text, False, options)
        else:
            subject = text if vector is None else vector
            if isinstance(text, str) or _vectors.one_vector(subject) is not None:
                self._expect_vectors()
            spelt = _vectors.spelt_query(subject, vector is None, keywords, self._native, self._keywords)
            found = self._native.query(spelt, False, options) if spelt else []
        return [Match(*match) for match in found]

    @_arguments.takes(_keywords.Filter)
    def filter(
        self,
        data: Any,
        *,
        add: bool = False,
        invert: bool = False,
        removed: bool = False,
        show: _keywords.Names | None = None,
        **keywords: Unpack[_keywords.Filter],
    ) -> Any:
        """The data's own rows that resemble nothing here, or with `invert` those that do.

        With `add`, each row that passes is added, so later rows are checked against it too. With `removed`,
        the result is a pair: those rows, and a table of the others. It has each one's `row`, from 0, and the
        `id` and `similarity` of its best match, and what `show` names of that match.

        >>> with simidx.Index("seen.idx") as index:
        ...     index.filter(["green tea", "Green tea!"], add=True), index.filter(["GREEN TEA", "oolong"])
        (['green tea'], ['oolong'])
        """
        _arguments.check(Index.filter, keywords)
        if show is not None and not removed:
            raise UsageError("show= adds columns to the table of removed rows; pass removed=True")
        given = self._with_vectors(Input(data, keywords))
        rows = given.native(whole_rows=add and given.keywords.get("keep") is None)
        shown = _arguments.split_names({"show": show}, [])
        options = _arguments.options({**given.keywords, **shown, "add": add, "invert": invert})
        if isinstance(rows, list):
            answer, others = self._native.filter_files(rows, options, bool(removed))
            kept = _table(answer)
        else:
            assert given.source
            mask, notes, others = self._native.filter_table(rows, options, bool(removed))
            tell(notes)
            kept = given.source.rows(mask)
        if others is None:
            return kept
        matches = others.select(list(enumerate(others.names()))[1:])
        return kept, given.result(_native.Table.beside([others.rows(0, "row"), matches]), ())

    @_arguments.takes(_keywords.Pairs)
    def pairs(self, **keywords: Unpack[_keywords.Pairs]) -> Table:
        """Every pair of similar documents, the most similar first: `id_a`, `id_b`, `similarity`."""
        found, notes = self._native.pairs(_question(Index.pairs, keywords))
        table = Table(found, tell(notes))
        Preview(self._native, found, are_rows=False).attach_to(table)
        return table

    @_arguments.takes(_keywords.Pairs)
    def clusters(self, **keywords: Unpack[_keywords.Pairs]) -> Table:
        """The groups that similar pairs connect: `cluster`, `id`."""
        return _table(self._native.clusters(_question(Index.clusters, keywords)))

    @_arguments.takes(_keywords.Dedup)
    def dedup(self, *, mark: bool = False, **keywords: Unpack[_keywords.Dedup]) -> Table:
        """The stored rows less their near-duplicates, as `simidx.dedup` has it. The index is not changed."""
        return _table(self._native.dedup(_question(Index.dedup, keywords), bool(mark)))

    @_arguments.takes(_keywords.Trim)
    def trim(self, *, against: Any = None, removed: bool = False, **keywords: Unpack[_keywords.Trim]) -> Any:
        """The stored rows less their repeated passages, as `simidx.trim` has it. The index is not changed."""
        _arguments.check(Index.trim, keywords)
        reference, named = reference_of(against, _arguments.split_names(keywords, []))
        trimmed = self._native.trim(None, reference, _arguments.options(named), bool(removed))
        rows = Table(trimmed["rows"], tell(trimmed["notes"]))
        return (rows, Table(trimmed["cuts"])) if removed else rows

    @_arguments.takes(_keywords.Link)
    def link(
        self,
        left: Any,
        *,
        one_to_one: bool = False,
        matched: bool = False,
        truth: Any = None,
        **keywords: Unpack[_keywords.Link],
    ) -> Any:
        """For each row of `left`, its best match here: `row_left`, `id_right`, `similarity`."""
        _arguments.check(Index.link, keywords)
        given = Input(left, keywords, is_one_side=True)
        given.refuse_columns()
        if asks_for_fields(keywords, given.is_bare):
            return link_rows(
                given, self._native, {"one_to_one": one_to_one, "matched": matched, "truth": truth}
            )
        self._with_vectors(given)
        return link_to(self._native, [Side("_left", given), Side("_right", None)], one_to_one, matched, truth)

    @_arguments.takes(_keywords.Resolve)
    def resolve(self, **keywords: Unpack[_keywords.Resolve]) -> Any:
        """The entity of each stored row, as `simidx.resolve` has it: `id`, `entity`, `confidence`."""
        _arguments.check(Index.resolve, keywords)
        return resolve_rows(self._native, _arguments.split_names(keywords, []))

    @_arguments.takes(_keywords.Eval)
    def eval(
        self,
        *,
        truth: Any = None,
        sample: int = 20_000,
        seed: int = 0,
        **keywords: Unpack[_keywords.Eval],
    ) -> Table:
        """Measures recall against an exact search of a sample, or precision and recall against `truth`.

        `truth` is a file or a table: of the pairs of ids that match, or of ids and their entities.
        """
        if sample < 1 or seed < 0:
            raise UsageError("sample= must be 1 or more, and seed= 0 or more")
        return _table(self._native.eval(_question(Index.eval, keywords), labels_of(truth), sample, seed))

    @_arguments.takes(_keywords.Asking)
    def report(self, path: _keywords.Path, **keywords: Unpack[_keywords.Asking]) -> None:
        """Writes one HTML page about the pairs and clusters, which needs no network."""
        self._native.report(path, _question(Index.report, keywords))

    def document(self, id: str | int) -> Document | None:
        """The document with this id, if there is one."""
        found = self._native.document(str(id))
        if found is None:
            return None
        return Document(
            id=str(id), text=found["text"], source=found["source"], columns=dict(found["columns"])
        )

    def delete(
        self,
        ids: Iterable[str | int] | str | int | None = None,
        *,
        where: Mapping[str, object] | None = None,
        ids_from: _keywords.Path | None = None,
        batch: int | None = None,
        force: bool = False,
    ) -> int:
        """Deletes documents, and returns how many. Their data stays readable on the disk until `compact`.

        Name them by `ids`, by a file of ids, or by the values that they have in the columns of `where`.
        `batch` undoes an ingest, and brings back the documents that it replaced. If `compact` has removed
        those, it is refused without `force`.

        >>> with simidx.Index("staff.idx") as index:
        ...     _ = index.ingest({"team": ["a", "b", "a"], "text": ["tea", "wool", "oak"]}, text="text")
        ...     index.delete(where={"team": "a"}), len(index)
        (2, 1)
        """
        if sum(given is not None for given in (ids, where, ids_from, batch)) != 1:
            raise ArgumentError("delete takes a list of ids, or one of where=, ids_from= and batch=")
        if force and batch is None:
            raise ArgumentError("force= only applies to batch=; leave it out")
        if ids is not None:
            deleted, notes = self._native.delete(_spelt_ids(ids))
        elif where is not None:
            deleted, notes = self._native.delete_where(_spelt_conditions(where))
        elif ids_from is not None:
            deleted, notes = self._native.delete_ids_from(pathlib.Path(ids_from).expanduser())
        elif isinstance(batch, int) and 0 <= batch < 2**32:
            deleted, notes = self._native.delete_batch(batch, bool(force))
        else:
            raise ArgumentError("batch= takes a batch's number")
        tell(notes)
        return deleted

    def compact(self) -> None:
        """Merges the index's parts, and erases what was deleted or replaced, which no undo can bring back."""
        self._native.compact()

    def check(self) -> None:
        """Reads the whole index, and raises `DamagedError` if any of it is wrong."""
        self._native.check()

    def backup(self, destination: _keywords.Path) -> None:
        """Copies the index as it is now to a new folder, which is then an index."""
        self._native.backup(destination)

    def stats(self) -> Stats:
        """What the index holds."""
        return Stats(**self._native.stats())

    def refresh(self) -> None:
        """Lets a reader see what has been written since it was opened."""
        self._native.refresh()

    def set_deferred_sync(self, defers: bool) -> None:
        """Lets adds return before they are synced. A power cut can then lose those since the last `sync`."""
        self._native.set_deferred_sync(bool(defers))
        self._defers_sync = bool(defers)

    def sync(self) -> None:
        """Makes every add so far durable."""
        self._native.sync()


def link_to(right: _native.Index, sides: Sequence[Side], one_to_one: bool, matched: bool, truth: Any) -> Any:
    left = sides[0].data
    assert left
    keywords = {**left.keywords, "numbered": truth is None}
    keywords["top"] = 1 if keywords.get("top") is None else keywords["top"]
    if truth is None:
        keywords["show"] = to_show(left.keywords, sides)
    found, notes = right.link(
        left.native(), _arguments.options(keywords), bool(one_to_one), bool(matched), labels_of(truth)
    )
    return left.result(with_rows(found, left.keywords, sides) if truth is None else found, tell(notes))


def reference_of(
    against: Any, keywords: _arguments.Keywords
) -> tuple[_native.Table | list[str] | None, _arguments.Keywords]:
    """What a trim is against, as the native module takes it, and the keywords with the names of its text."""
    if against is None or isinstance(against, Index):
        return None if against is None else [str(against.path)], keywords
    reference = Input(against, {"text": keywords.get("against_text")})
    text = [TEXT] if reference.is_bare else reference.keywords["text"]
    return reference.native(whole_rows=True), {**keywords, "against_text": text}


def _question(method: Any, keywords: _arguments.Keywords) -> _native.Options:
    _arguments.check(method, keywords)
    return _arguments.options(_arguments.split_names(keywords, []))


def _table(answer: tuple[_native.Table, list[str]]) -> Table:
    return Table(answer[0], tell(answer[1]))


def _each(values: Any) -> list[Any]:
    if hasattr(values, "columns") or isinstance(values, dict):
        raise ArgumentError("this is a table; give one of its columns, or use ingest")
    return [values] if isinstance(values, str) or not isinstance(values, Iterable) else to_list(values)


def _spelt_ids(ids: Any) -> list[str]:
    values = _each(ids)
    for row, value in enumerate(values):
        if is_missing(value):
            raise UsageError(f"id {row} is missing; give a string or an integer")
    return list(map(str, values))


def _spelt_conditions(where: Mapping[str, object]) -> list[tuple[str, str]]:
    """Each column, with its value as the index stores it."""
    if not isinstance(where, Mapping):
        raise ArgumentError("where= takes a dict from columns to values, such as {'user': 'ann'}")
    conditions = []
    for column, value in where.items():
        if isinstance(value, Iterable) and not isinstance(value, str):
            raise ArgumentError(f"where= takes one value for {column!r}; call delete once for each")
        spelt = "" if is_missing(value) else str(value)
        is_boolean = not isinstance(value, str) and spelt in ("True", "False")
        conditions.append((str(column), spelt.lower() if is_boolean else spelt))
    return conditions
