"""Adds a column of embedding vectors to a table, for the option --vector of the simidx command."""

import argparse
import contextlib
import logging
import os
import re
import sys
from collections.abc import Iterator
from typing import Any, BinaryIO

from .. import _arguments, _native, embed
from .._encoders import Encoder
from .._errors import Error, InputError
from .._progress import Watcher, log, tell

# The key in the column's metadata from which an index learns the model's name.
_MODEL_KEY = "simidx.model"
_INT96_KEY = b"simidx.int96"
_ROW_GROUP_BYTES = 32 << 20


def _parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m simidx.embed", description=__doc__)
    option = parser.add_argument
    option("files", nargs="+", metavar="FILE", help="in any format that simidx reads")
    option("--text", metavar="COL[,COL]", help="what to embed (default: the column that holds the prose)")
    option("--model", required=True, metavar="NAME", help="a model of the Hugging Face hub, or its folder")
    option("-o", "--output", required=True, metavar="OUT.parquet")
    option("--column", default="vector", metavar="NAME", help="the new column (default: vector)")
    option("--threads", type=int, metavar="N", help="default: one for each core")
    option("-q", "--quiet", action="store_true", help="print only warnings and errors")
    option = parser.add_argument_group("reading, as in the simidx command").add_argument
    for name in ("--limit", "--delimiter", "--encoding", "--header-line", "--member", "--sheet", "--rejects"):
        option(name)
    option("--on-error", choices=["stop", "skip"])
    option("--no-header", action="store_true")
    option("--lines", action="store_true")
    arguments = parser.parse_args()
    if not arguments.output.lower().endswith((".parquet", ".pq")):
        parser.error("the output is Parquet; give it a name that ends in .parquet")
    return arguments


@contextlib.contextmanager
def _written_whole(path: str) -> Iterator[BinaryIO]:
    """The file gets its name only when it is complete."""
    partial = f"{path}.{os.getpid()}.partial"
    try:
        with open(partial, "wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(partial, path)
    finally:
        with contextlib.suppress(FileNotFoundError):
            os.unlink(partial)


def _read(arguments: argparse.Namespace) -> tuple[_native.Table, list[str]]:
    """The whole rows, and the text of each."""
    keywords = {name: value for name, value in vars(arguments).items() if name != "files"}
    options = _arguments.options(_arguments.split_names(keywords, []))
    index = _native.Index.temporary(options, Watcher(False if arguments.quiet else None))
    texts, notes, rows = index.read_texts(arguments.files, options, True)
    assert rows is not None
    tell(notes)
    if _native.find_column(rows.names(), arguments.column) is not None:
        raise InputError(f"the rows have a column {arguments.column!r} already; name another with --column")
    return rows, texts


def _write(rows: _native.Table, vectors: Any, column: str, model: str, file: BinaryIO) -> None:
    import pyarrow.parquet

    length = vectors.shape[1]
    array = pyarrow.FixedSizeListArray.from_arrays(vectors.reshape(-1), length)
    field = pyarrow.field(column, array.type, metadata={_MODEL_KEY: model})
    table = pyarrow.table(rows).append_column(field, array)
    # Spark writes its timestamps as INT96, and cannot read them as the nanoseconds that they would become.
    has_int96 = any(_INT96_KEY in (it.metadata or {}) for it in table.schema)
    group_rows = _ROW_GROUP_BYTES // (4 * length) + 1
    pyarrow.parquet.write_table(table, file, group_rows, use_deprecated_int96_timestamps=has_int96)


def _run(arguments: argparse.Namespace) -> None:
    model = embed.Model(arguments.model, threads=arguments.threads)
    import numpy

    with _written_whole(arguments.output) as file:
        rows, texts = _read(arguments)
        embedded = Encoder(model, progress=False if arguments.quiet else None).embed(texts)
        vectors = numpy.load(embedded.path, mmap_mode="r" if texts else None)
        _write(rows, vectors, arguments.column, model.name, file)
    blank = len(texts) - int(vectors.any(axis=1).sum())
    log.info(
        "%s has %s rows, with vectors of %d numbers from %s%s",
        *(arguments.output, f"{len(texts):,}", vectors.shape[1], model.name),
        f"; {blank:,} without a text got zeros, which match nothing" if blank else "",
    )


class _Formatter(logging.Formatter):
    """The package's messages spell options as Python's keywords."""

    def format(self, record: logging.LogRecord) -> str:
        keyword = r"\b(text|limit|delimiter|encoding|header_line|member|sheet|rejects|on_error)="
        message = re.sub(keyword, lambda found: f"--{found[1].replace('_', '-')} ", record.getMessage())
        return "simidx.embed: " + message.replace("  ", " ")


def main() -> int:
    arguments = _parse_arguments()
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter())
    log.addHandler(handler)
    log.setLevel(logging.WARNING if arguments.quiet else logging.INFO)
    try:
        _run(arguments)
    except (Error, OSError) as error:
        log.error("%s", error)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(main())
