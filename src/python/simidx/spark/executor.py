"""What runs on the executors. It is sent to them whole, so it imports nothing else of the package."""

import importlib.util
import os
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain
from typing import IO, Any

PLUMBING = ("plumbing", "--format-version", "4")
NO_COMMAND = "there is no simidx here; install it on every node, or ship its binary with --files"
BYTES_A_BATCH = 4 << 20

Batch = Any


def find_command() -> list[str] | None:
    """A shipped binary comes first, then that of the Python package, then one on PATH."""
    # YARN and Kubernetes put shipped files in the working folder.
    shipped = [os.path.abspath("simidx")]
    # A Spark Connect client has no such files, and each version of Spark refuses in its own way.
    with suppress(Exception):
        from pyspark import SparkFiles

        shipped.insert(0, SparkFiles.get("simidx"))
    for path in shipped:
        if os.path.isfile(path) and os.access(path, os.X_OK):
            return [path]
    package = importlib.util.find_spec("simidx")
    folders = (package and package.submodule_search_locations) or []
    if any(os.path.isfile(os.path.join(folder, "__main__.py")) for folder in folders):
        return [sys.executable, "-m", "simidx"]
    on_path = shutil.which("simidx")
    return [on_path] if on_path else None


def pipe(step: str, plan: str, columns: Sequence[Sequence[str]], batches: Iterator[Batch]) -> Iterator[Batch]:
    """Pipes one column of lines through a step. `columns` has the names and types of its output."""
    first = next(batches, None)
    if first is None:
        return
    command = find_command()
    if command is None:
        raise RuntimeError(f"simidx failed on an executor: {NO_COMMAND}")
    failures: list[BaseException] = []
    with tempfile.TemporaryFile() as errors:
        arguments = [*command, *PLUMBING, "run", step]
        process = subprocess.Popen(arguments, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=errors)
        assert process.stdin and process.stdout
        feed = (process.stdin, plan, chain([first], batches), failures)
        feeder = threading.Thread(target=_feed, args=feed, daemon=True)
        feeder.start()
        try:
            while (lines := process.stdout.read(BYTES_A_BATCH) + process.stdout.readline()).endswith(b"\n"):
                yield from _parse(lines, columns)
            status = process.wait()
        finally:
            process.kill()
            process.stdout.close()
        if status != 0:
            errors.seek(0)
            said = " ".join(errors.read().decode(errors="replace").removeprefix("error: ").split())
            cause = (
                said or f"step {step} ended with status {status}; if it was killed, raise the memory overhead"
            )
            raise RuntimeError(f"simidx failed on an executor: {cause}")
    feeder.join()
    # To the step, input that broke off looks like input that ended.
    if failures:
        raise failures[0]


def _feed(stdin: IO[bytes], plan: str, batches: Iterator[Batch], failures: list[BaseException]) -> None:
    try:
        import pyarrow as pa
        import pyarrow.compute as pc

        with stdin:
            stdin.write(plan.encode() + b"\n")
            for batch in batches:
                if batch.num_rows:
                    lines = pc.replace_substring(batch.column(0).cast(pa.large_binary()), "\n", " ")
                    _, offsets, data = pc.binary_replace_slice(lines, 2**62, 2**62, "\n").buffers()
                    stdin.write(data[: memoryview(offsets).cast("B").cast("q")[batch.num_rows]])
    except BaseException as error:
        failures.append(error)


def _parse(lines: bytes, columns: Sequence[Sequence[str]]) -> list[Batch]:
    import pyarrow as pa
    from pyarrow import csv

    types = {"bigint": pa.int64(), "double": pa.float64(), "string": pa.string()}
    table = csv.read_csv(
        pa.BufferReader(lines),
        csv.ReadOptions(column_names=[name for name, _ in columns], block_size=len(lines), use_threads=False),
        csv.ParseOptions(delimiter="\t", quote_char=False),
        csv.ConvertOptions(column_types={name: types[kind] for name, kind in columns}, null_values=[]),
    )
    return list(table.to_batches())
