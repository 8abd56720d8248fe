"""Near-duplicates in lists, files and tables, with exact scores and a stated recall.

>>> import simidx
>>> reviews = ["Quiet room, kind staff.", "Far from the beach.", "Quiet room, kind staff!"]
>>> list(simidx.pairs(reviews))
[Row(row_a=0, row_b=2, similarity=0.9)]
>>> simidx.dedup(reviews)
['Quiet room, kind staff.', 'Far from the beach.']

`pairs`, `clusters`, `dedup`, `trim` and `link` answer one question.
An `Index` keeps documents as they arrive.
"""

from ._errors import (
    ConflictError,
    DamagedError,
    Error,
    FileError,
    InputError,
    InUseError,
    NotAnIndexError,
    NotFoundError,
    UsageError,
)
from ._functions import clusters, dedup, link, pairs, resolve, trim
from ._index import Index
from ._native import __version__
from ._records import Document, IngestReport, Match, Stats
from ._table import Table

__all__ = [
    "ConflictError",
    "DamagedError",
    "Document",
    "Error",
    "FileError",
    "InUseError",
    "Index",
    "IngestReport",
    "InputError",
    "Match",
    "NotAnIndexError",
    "NotFoundError",
    "Stats",
    "Table",
    "UsageError",
    "__version__",
    "clusters",
    "dedup",
    "link",
    "pairs",
    "resolve",
    "trim",
]
