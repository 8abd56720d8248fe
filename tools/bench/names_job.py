"""A peer's whole job on ASCII place names, by the cosine of their windows of 3 characters.

names_job.py query|link THRESHOLD OUTPUT LEFT RIGHT     each left name's best match
names_job.py pairs|sample THRESHOLD OUTPUT FILE         all pairs, or those of the first names

A peer is imported only where it is used, so that no process pays for the other.
"""

import csv
import string
import sys
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from answers import write_matches, write_pairs
from report import cores

WINDOW = 3
SAMPLED_NAMES = 2_000
# The quickest size that was tried: a block's sums stay in the processor's cache.
NAMES_A_BLOCK = 50_000
# Single precision is fastest. What it finds is scored again in double.
SINGLE_ERROR = 1e-4
NO_PUNCTUATION = str.maketrans("", "", string.punctuation)

Found = Iterable[tuple[int, int, float]]


def read(path: str) -> list[str]:
    with open(path, newline="", encoding="ascii") as file:
        return [name for (name,) in csv.reader(file)][1:]


def windows(name: str) -> list[str]:
    name = " ".join(name.lower().split())
    return [name[start : start + WINDOW] for start in range(len(name) - WINDOW + 1)] or [name][: len(name)]


def vectors(names: list[str], counted: int) -> Any:
    """With simidx's weights, tf * ln(N / df) over the first `counted` names. A df of 0 counts as 1."""
    from sklearn.feature_extraction.text import CountVectorizer
    from sklearn.preprocessing import normalize

    counts = CountVectorizer(analyzer=windows, dtype=np.float64).fit_transform(names)
    known = counts[:counted]
    total, frequencies = np.count_nonzero(known.getnnz(axis=1)), known.getnnz(axis=0)
    counts.data *= np.log(total / np.maximum(frequencies, 1))[counts.indices]
    return normalize(counts, copy=False)


def scored(left: Any, right: Any, found: Any, threshold: float) -> Found:
    scores = np.asarray(left[found.row].multiply(right[found.col]).sum(axis=1)).ravel()
    keep = (scores > 0) & (scores >= threshold - 1e-9)
    return zip(found.row[keep].tolist(), found.col[keep].tolist(), scores[keep].tolist(), strict=True)


def best_matches(left: list[str], right: list[str], counted: int, threshold: float) -> Found:
    from sparse_dot_topn import sp_matmul_topn, zip_sp_matmul_topn

    both = vectors(right + left, counted)
    known, asked = both[: len(right)], both[len(right) :]
    queries, floor = asked.astype(np.float32), max(threshold - SINGLE_ERROR, 0)
    blocks = (known[start : start + NAMES_A_BLOCK] for start in range(0, len(right), NAMES_A_BLOCK))
    search = partial(sp_matmul_topn, top_n=1, threshold=floor, sort=True, n_threads=cores())
    found = zip_sp_matmul_topn(1, [search(queries, block.astype(np.float32).T.tocsr()) for block in blocks])
    return scored(asked, known, found.tocoo(), threshold)


def query(threshold: float, left: list[str], right: list[str]) -> Found:
    return best_matches(left, right, len(right), threshold)


def link(threshold: float, *sides: list[str]) -> Found:
    """As `link --shingle chars:3`, with statistics over both sides."""
    left, right = ([name.translate(NO_PUNCTUATION) for name in side] for side in sides)
    return best_matches(left, right, len(left) + len(right), threshold)


def pairs(threshold: float, names: list[str]) -> Found:
    import pandas as pd
    import string_grouper

    found = string_grouper.match_strings(
        pd.Series(names),
        min_similarity=threshold,
        number_of_processes=cores(),
        tfidf_matrix_dtype=np.float32,
        # By default it deletes spaces and some punctuation, which would be another job.
        regex=r"\s\s+",
        normalize_to_ascii=False,
        force_symmetries=False,
    )
    a, b = found.left_index.to_numpy(), found.right_index.to_numpy()
    # It keeps each name's 20 best, so a pair may be listed from one side only.
    _, once = np.unique(np.minimum(a, b).astype(np.int64) * len(names) + np.maximum(a, b), return_index=True)
    once = once[a[once] != b[once]]
    return zip(a[once].tolist(), b[once].tolist(), found.similarity.to_numpy()[once].tolist(), strict=True)


def sample(threshold: float, names: list[str]) -> Found:
    from exact_job import products_above

    every = vectors(names, len(names))
    single = every.astype(np.float32)
    found = products_above(single[:SAMPLED_NAMES], single.T.tocsr(), threshold - SINGLE_ERROR)
    return ((a, b, score) for a, b, score in scored(every, every, found, threshold) if a < b)


JOBS: dict[str, Callable[..., Found]] = {job.__name__: job for job in (query, link, pairs, sample)}

if __name__ == "__main__":
    job, threshold, output, *files = sys.argv[1:]
    write = write_matches if len(files) == 2 else write_pairs
    write(Path(output), JOBS[job](float(threshold), *map(read, files)))
