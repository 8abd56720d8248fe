"""simidx as a live index: single adds and `filter`, each beside its reference in the same run."""

import filecmp
import os
import shutil
import statistics
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path

import report
from corpus import Corpus
from process import Argument, Run, library, median_runs, python, simidx
from scale import LIBRARY_QUERIES, Bench
from synthetic import TEXT_COLUMN

DURABLE_ADDS = 5_000
NEVER = 10**9

Row = tuple[str, str, str]


def afresh(index: Path) -> Path:
    shutil.rmtree(index, ignore_errors=True)
    os.sync()
    return index


def mean_us(run: Run) -> float:
    return float(run.records()[0]["mean_us"])


def measure(kind: str, index: Path, corpus: Corpus, *options: Argument) -> float:
    return mean_us(library(kind, index, "--file", corpus.path, "--text", corpus.column, *options))


def medians(jobs: Mapping[str, Callable[[], float]], repeat: int) -> list[float]:
    """The jobs take turns, so that a busy spell slows them alike."""
    turns = [[job() for job in jobs.values()] for _ in range(repeat)]
    print(f"{', '.join(jobs)}: {[[round(each) for each in turn] for turn in turns]}", file=sys.stderr)
    return [statistics.median(figures) for figures in zip(*turns, strict=True)]


def bare_sync(path: Path) -> float:
    """The mean time in µs to append a review's worth of bytes to a file, and sync it."""
    with path.open("wb", buffering=0) as file:
        started = time.perf_counter()
        for _ in range(DURABLE_ADDS):
            file.write(b"x" * 1300)
            os.fdatasync(file.fileno())
        return 1e6 * (time.perf_counter() - started) / DURABLE_ADDS


def single_adds(corpus: Corpus, bench: Bench) -> Iterator[Row]:
    index = bench.index("live")
    jobs: dict[str, Callable[[], float]] = {
        "durable": lambda: measure("live", afresh(index), corpus, "--limit", DURABLE_ADDS),
        "fdatasync": partial(bare_sync, bench.work / "synced"),
        "deferred": lambda: measure("live", afresh(index), corpus, "--sync-every", NEVER),
        "gaoya": lambda: mean_us(python("gaoya_loop.py", corpus.path, corpus.column)),
    }
    durable, sync, deferred, gaoya = medians(jobs, bench.repeat)
    yield "a query, then a durable add", f"{durable:.0f} µs", f"a bare `fdatasync`: {sync:.0f} µs"
    yield (
        "the same with deferred sync, for every row",
        f"{deferred:.0f} µs",
        f"{report.versioned('gaoya')} in memory: {gaoya:.0f} µs, {gaoya / deferred:.1f} times as long",
    )


def filtering(corpus: Corpus, bench: Bench) -> Iterator[Row]:
    index = bench.index("live")
    rows: list[Argument] = [corpus.path, "--text", corpus.column]
    ours, theirs = bench.output("filtered"), bench.output("deduplicated")
    jobs = {
        "filter": lambda: simidx("filter", afresh(index), *rows, "--add", "-o", ours),
        "dedup": lambda: simidx("ingest", afresh(index), *rows).then(simidx("dedup", index, "-o", theirs)),
    }
    runs = median_runs(jobs, bench.repeat)
    same = "the same" if filecmp.cmp(ours, theirs, shallow=False) else "other"
    reference = f"`ingest` and `dedup`: {report.seconds(runs['dedup'])}, {same} rows"
    yield "`filter --add` into a new index", report.seconds(runs["filter"]), reference


def after_many_adds(bench: Bench) -> Iterator[Row]:
    rows = Corpus(bench.file("syn_", bench.rows), TEXT_COLUMN)
    more = Corpus(bench.next_rows(), TEXT_COLUMN)
    single, bulk = afresh(bench.index("single")), afresh(bench.index("bulk"))
    measure("live", single, rows, "--no-query", "--sync-every", NEVER)
    simidx("ingest", bulk, rows.path, "--text", TEXT_COLUMN, "--keep", "none")
    works: dict[str, Callable[[Path], float]] = {
        "opening a reader": lambda index: mean_us(library("open", index)),
        "a query": lambda index: measure("query", index, more, "--limit", LIBRARY_QUERIES),
        "a durable add": lambda index: measure("live", index, more, "--no-query", "--limit", 1_000),
    }
    for work, job in works.items():
        ours, theirs = medians({work: partial(job, single), "bulk": partial(job, bulk)}, bench.repeat)
        yield f"{work}, after {bench.rows:,} single adds", f"{ours:,.0f} µs", f"in bulk: {theirs:,.0f} µs"


def compare(corpus: Corpus, bench: Bench) -> None:
    rows = [*single_adds(corpus, bench), *filtering(corpus, bench), *after_many_adds(bench)]
    report.heading(
        "A live index",
        f"{corpus.path.name}, and synthetic reviews for the last three. Times in µs are means in the "
        f"library, with packing and merging counted in; {report.runs_taken(bench.repeat)}.",
    )
    report.table(["work", "simidx", "beside"], rows)
