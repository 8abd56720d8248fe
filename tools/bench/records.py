"""`resolve` on synthetic people at two sizes, and beside Splink on people-50k."""

import csv
import sys
from collections import Counter
from collections.abc import Hashable, Iterable
from functools import partial
from pathlib import Path

import people
import report
from process import Run, median_runs, python, simidx
from scale import Bench, short

HEADER = ["time", "CPU time", "peak memory", "precision", "recall", "F1"]


def pairs_within(groups: Iterable[Hashable]) -> int:
    return sum(size * (size - 1) // 2 for size in Counter(groups).values())


def read_entities(path: Path) -> dict[str, str]:
    with open(path, newline="", encoding="utf-8") as file:
        return {row["id"]: row["entity"] for row in csv.DictReader(file)}


def figures(run: Run, output: Path, rows: Path) -> list[str]:
    found, truth = read_entities(output), read_entities(rows.with_name("entities.csv"))
    right = pairs_within((found[row], truth[row]) for row in truth)
    reported, labelled = pairs_within(found.values()), pairs_within(truth.values())
    quality = [right / max(reported, 1), right / labelled, 2 * right / (reported + labelled)]
    return [
        report.seconds(run),
        f"{run.cpu_seconds:.1f} s",
        report.memory(run),
        *(f"{it:.3f}" for it in quality),
    ]


def resolve(rows: Path, output: Path) -> Run:
    return simidx("resolve", rows, "--id", "id", "-o", output)


def beside_splink(rows: Path, bench: Bench) -> None:
    """`rows` is people-50k, with the labels in `entities.csv` beside it."""
    jobs = {
        "simidx": partial(resolve, rows, bench.output("simidx")),
        "splink": partial(python, "splink_job.py", rows, bench.output("splink")),
    }
    runs = median_runs(jobs, bench.repeat)
    report.heading(
        "Records, beside Splink",
        f"people-50k, from CSV to entities, learning included; {report.runs_taken(bench.repeat)}. "
        "simidx has no settings. Splink has blocking rules and comparisons that were written for this table, "
        "and the best of five cuts.",
    )
    names = {"simidx": "simidx", "splink": report.versioned("splink")}
    report.table(
        ["tool", *HEADER],
        ([names[tool], *figures(run, bench.output(tool), rows)] for tool, run in runs.items()),
    )


def by_size(bench: Bench) -> None:
    files = {
        size: bench.data / f"people{short(size)}" / "rows.csv" for size in (bench.rows // 10, bench.rows)
    }
    for size, path in files.items():
        if not path.exists():
            print(f"Generating {path}", file=sys.stderr)
            people.write(path.parent, size)
    jobs = {short(size): partial(resolve, path, bench.output(short(size))) for size, path in files.items()}
    runs = median_runs(jobs, bench.repeat)
    report.heading(
        "Records, by size",
        f"`resolve` with no settings on synthetic people with {len(people.COLUMNS)} fields, "
        f"from CSV to entities, learning included; {report.runs_taken(bench.repeat)}.",
    )
    report.table(
        ["rows", *HEADER],
        (
            [f"{size:,}", *figures(runs[short(size)], bench.output(short(size)), path)]
            for size, path in files.items()
        ),
    )
