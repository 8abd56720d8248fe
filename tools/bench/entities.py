"""How many rows keep their entity's number as a table grows, and what one review gains, on labelled tables.

Each folder of SETS has left.csv, right.csv and matches.csv, or rows.csv and entities.csv.
The rows have a column `id`.
"""

import argparse
import csv
import io
import statistics
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

Rows = list[dict[str, str]]


def read(path: Path) -> Rows:
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def run(*command: str | Path) -> Rows:
    done = subprocess.run([*command, "--id", "id", "--quiet"], stdout=subprocess.PIPE, text=True, check=True)
    return list(csv.DictReader(io.StringIO(done.stdout)))


def share_that_keeps_its_number(simidx: str, folder: Path, scratch: Path) -> float:
    """Of the first 80% of the rows, once the rest have been added."""
    rows, previous = folder / "rows.csv", scratch / "previous.csv"
    run(simidx, "resolve", rows, "--limit", str(len(read(rows)) * 4 // 5), "-o", previous)
    later = run(simidx, "resolve", rows, "--previous", previous)
    return statistics.mean(
        old["entity"] == new["entity"] for old, new in zip(read(previous), later, strict=False)
    )


def labels(folder: Path) -> Callable[[str, str], bool]:
    if (folder / "matches.csv").exists():
        matches = {(row["id_left"], row["id_right"]) for row in read(folder / "matches.csv")}
        return lambda left, right: (left, right) in matches
    entities = {row["id"]: row["entity"] for row in read(folder / "entities.csv")}
    return lambda a, b: entities[a] == entities[b]


def f1_before_and_after(simidx: str, folder: Path, scratch: Path) -> tuple[float, float]:
    """The review's pairs get their verdicts from the labels."""
    job: list[str | Path] = ["resolve", folder / "rows.csv", "--truth", folder / "entities.csv"]
    if (folder / "left.csv").exists():
        job = ["link", folder / "left.csv", folder / "right.csv", "--truth", folder / "matches.csv"]
        job += ["--fields", "all", "--one-to-one"]
    review, is_match = scratch / f"{folder.name}.csv", labels(folder)
    before = run(simidx, *job, "--review", review)
    asked = read(review)
    with open(review, "w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(asked[0]))
        writer.writeheader()
        writer.writerows({**row, "verdict": str(is_match(*list(row.values())[:2]))} for row in asked)
    return float(before[0]["f1"]), float(run(simidx, *job, "--verdicts", review)[0]["f1"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("simidx", metavar="BINARY")
    parser.add_argument("sets", metavar="SETS", type=Path)
    options, scores = parser.parse_args(), []
    print("set,f1,f1_after_review,kept_their_number")
    with tempfile.TemporaryDirectory() as name:
        for folder in sorted(path for path in options.sets.iterdir() if path.is_dir()):
            arguments = options.simidx, folder, Path(name)
            scores.append(f1_before_and_after(*arguments))
            kept = f"{share_that_keeps_its_number(*arguments):.4f}" if (folder / "rows.csv").exists() else ""
            print(f"{folder.name},{scores[-1][0]:.3f},{scores[-1][1]:.3f},{kept}", flush=True)
    print("mean,{:.3f},{:.3f},".format(*map(statistics.mean, zip(*scores, strict=True))))


if __name__ == "__main__":
    main()
