"""`trim`: its cost as the text grows, and beside datatrove's sentence dedup and dolma's paragraph dedup."""

import json
import math
import os
import re
import shutil
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import report
from corpus import Corpus
from process import HERE, Failed, Run, median_runs, run, simidx
from quotes import write_copies

FOOTER = " ".join(f"footer{number}" for number in range(60))
LARGEST_BYTES = 3 * 10**9
# Each copy rotates the alphabet a step further.
MOST_COPIES = 26
# Each peer's unit in simidx's words, and the rows that it gets. datatrove would take minutes for all of them.
PEERS = {"datatrove": ("sentence", 10_000), "dolma": ("line", None)}


def by_size(corpus: Corpus, texts: Sequence[str], repeat: int, work: Path) -> None:
    def trim(file: Path, *flags: str) -> Run:
        return simidx("trim", file, "--text", corpus.column, "-o", work / "trimmed.csv", *flags)

    name, pairs = corpus.path.name, f"`pairs` of {corpus.path.name}"
    jobs = {
        pairs: partial(simidx, "pairs", corpus.path, "--text", corpus.column, "-o", work / "pairs.csv"),
        f"`trim` of {name}": partial(trim, corpus.path),
    }
    for unit in ("words:8", "sentence", "line"):
        jobs[f"the same with `--unit {unit}`"] = partial(trim, corpus.path, "--unit", unit)
    runs = median_runs(jobs, repeat)

    with_footer = [f"{text} {FOOTER}" for text in texts]
    most = min(MOST_COPIES, math.ceil(LARGEST_BYTES / corpus.path.stat().st_size))
    for work_done, rows, count, flags in [
        ("10 times the text", texts, 10, []),
        ("the text with a footer on each row", with_footer, 1, []),
        ("10 times the text with a footer on each row", with_footer, 10, []),
        (f"{most} times the text, with `--memory 256M`", texts, most, ["--memory", "256M"]),
    ]:
        file = write_copies(work / "larger.csv", corpus.column, rows, count)
        os.sync()
        label = f"{work_done} ({report.megabytes(file.stat().st_size)})"
        runs |= median_runs({label: partial(trim, file, *flags)}, repeat)
        file.unlink()

    report.heading(
        "Repeated passages",
        f"From CSV to CSV; {report.runs_taken(repeat)}. Larger texts are copies with their alphabet rotated, "
        "so each copy has other words. The footer has 60 words, and is shared by all the rows of a copy.",
    )
    report.table(
        ["work", "time (times that of `pairs`)", "CPU time", "peak memory"],
        ([label, *report.times(it, runs[pairs]), report.memory(it)] for label, it in runs.items()),
    )


def write_shards(folder: Path, texts: Sequence[str]) -> None:
    """A shard for each core, since both peers work a file at a time. HTML's line breaks become real ones."""
    folder.mkdir(parents=True)
    size = math.ceil(len(texts) / report.cores())
    for start in range(0, len(texts), size):
        with (folder / f"{start:012}.jsonl").open("w", encoding="utf-8") as file:
            for row, text in enumerate(texts[start : start + size], start):
                document = {"id": str(row), "source": "corpus", "text": re.sub(r"(<br ?/?>)+", "\n", text)}
                print(json.dumps(document), file=file)


def their_python(*arguments: str | Path) -> Run:
    return run([os.environ["SIMIDX_TRIM_PYTHON"], *arguments], {})


def run_peer(peer: str, documents: Path) -> Run:
    """Both skip the work whose results they find, so those are removed first."""
    for leftover in ("work", "attributes"):
        shutil.rmtree(documents.parent / leftover, ignore_errors=True)
    (documents.parent / "work").mkdir()
    return their_python(HERE / "trim_job.py", peer, documents, documents.parent / "work")


def run_simidx(documents: Path, unit: str, output: Path) -> Run:
    """As for the peers, the time of deleting the last run's results is not counted."""
    output.unlink(missing_ok=True)
    return simidx("trim", documents, "--text", "text", "--unit", unit, "-o", output)


def characters(files: Sequence[Path]) -> int:
    lines = (line for file in files for line in file.read_bytes().splitlines())
    return sum(len(json.loads(line)["text"]) for line in lines)


def beside_peer(peer: str, texts: Sequence[str], repeat: int, work: Path) -> list[list[str]]:
    unit, most_rows = PEERS[peer]
    try:
        version = their_python("-c", f"import importlib.metadata as m; print(m.version({peer!r}))").output
    except Failed:
        return [[f"{peer} did not install", *[""] * 5]]
    texts, documents, ours = texts[:most_rows], work / peer / "documents", work / "trimmed.jsonl"
    write_shards(documents, texts)
    our_name, their_name = f"simidx `--unit {unit}`", f"{peer} {version.strip()}"
    jobs = {
        our_name: partial(run_simidx, documents, unit, ours),
        their_name: partial(run_peer, peer, documents),
    }
    runs, before = median_runs(jobs, repeat), characters(list(documents.iterdir()))
    outputs = {our_name: [ours], their_name: list((documents.parent / "work" / "trimmed").iterdir())}
    return [
        [
            name,
            f"{len(texts):,}",
            *report.times(it, runs[our_name]),
            report.memory(it),
            f"{1 - characters(outputs[name]) / before:.2%}",
        ]
        for name, it in runs.items()
    ]


def compare(corpus: Corpus, repeat: int, work: Path) -> None:
    texts = list(corpus.texts())
    rows = [row for peer in PEERS for row in beside_peer(peer, texts, repeat, work)]
    report.heading(
        "Trimming, beside datatrove and dolma",
        f"{corpus.path.name} as a shard of JSON Lines for each core, to trimmed JSON Lines. Whole processes; "
        f"{report.runs_taken(repeat)}. datatrove runs its three stages of sentence dedup. dolma runs the "
        "deduper and the mixer of its Rust extension, without the Python around them. It compares lines as "
        "they are written, through a Bloom filter. datatrove's CPU time and memory leave out its workers. "
        "Only simidx waits until its output is on the disk.",
    )
    report.table(["tool", "rows", "time (times simidx's)", "CPU time", "peak memory", "text cut"], rows)
    by_size(corpus, texts, repeat, work)
