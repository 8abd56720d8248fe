"""`pairs --vector`, beside blocked products in NumPy and the search of semhash."""

import csv
import os
import re
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow.parquet
from numpy.typing import NDArray

import report
from corpus import Corpus
from process import HERE, Argument, Run, median_runs, run, simidx
from scale import Bench

MODEL = "sentence-transformers/all-MiniLM-L6-v2"
THRESHOLD = 0.9
SENTENCES = 60_000
SENTENCE_LENGTHS = range(15, 61)
# NumPy would take most of an hour on a million rows.
ROWS_FOR_NUMPY = 60_000
CHUNK_ROWS = 50_000
PLANTED_SHARE = 0.05
HEADER = ["tool", "time (times simidx's)", "CPU time", "peak memory", "pairs", "recall"]

Pairs = set[tuple[int, int]]


def their_python(*arguments: Argument) -> Run:
    return run([os.environ["SIMIDX_VECTORS_PYTHON"], *arguments], {})


def embedded_sentences(corpus: Corpus, bench: Bench) -> Path:
    """The vectors of the corpus's first distinct short sentences."""
    path = bench.data / f"{corpus.path.stem}-sentences.npy"
    if path.exists():
        return path
    parts = (part.strip() for text in corpus.texts() for part in re.split(r"(?<=[.!?])\s|<br ?/?>", text))
    sentences = list(dict.fromkeys(part for part in parts if len(part) in SENTENCE_LENGTHS))[:SENTENCES]
    texts, table = bench.work / "sentences.csv", bench.work / "sentences.parquet"
    with texts.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([sentence] for sentence in ("text", *sentences))
    print(f"embedding {len(sentences):,} sentences", file=sys.stderr)
    their_python("-m", "simidx.embed", texts, "--text", "text", "--model", MODEL, "-o", table)
    np.save(path, np.stack(pyarrow.parquet.read_table(table)["vector"].to_numpy()))
    return path


def unit(vectors: NDArray[np.float32]) -> NDArray[np.float32]:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=1, keepdims=True), np.float32)


def synthetic(real: Path, rows: int, data: Path) -> tuple[Path, Pairs]:
    """Vectors with the mean and the covariance of the real ones, and the planted pairs that match."""
    path, planted = (data / f"{real.stem}-{rows}-{name}.npy" for name in ("synthetic", "planted"))
    if not planted.exists():
        sample, random = unit(np.load(real).astype(np.float32)), np.random.default_rng(0)
        variances, axes = np.linalg.eigh(np.cov(sample.T))
        mean, shape = sample.mean(axis=0), (axes * np.sqrt(variances.clip(0))).T.astype(np.float32)
        vectors = np.lib.format.open_memmap(path, "w+", np.float32, (rows, len(mean)))
        order, pairs = random.permutation(rows), []
        for start in range(0, rows, CHUNK_ROWS):
            places = order[start : start + CHUNK_ROWS]
            chunk = unit(mean + random.standard_normal((len(places), len(mean)), np.float32) @ shape)
            count = int(PLANTED_SHARE * len(places))
            originals, others = chunk[:count], chunk[count : 2 * count]
            across = unit(others - originals * (originals * others).sum(axis=1, keepdims=True))
            cosines = random.uniform(0.85, 1, (count, 1))
            others[:] = cosines * originals + np.sqrt(1 - cosines**2) * across
            vectors[places] = chunk
            pairs.append(np.sort(places[: 2 * count].reshape(2, -1).T)[cosines[:, 0] >= THRESHOLD])
        vectors.flush()
        np.save(planted, np.concatenate(pairs))
    return path, {(a, b) for a, b in np.load(planted).tolist()}


def run_simidx(vectors: Path, work: Path) -> Run:
    rows = work / "rows.csv"
    rows.write_text("row\n" + "".join(f"{row}\n" for row in range(len(np.load(vectors, "r")))))
    return simidx("pairs", rows, "--vector", vectors, "--threshold", THRESHOLD, "-o", work / "simidx.csv")


def run_peer(peer: str, vectors: Path, rows: int, work: Path) -> Run:
    """Its times are those of its search alone."""
    done = their_python(HERE / "vectors_job.py", peer, vectors, rows, THRESHOLD, work / f"{peer}.csv")
    return replace(done, seconds=done.stages["clock"], cpu_seconds=done.stages["cpu"])


def pairs_of(tool: str, work: Path) -> Pairs:
    with (work / f"{tool}.csv").open(newline="") as file:
        return {(int(row["id_a"]) - 1, int(row["id_b"]) - 1) for row in csv.DictReader(file)}


def figures(own: Run, ours: Run, found: Pairs, truth: Pairs) -> list[str]:
    recall = f"{len(found & truth) / len(truth):.4f}" if truth else ""
    return [*report.times(own, ours), report.memory(own), f"{len(found):,}", recall]


def on_real(vectors: Path, bench: Bench) -> None:
    rows, length = np.load(vectors, "r").shape
    jobs = {"simidx": partial(run_simidx, vectors, bench.work)}
    jobs |= {peer: partial(run_peer, peer, vectors, rows, bench.work) for peer in ("numpy", "semhash")}
    runs, truth = median_runs(jobs, bench.repeat), pairs_of("numpy", bench.work)
    report.heading(
        "Embedding vectors",
        f"All pairs at {THRESHOLD} among the {rows:,} vectors of {length} numbers in {vectors.name}; "
        f"{report.runs_taken(bench.repeat)}. simidx is timed as a whole process, from the file to a file of "
        "pairs, and the others without their imports, reading and writing. NumPy multiplies blocks above the "
        "diagonal, and gives the true pairs. semhash builds its default index, and searches it as its "
        "self_deduplicate does.",
    )
    lines = (
        [own.output.strip() or tool, *figures(own, runs["simidx"], pairs_of(tool, bench.work), truth)]
        for tool, own in runs.items()
    )
    report.table(HEADER, lines)


def on_synthetic(real: Path, bench: Bench) -> None:
    vectors, planted = synthetic(real, bench.rows, bench.data)
    part = min(ROWS_FOR_NUMPY, bench.rows)
    jobs = {
        "simidx": partial(run_simidx, vectors, bench.work),
        "numpy": partial(run_peer, "numpy", vectors, part, bench.work),
    }
    ours, theirs = median_runs(jobs, bench.repeat).values()
    factor = (bench.rows / part) ** 2
    whole = replace(theirs, seconds=factor * theirs.seconds, cpu_seconds=factor * theirs.cpu_seconds)
    report.heading(
        f"{bench.rows:,} synthetic vectors",
        "They are Gaussian, with the mean and the covariance of the real ones, so they have no clusters. "
        f"{PLANTED_SHARE:.0%} of them are planted at a cosine of 0.85 to 1 from another, and recall is of "
        f"the pairs that reach {THRESHOLD}. simidx has its default memory. NumPy was timed on the first "
        f"{part:,} rows, and its time multiplied by {factor:,.0f}, the ratio of the numbers of pairs.",
    )
    lines = [
        ["simidx", *figures(ours, ours, pairs_of("simidx", bench.work), planted)],
        [f"{theirs.output.strip()}, estimated", *report.times(whole, ours), "", "", ""],
    ]
    report.table(HEADER, lines)


def compare(source: Corpus | Path, bench: Bench) -> None:
    real = source if isinstance(source, Path) else embedded_sentences(source, bench)
    on_real(real, bench)
    on_synthetic(real, bench)
