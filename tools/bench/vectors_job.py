"""One peer's search among the first vectors of a file: vectors_job.py PEER FILE.npy ROWS THRESHOLD PAIRS.csv.

It prints its name and version, and reports the time of the search alone.
"""

import importlib
import sys
import time
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

BLOCK_ROWS = 1024
BLOCK_COLUMNS = 4096


def by_numpy(vectors: Any, threshold: float) -> Iterator[tuple[int, int]]:
    vectors = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    for top in range(0, len(vectors), BLOCK_ROWS):
        for left in range(top, len(vectors), BLOCK_COLUMNS):
            cosines = vectors[top : top + BLOCK_ROWS] @ vectors[left : left + BLOCK_COLUMNS].T
            # This is several times as fast as `nonzero` in two dimensions.
            rows, columns = np.divmod(np.flatnonzero(cosines >= threshold), cosines.shape[1])
            yield from zip((rows + top).tolist(), (columns + left).tolist(), strict=True)


def by_semhash(vectors: Any, threshold: float) -> Iterator[tuple[int, int]]:
    from semhash import SemHash

    # Its model would only embed later records.
    index = SemHash.from_embeddings(vectors, [str(row) for row in range(len(vectors))], model=None).index
    for row, (others, _) in enumerate(index.query_threshold(index.vectors, threshold)):
        yield from ((row, other) for other in others.tolist())


if __name__ == "__main__":
    peer, file, count, least, output = sys.argv[1:]
    importlib.import_module(peer)
    first = np.array(np.load(file, "r")[: int(count)], np.float32)
    clock, cpu = time.perf_counter(), time.process_time()
    found = list({"numpy": by_numpy, "semhash": by_semhash}[peer](first, float(least)))
    print(f"timing\tclock\t{time.perf_counter() - clock}", file=sys.stderr)
    print(f"timing\tcpu\t{time.process_time() - cpu}", file=sys.stderr)
    pairs = {(min(pair), max(pair)) for pair in found if pair[0] != pair[1]}
    Path(output).write_text("id_a,id_b\n" + "".join(f"{a + 1},{b + 1}\n" for a, b in pairs))
    print(peer, metadata.version(peer))
