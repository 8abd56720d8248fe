"""The small values that an index answers with."""

from dataclasses import dataclass
from typing import NamedTuple


class Match(NamedTuple):
    """A document that resembles the one asked about."""

    id: str
    similarity: float


@dataclass(frozen=True, kw_only=True)
class Document:
    """A stored document. `source` is the file that it came from, and `columns` is its row, as text."""

    id: str
    text: str
    source: str
    columns: dict[str, str]


@dataclass(frozen=True, kw_only=True)
class Stats:
    """What an index holds, and the bytes that it takes on the disk."""

    documents: int
    distinct_texts: int
    batches: int
    bytes: int
    format_version: int
    analysis: int


@dataclass(frozen=True, kw_only=True)
class IngestReport:
    """What became of the rows. Each is counted in one of the fields from `added` to `empty`."""

    added: int
    repeated: int
    """Rows that an earlier ingest of the same content dealt with."""
    known: int
    """Rows whose id the index has already, with the same text."""
    conflicting: int
    """Rows skipped because the index has their id with another text."""
    unsampled: int
    rejected: int
    empty: int
    """Blank lines."""
    differing: int = 0
    """Of the known rows, those that differ from the stored row in other columns, which was kept."""
    copies: int
    """Of those added, the copies of a text that the index had already."""
    replaced: int
    featureless: int
    """Of those added, the ones with too few features to match anything."""
    missing: int
    """Of those added, the ones with a missing value in their text."""
    batch: int | None
    notes: tuple[str, ...]
