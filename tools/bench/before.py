"""This build beside another, on the main jobs: in time, in memory, and in what they write."""

import dataclasses
import filecmp
import shutil
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from os import environ
from pathlib import Path

import report
from builds import Build
from corpus import Corpus
from process import Argument, Run, median_runs, python, run
from scale import Bench
from synthetic import TEXT_COLUMN

# A job is given a build, and the path to write its answer to, less the extension.
Job = Callable[[Build, Path], Run]


def untimed(build: Build, *arguments: Argument) -> Run:
    """Without the timings of the stages, since taking them slows the job."""
    return run([build.binary, "--quiet", *arguments], {})


def of_file(command: str, extension: str, corpus: Corpus, build: Build, answer: Path) -> Run:
    return untimed(build, command, corpus.path, "--text", corpus.column, "-o", answer.with_suffix(extension))


def ingest_and_pairs(corpus: Corpus, build: Build, answer: Path) -> Run:
    index = build.index("before")
    shutil.rmtree(index, ignore_errors=True)
    ingest = untimed(build, "ingest", index, corpus.path, "--text", corpus.column)
    return ingest.then(untimed(build, "pairs", index, "-o", answer.with_suffix(".csv")))


def of_frame(corpus: Corpus, build: Build, answer: Path) -> Run:
    """The time and the added memory are those of the call alone. Its answer is the number of pairs."""
    package = {"PYTHONPATH": str(build.folder / "package")}
    done = python("notebook_job.py", "pairs", corpus.column, corpus.path, environment=package)
    figures = done.records()[0]
    answer.write_text(str(figures["rows"]))
    return dataclasses.replace(done, seconds=figures["seconds"], peak_bytes=figures["added"])


def jobs(corpus: Corpus, bench: Bench, with_frame: bool) -> Iterator[tuple[str, Job]]:
    yield "`pairs FILE`", partial(of_file, "pairs", ".csv", corpus)
    if with_frame:
        yield "`pairs(frame)`", partial(of_frame, corpus)
    yield "`ingest` and `pairs`", partial(ingest_and_pairs, corpus)
    yield "`dedup` to Parquet", partial(of_file, "dedup", ".parquet", corpus)
    synthetic = Corpus(bench.file("syn_", bench.large), TEXT_COLUMN)
    yield f"`ingest` and `pairs` of {bench.large:,} synthetic rows", partial(ingest_and_pairs, synthetic)


def compare(other: Path, other_wheel: Path | None, corpus: Corpus, bench: Bench) -> None:
    binaries = {"ours": environ["SIMIDX"], "theirs": str(other.resolve())}
    builds = [Build(name, binary, bench.work / name, limit=0) for name, binary in binaries.items()]
    if other_wheel:
        # On the path, it comes before the package that is installed, which is this build's.
        zipfile.ZipFile(other_wheel).extractall(builds[1].folder / "package")
    rows = []
    for number, (title, job) in enumerate(jobs(corpus, bench, with_frame=other_wheel is not None)):
        folders = [build.folder / f"answer-{number}" for build in builds]
        runs = {}
        for build, folder in zip(builds, folders, strict=True):
            folder.mkdir(parents=True)
            runs[f"{title}, {build.name}"] = partial(job, build, folder / "answer")
        ours, theirs = median_runs(runs, bench.repeat).values()
        costs = [f"{report.seconds(it)}, {report.memory(it)}" for it in (ours, theirs)]
        our_answer, their_answer = (next(folder.iterdir()) for folder in folders)
        same = "the same" if filecmp.cmp(our_answer, their_answer, shallow=False) else "different"
        rows.append([title, *costs, f"{theirs.seconds / ours.seconds:.2f}", same])
    report.heading("Beside another build", f"{corpus.path.name}; {report.runs_taken(bench.repeat)}.")
    report.table(["job", "this build", other.name, "times as fast", "answers"], rows)
