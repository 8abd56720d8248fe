"""Measures the Spark job, and prints Markdown."""

import argparse
import json
import os
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import report
from answers import read_pairs, share_among
from corpus import Corpus, add_text_option, open_corpus
from process import HERE, Argument, Run, run, simidx
from synthetic import TEXT_COLUMN, Generator

BANDS, ROWS = 6, 16
SAME_BANDS = ["--preset", "reposts", "--bands", str(BANDS), "--rows", str(ROWS)]
# As a corpus is that one task may not search alone.
DIVIDED = "--conf=spark.simidx.oneTaskBytes=0"
SCRIPT = HERE.parent / "spark" / "simidx_spark.py"
PACKAGE = HERE.parent.parent / "src" / "python" / "simidx" / "spark"
PROGRAMS = {
    "pairs.py": "import simidx.spark.__main__",
    "read.py": """
import sys
from pyspark.sql import SparkSession, functions
rows = SparkSession.builder.getOrCreate().read.csv(sys.argv[1], header=True, multiLine=True, escape='"')
rows.agg(functions.sum(functions.octet_length(rows[sys.argv[2]]))).write.csv(sys.argv[3])
""",
    "dedup.py": """
import sys
from pyspark.sql import SparkSession
from simidx.spark import dedup
rows = SparkSession.builder.getOrCreate().read.csv(sys.argv[1], header=True, multiLine=True, escape='"')
dedup(rows, sys.argv[2]).select("User_id").write.csv(sys.argv[3])
""",
}


@dataclass(frozen=True)
class Submitted:
    cost: Run
    shuffled: int
    parts: list[Path]

    def lines(self) -> Iterator[str]:
        return (line for part in self.parts for line in part.read_text().splitlines())


def submit(job: list[Argument], work: Path) -> Submitted:
    """Runs a job whose last argument is its output."""
    folder = Path(tempfile.mkdtemp(dir=work))
    options = ["ui.enabled=false", "eventLog.enabled=true", f"eventLog.dir={folder}", "driver.memory=4g"]
    spark = ["spark-submit", "--master", f"local[{report.cores()}]", "--files", os.environ["SIMIDX"]]
    cost = run([*spark, *(f"--conf=spark.{option}" for option in options), *job, folder / "out"], {})
    (log,) = folder.glob("local-*")
    tasks = (json.loads(line).get("Task Metrics") for line in log.read_text().splitlines())
    shuffled = sum(task["Shuffle Write Metrics"]["Shuffle Bytes Written"] for task in tasks if task)
    print(f"{report.seconds(cost)}, {shuffled:,} bytes shuffled: {' '.join(map(str, job))}", file=sys.stderr)
    return Submitted(cost, shuffled, list(folder.glob("out/*.csv")))


def beside_mllib(corpus: Corpus, work: Path) -> None:
    file: list[Argument] = [corpus.path, "--text", corpus.column]
    mllib: list[Argument] = [HERE / "mllib_job.py", corpus.path, corpus.column, BANDS, ROWS]
    jobs = [(f"MLlib MinHashLSH, reposts, {BANDS} bands of {ROWS}", mllib, SAME_BANDS)]
    for name, program, settings in [
        ("simidx.spark, the same", work / "pairs.py", SAME_BANDS),
        ("simidx_spark.py, the same", SCRIPT, SAME_BANDS),
        ("simidx.spark, the same, divided among tasks", work / "pairs.py", SAME_BANDS),
        ("simidx.spark, default", work / "pairs.py", []),
        ("simidx.spark, catalog", work / "pairs.py", ["--preset", "catalog"]),
    ]:
        jobs.append((name, [program, *file, *settings, "--output"], settings))
    runs = [submit([DIVIDED, *job] if "divided" in name else job, work) for name, job, _ in jobs]
    floor = submit([work / "read.py", corpus.path, corpus.column], work)

    rows, documents = [], sum(1 for _ in corpus.texts())
    for (name, _, settings), done in zip(jobs, runs, strict=True):
        found = {pair: score for part in done.parts for pair, score in read_pairs(part).items()}
        exact = work / f"exact{''.join(settings)}.csv"
        if not exact.exists():
            simidx("pairs", *file, *settings, "--method", "exact", "-o", exact)
        recall = share_among(read_pairs(exact), found)
        shuffled = f"{done.shuffled / documents:,.0f}"
        rows.append([name, report.seconds(done.cost), f"{len(found):,}", recall, shuffled])
    rows.append(["Spark alone: start, and read the file", report.seconds(floor.cost), "", "", ""])
    report.heading("Beside MLlib", f"{corpus.path.name}. Recall is against `simidx pairs --method exact`.")
    report.table(["job", "time", "pairs", "recall", "shuffle bytes a document"], rows)


def at_scale(corpus: Corpus, work: Path) -> None:
    generator, file, rows = Generator(corpus, 0), work / "synthetic.csv", []

    def add_row(name: str, done: Submitted, found: set[str], expected: set[str], unit: str) -> None:
        answer = f"{len(found):,} {unit}, {'the same' if found == expected else '**others**'}"
        rows.append([name, report.seconds(done.cost), report.megabytes(done.shuffled), answer])

    for count in (100_000, 1_000_000):
        generator.write(file, count)
        done = submit([DIVIDED, work / "pairs.py", file, "--text", TEXT_COLUMN, "--output"], work)
        header, *expected = simidx("pairs", file, "--text", TEXT_COLUMN).output.splitlines()
        add_row(f"pairs of {count:,} rows", done, set(done.lines()) - {header}, set(expected), "pairs")
    for count in (20_000, 80_000):
        generator.write(file, count, template=True)
        done = submit([DIVIDED, work / "dedup.py", file, TEXT_COLUMN], work)
        kept = simidx("dedup", file, "--text", TEXT_COLUMN, "--format", "jsonl").output.splitlines()
        users = {json.loads(row)["User_id"] for row in kept}
        add_row(f"`dedup` of {count:,} near-copies of one template", done, set(done.lines()), users, "kept")
    report.heading("At scale", "Synthetic reviews from `tools/bench/synthetic.py`, divided among tasks.")
    report.table(["work", "time", "shuffle", "answer, beside the embedded index's"], rows)


def main() -> None:
    measurements = {"mllib": beside_mllib, "scale": at_scale}
    parser = argparse.ArgumentParser("tools/spark/benchmark", description=__doc__)
    parser.add_argument("file", type=Path, metavar="FILE", help="UTF-8 CSV")
    parser.add_argument("--only", choices=measurements, help="one of the tables")
    add_text_option(parser)
    args = parser.parse_args()
    corpus = open_corpus(args.file, args.text)
    report.hardware()
    print(f"{report.versioned('pyspark')} in local mode: one whole `spark-submit` each.\n")
    with tempfile.TemporaryDirectory(prefix="simidx-benchmark-") as folder:
        # The programs find the checkout's `simidx.spark` beside them, without the rest of the package.
        work = Path(folder)
        (work / "simidx").mkdir()
        (work / "simidx" / "spark").symlink_to(PACKAGE.resolve())
        for name, source in PROGRAMS.items():
            (work / name).write_text(source)
        for name in [args.only] if args.only else measurements:
            measurements[name](corpus, work)


if __name__ == "__main__":
    main()
