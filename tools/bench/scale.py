"""Time and memory by size, growth, queries and threads, on synthetic reviews."""

import filecmp
import os
import shutil
import statistics
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

import plot
import report
from corpus import Corpus, open_corpus
from process import Argument, Run, ingest_and_pairs, library, median_runs, simidx
from synthetic import TEXT_COLUMN, Generator

SMALL_INGESTS = 1_000
LIBRARY_QUERIES, PROCESS_QUERIES = 2_000, 100


@dataclass(frozen=True)
class Result:
    work: str
    measured: str


def short(rows: int) -> str:
    if rows % 10**6 == 0:
        return f"{rows // 10**6}m"
    return f"{rows // 1000}k" if rows % 1000 == 0 else str(rows)


class Bench:
    """Makes the files and indexes that the measurements need, each once."""

    def __init__(self, rows: int, repeat: int, data: Path, work: Path) -> None:
        self.rows, self.small, self.large, self.added = rows, rows * 3 // 10, rows * 3, rows // 100
        self.repeat, self.data, self.work = repeat, data, work
        self.builds: dict[str, Run] = {}
        self.by_size: dict[int, Run] = {}

    @cached_property
    def generator(self) -> Generator:
        return Generator(open_corpus(None, "text"), seed=0)

    def file(self, name: str, rows: int, skip: int = 0, template: bool = False) -> Path:
        path = self.data / f"{name}{short(rows)}.csv"
        if not path.exists():
            print(f"Generating {path}", file=sys.stderr)
            self.generator.write(path, rows, skip, template)
            os.sync()
        return path

    def index(self, name: str) -> Path:
        return self.work / f"{name}.index"

    def output(self, name: str) -> Path:
        return self.work / f"{name}.csv"

    def median(self, name: str, job: Callable[[], Run]) -> Run:
        self.builds[name] = median_runs({name: job}, self.repeat)[name]
        return self.builds[name]

    def build(self, name: str, file: Path, ingest: Sequence[Argument], pairs: Sequence[Argument]) -> Run:
        arguments = [file, "--text", TEXT_COLUMN, *ingest]
        return self.median(
            name, partial(ingest_and_pairs, self.index(name), self.output(name), arguments, pairs)
        )

    def default_build(self, rows: int) -> Run:
        if rows not in self.by_size:
            self.by_size[rows] = self.build(short(rows), self.file("syn_", rows), [], [])
        return self.by_size[rows]

    def spare_index(self) -> Path:
        """A fresh copy of the middle-sized index, to add to."""
        self.default_build(self.rows)
        spare = self.index("spare")
        if spare.exists():
            shutil.rmtree(spare)
        shutil.copytree(self.index(short(self.rows)), spare)
        os.sync()
        return spare

    def next_rows(self) -> Path:
        return self.file("syn_next", self.added, skip=self.rows)

    def describe(self, name: str) -> str:
        with self.output(name).open("rb") as file:
            pairs = sum(1 for _ in file) - 1
        run = self.builds[name]
        return f"{report.seconds(run)}, {report.memory(run)}, {pairs:,} pairs"


def size(bench: Bench) -> Iterator[Result]:
    for rows in (bench.small, bench.rows, bench.large):
        bench.default_build(rows)
        yield Result(f"{rows:,} rows", bench.describe(short(rows)))
    ratio = bench.by_size[bench.large].seconds / bench.by_size[bench.small].seconds
    work = f"{bench.small:,} → {bench.large:,} rows"
    yield Result(work, f"{ratio:.1f} times the time")


def memory(bench: Bench) -> Iterator[Result]:
    bench.default_build(bench.large)
    name, limit = f"{short(bench.large)} in 256M", ["--memory", "256M"]
    bench.build(name, bench.file("syn_", bench.large), limit, limit)
    same = filecmp.cmp(bench.output(name), bench.output(short(bench.large)), shallow=False)
    yield Result(
        f"{bench.large:,} rows, `--memory 256M`",
        f"{bench.describe(name)}; {'the same' if same else 'different'} output",
    )


def reviews(bench: Bench) -> Iterator[Result]:
    default = bench.default_build(bench.rows)
    ratio = (
        bench.build("reviews", bench.file("syn_", bench.rows), ["--preset", "reviews"], []).seconds
        / default.seconds
    )
    measured = f"{bench.describe('reviews')}; {ratio:.1f} times the default's time"
    yield Result(f"{bench.rows:,} rows, `--preset reviews`", measured)


def since(bench: Bench) -> Iterator[Result]:
    def add() -> Run:
        index = bench.spare_index()
        ingest = simidx("ingest", index, bench.next_rows())
        return ingest.then(simidx("pairs", index, "--since", 1, "-o", bench.output("since")))

    full = bench.default_build(bench.rows)
    share = bench.median("since", add).seconds / full.seconds
    yield Result(
        f"{bench.added:,} rows added to {bench.rows:,}, then `pairs --since`",
        f"{bench.describe('since')}; {share:.1%} of a full build and dump",
    )


def query_times(index: Path, queries: Path) -> str:
    arguments: list[Argument] = ["--file", queries, "--text", TEXT_COLUMN, "--limit", LIBRARY_QUERIES]
    library_times = library("query", index, *arguments).records()[0]
    texts = list(Corpus(queries, TEXT_COLUMN).texts())[:PROCESS_QUERIES]
    process = 1e3 * statistics.median(simidx("query", index, "-", stdin=text).seconds for text in texts)
    median, tail = library_times["median_us"], library_times["p99_us"]
    return f"median {median:.0f} µs in the library (p99 {tail:.0f}), {process:.1f} ms as a process"


def query(bench: Bench) -> Iterator[Result]:
    index = bench.spare_index()
    # From the middle of the index: each has at least itself to verify, and no more copies than is usual.
    queries = bench.work / "queries.csv"
    bench.generator.write(queries, min(LIBRARY_QUERIES, bench.rows // 2), skip=bench.rows // 2)
    yield Result(f"`query` on {bench.rows:,} documents", query_times(index, queries))

    header, *lines = bench.next_rows().read_bytes().splitlines(keepends=True)
    ingests, chunk = min(SMALL_INGESTS, len(lines)), bench.work / "chunk.csv"
    print(f"Running {ingests:,} small ingests", file=sys.stderr)
    seconds = []
    for number in range(ingests):
        chunk.write_bytes(b"".join([header, *lines[number::ingests]]))
        seconds.append(simidx("ingest", index, chunk).seconds)
    measured = query_times(index, queries)
    yield Result(
        f"the same after {ingests:,} small ingests, with no `compact`",
        f"{measured}; an ingest took {1e3 * statistics.mean(seconds):.0f} ms on average",
    )


def threads(bench: Bench) -> Iterator[Result]:
    file = bench.file("syn_", bench.small)
    one, two = (
        bench.build(name, file, ["--threads", count], ["--threads", count])
        for name, count in (("1 thread", 1), ("2 threads", 2))
    )
    ratio = one.seconds / two.seconds
    measured = f"{report.seconds(one)} → {report.seconds(two)}; {ratio:.2f} times as fast"
    yield Result(f"one thread → two, {bench.small:,} rows", measured)


MEASUREMENTS = {each.__name__: each for each in (size, memory, reviews, since, query, threads)}


def measure(bench: Bench, names: Sequence[str], plot_path: Path | None) -> None:
    results = []
    for name in names:
        for result in MEASUREMENTS[name](bench):
            print(f"{result.work}: {result.measured}", file=sys.stderr)
            results.append([result.work, result.measured])
    report.heading(
        "At scale",
        "Synthetic reviews from `tools/bench/synthetic.py`, of about 950 bytes a row. Whole processes, "
        f"`ingest` and then `pairs`, with default settings unless named; {report.runs_taken(bench.repeat)}.",
    )
    report.table(["work", "measured"], results)
    report.stage_shares(bench.builds)
    if plot_path:
        plot_path.write_text(plot.svg(bench.by_size))
