"""Runs a job on one or two builds of simidx, of which either may be too slow for it, or too old."""

import math
import shutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from process import Argument, Failed, Run, library_command, median_runs, run

# What the command's parser says of a command or a flag that it does not have.
UNKNOWN = ("unrecognized subcommand", "unexpected argument")
LACKING = "not in this build"


@dataclass(frozen=True)
class Build:
    """Keeps its indexes and outputs in a folder of its own, since formats may differ."""

    name: str
    binary: str
    folder: Path
    limit: float
    """Seconds, for each process; 0 for none."""

    def __call__(self, *arguments: Argument, stdin: str = "") -> Run:
        return run([self.binary, "--quiet", *arguments], {"SIMIDX_TIMINGS": "1"}, stdin, self.limit)

    def library(self, *arguments: Argument) -> Run:
        return run(library_command(self.binary, *arguments), {}, limit=self.limit)

    def unhurried(self) -> "Build":
        """For the work that is not measured."""
        return replace(self, limit=0)

    def index(self, name: str) -> Path:
        return self.folder / f"{name}.index"

    def output(self, name: str) -> Path:
        return self.folder / f"{name}.csv"

    def ingest(self, name: str, *arguments: Argument) -> Run:
        """Into a new index."""
        shutil.rmtree(self.index(name), ignore_errors=True)
        return self("ingest", self.index(name), *arguments)


def finished(result: Run) -> bool:
    return result.seconds < math.inf


def race(jobs: Mapping[str, Callable[[], Run]], repeat: int) -> dict[str, Run]:
    """As `median_runs`. A job that cannot finish is tried once. Its run is endless, and says why."""

    def guarded(job: Callable[[], Run]) -> Callable[[], Run]:
        excuse = ""

        def attempt() -> Run:
            nonlocal excuse
            try:
                if not excuse:
                    return job()
            except Failed as failure:
                if failure.stopped_after:
                    excuse = f"stopped after {failure.stopped_after:g} s"
                elif any(words in str(failure) for words in UNKNOWN):
                    excuse = LACKING
                else:
                    raise
            return Run(math.inf, math.inf, 0, {}, excuse)

        return attempt

    return median_runs({name: guarded(job) for name, job in jobs.items()}, repeat)
