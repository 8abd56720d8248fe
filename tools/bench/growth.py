"""Every job at one size and at ten times that, on ordinary rows and on near-copies."""

import csv
import os
import random
import shutil
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

import people
import places
import report
from builds import Build, finished, race
from process import Argument, Run
from scale import Bench, short
from synthetic import TEXT_COLUMN

ORDINARY, NEAR_COPIES = "ordinary", "near-copies"
NUMBER_COLUMN = "review/time"
DIMENSIONS = 384
TEXT = (
    "The parcel came two days after we had ordered it, well packed and with a note from the shop. The book "
    "itself is as it was described: a few marks in pencil, a tight binding, and no page missing. We have "
    "bought from this seller before, and will gladly do so again when the next volume comes out. Order"
)
PERSON = ["Maren", "Tolliver", "1971-04-18", "12 Harbour Lane", "Wendlesby", "WE4 7K", "07700900123"]
READING: dict[str, list[Argument]] = {
    "texts": ["--text", TEXT_COLUMN],
    "names": ["--text", places.COLUMN],
    "people": ["--id", "id"],
    "vectors": ["--vector", "vector"],
}


@dataclass(frozen=True)
class Job:
    """In its command, FILE and OTHER are tables of one size, INDEX is FILE's, and NEW is a free path."""

    command: str
    data: str = "texts"
    rows: int = 10_000
    """The smaller size, if `--rows` has its default."""
    near_copies: int | None = None
    """The same for near-copies, where it differs. It is 0 if each pair of them would be written."""

    def size(self, kind: str, bench: Bench) -> int:
        rows = self.near_copies if kind == NEAR_COPIES and self.near_copies is not None else self.rows
        return rows and max(rows * bench.rows // 10**6, 10)


JOBS = {
    "ingest": Job("ingest NEW FILE"),
    "pairs": Job("pairs FILE", near_copies=0),
    "pairs-top": Job("pairs FILE --top 20", near_copies=500),
    "pairs-top-exact": Job("pairs FILE --top 20 --method exact", rows=5_000, near_copies=2_000),
    "pairs-exact": Job("pairs FILE --method exact", rows=5_000, near_copies=0),
    "pairs-catalog": Job("pairs FILE --preset catalog", rows=5_000, near_copies=0),
    "pairs-overlap": Job("pairs FILE --preset overlap", near_copies=0),
    "pairs-spilled": Job("pairs FILE --preset overlap --memory 128M", rows=30_000, near_copies=0),
    "clusters": Job("clusters FILE"),
    "clusters-overlap": Job("clusters FILE --preset overlap"),
    "dedup": Job("dedup FILE"),
    "dedup-last": Job("dedup FILE --prefer last"),
    "dedup-longest": Job("dedup FILE --prefer longest"),
    "dedup-max": Job(f"dedup FILE --prefer max:{NUMBER_COLUMN}"),
    "dedup-strict": Job("dedup FILE --threshold 0.99"),
    "dedup-exact": Job("dedup FILE --method exact", rows=5_000),
    "dedup-catalog": Job("dedup FILE --preset catalog", rows=5_000),
    "dedup-overlap": Job("dedup FILE --preset overlap"),
    "query": Job("query INDEX --file OTHER --top 3"),
    "filter": Job("filter INDEX OTHER"),
    "filter-add": Job("filter NEW FILE --add"),
    "link-reposts": Job("link OTHER FILE --preset reposts"),
    "link-overlap": Job("link OTHER FILE --preset overlap", near_copies=500),
    "one-to-one-reposts": Job("link OTHER FILE --preset reposts --one-to-one", near_copies=500),
    "link-names": Job("link OTHER FILE", "names", 5_000, near_copies=1_000),
    "one-to-one": Job("link OTHER FILE --one-to-one", "names", 5_000, near_copies=1_000),
    "eval-recall": Job("eval INDEX", near_copies=1_000),
    "eval-sample": Job("eval INDEX --sample 200"),
    "report": Job("report FILE", near_copies=500),
    "stats": Job("stats INDEX"),
    "check": Job("check INDEX"),
    "backup": Job("backup INDEX NEW"),
    "delete": Job("delete INDEX --batch 1"),
    "compact": Job("compact INDEX"),
    "trim": Job("trim FILE"),
    "resolve": Job("resolve FILE", "people"),
    "resolve-across": Job(f"resolve FILE --fields {','.join(people.COLUMNS)} --across id", "people"),
    "link-fields": Job("link OTHER FILE --fields all", "people", 5_000),
    "pairs-vectors": Job("pairs FILE", "vectors", 5_000, near_copies=0),
    "dedup-vectors": Job("dedup FILE", "vectors", 5_000),
    "link-vectors": Job("link OTHER FILE", "vectors", 2_000, near_copies=1_000),
}
WITHOUT_OUTPUT = ("ingest", "stats", "check", "backup", "delete", "compact")


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([header, *rows])


class Tables:
    """Makes each table once. The other table of a size has the rows that follow those of the first."""

    def __init__(self, bench: Bench) -> None:
        self.bench = bench

    def file(self, data: str, kind: str, rows: int, is_other: bool) -> Path:
        name = f"growth_{data}_{kind}_{short(rows)}{'_other' * is_other}"
        path = self.bench.data / f"{name}.{'parquet' if data == 'vectors' else 'csv'}"
        if not path.exists():
            print(f"Generating {path}", file=sys.stderr)
            write = {"texts": self.texts, "names": self.names, "people": self.people, "vectors": self.vectors}
            unfinished = path.with_suffix(".partial")
            write[data](unfinished, kind, range(rows * is_other, rows * is_other + rows))
            unfinished.replace(path)
        return path

    @cached_property
    def places(self) -> list[str]:
        return places.names()

    def texts(self, path: Path, kind: str, rows: range) -> None:
        if kind == ORDINARY:
            self.bench.generator.write(path, len(rows), rows.start)
        else:
            values = ([f"{TEXT} x{row}q", row * 919 % 1000] for row in rows)
            write_csv(path, [TEXT_COLUMN, NUMBER_COLUMN], values)

    def names(self, path: Path, kind: str, rows: range) -> None:
        if kind == ORDINARY:
            places.write(path, self.places[rows.start : rows.stop])
        else:
            places.write(path, [f"Wendlesby Harbour Station x{row}q" for row in rows])

    def people(self, path: Path, kind: str, rows: range) -> None:
        if kind == ORDINARY:
            people.write(self.bench.work / "people", 2 * len(rows))
            with (self.bench.work / "people/rows.csv").open(newline="") as file:
                header, *entries = csv.reader(file)
            write_csv(path, header, entries[rows.start : rows.stop])
        else:
            rng = random.Random(rows.start)
            values = ([row, *people.entry(PERSON, PERSON, rng)] for row in rows)
            write_csv(path, ["id", *people.COLUMNS], values)

    def vectors(self, path: Path, kind: str, rows: range) -> None:
        """Each is a little off its original. Of ordinary rows, about a fifth share theirs with another."""
        count = 5 * len(rows) if kind == ORDINARY else 1
        originals = np.random.default_rng(0).standard_normal((count, DIMENSIONS), np.float32)
        rng = np.random.default_rng(1 + rows.start)
        noise = rng.standard_normal((len(rows), DIMENSIONS), np.float32)
        vectors = originals[rng.integers(count, size=len(rows))] + np.float32(0.15) * noise
        column = pa.FixedSizeListArray.from_arrays(vectors.ravel(), DIMENSIONS)
        pq.write_table(pa.table({"vector": column}), path, use_dictionary=False)


def run_job(build: Build, tables: Tables, job: Job, kind: str, rows: int) -> Run:
    words, reading = job.command.split(), READING[job.data]
    file, new = tables.file(job.data, kind, rows, False), build.index("new")
    shutil.rmtree(new, ignore_errors=True)
    paths = {"FILE": file, "NEW": new}
    if "OTHER" in words:
        paths["OTHER"] = tables.file(job.data, kind, rows, True)
    if "INDEX" in words:
        paths["INDEX"] = build.index(file.stem)
        if not paths["INDEX"].exists():
            build.unhurried().ingest(file.stem, file, *reading)
        if words[0] in ("delete", "compact"):
            paths["INDEX"] = shutil.copytree(paths["INDEX"], new)
    arguments: list[Argument] = [paths.get(word, word) for word in words]
    if "FILE" in words or "OTHER" in words:
        arguments += reading
    if words[0] not in WITHOUT_OUTPUT:
        suffix = ".html" if words[0] == "report" else file.suffix
        arguments += ["-o", build.output("growth").with_suffix(suffix)]
    return build(*arguments)


def figures(small: Run, large: Run) -> list[str]:
    times = (f"{run.cpu_seconds:.2f} s" if finished(run) else run.output for run in (small, large))
    growth = f"{large.cpu_seconds / small.cpu_seconds:.0f}" if finished(small) and finished(large) else ""
    return [" → ".join(times), growth, " → ".join(map(report.memory, filter(finished, (small, large))))]


def measure(bench: Bench, chosen: Sequence[str], other: Path | None, limit: float) -> None:
    builds = [Build("", os.environ["SIMIDX"], bench.work / "growth", limit)]
    if other:
        builds.append(Build(" of the other build", str(other.resolve()), bench.work / "other growth", limit))
    for build in builds:
        build.folder.mkdir()
    tables, lines = Tables(bench), []
    for job, kind in ((JOBS[name], kind) for name in chosen for kind in (ORDINARY, NEAR_COPIES)):
        if rows := job.size(kind, bench):
            line = [f"`{job.command}`", f"{job.data}, {kind}", f"{rows:,} → {10 * rows:,}"]
            for build in builds:
                sizes = {
                    short(size): partial(run_job, build, tables, job, kind, size)
                    for size in (rows, 10 * rows)
                }
                line += figures(*race(sizes, bench.repeat).values())
            print(" | ".join(line), file=sys.stderr)
            lines.append(line)
    report.heading(
        "Growth",
        f"Whole processes on {report.cores()} cores; {report.runs_taken(bench.repeat)}. OTHER has as many "
        "rows as FILE, and INDEX is an index of FILE. The names are those of places, and the other rows are "
        "synthetic. Near-copies are one text or name with a different ending each, one person with slips, or "
        "one vector with noise. They are left out where each pair of them would be written.",
    )
    measured = [title + build.name for build in builds for title in ("CPU time", "times", "peak memory")]
    report.table(["job", "data", "rows", *measured], lines)
