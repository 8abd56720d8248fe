"""simidx's MinHash kernels beside the peers', on ready-made tokens."""

from typing import Any

import report
from kernel_job import TOKENS_A_DOCUMENT
from process import library, python

ONE_THREAD = {"RAYON_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}


def speed(record: dict[str, Any]) -> list[str]:
    return [str(record["slots"]), f"{record['tokens_per_second'] / 1e6:,.1f}"]


def compare() -> None:
    ours = library("kernels").records()
    theirs = python("kernel_job.py", environment=ONE_THREAD).records()
    report.heading(
        "Kernels",
        f"From ready-made tokens to signatures, on one core. The peers get {TOKENS_A_DOCUMENT:,} tokens a "
        "document, and their best of several runs counts. rensa and FastSketchLSH send each token to a few "
        "slots only; the others hash it once for every slot, which keeps the slots independent.",
    )
    report.table(
        ["kernel", "tokens", "slots", "million tokens a second"],
        [
            *([f"simidx, {record['kernel']}", "hashes", *speed(record)] for record in ours),
            *([report.versioned(record["package"]), record["tokens"], *speed(record)] for record in theirs),
        ],
    )
