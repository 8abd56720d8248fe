"""Runs whole processes, and measures their time, peak memory and stages."""

import json
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

HERE = Path(__file__).parent

Argument = str | int | float | Path


@dataclass(frozen=True)
class Run:
    seconds: float
    cpu_seconds: float
    peak_bytes: int
    stages: Mapping[str, float]
    """Seconds, from the lines `timing<TAB>stage<TAB>seconds` on standard error."""
    output: str

    def then(self, later: "Run") -> "Run":
        """The cost of this run followed by another."""
        stages = {name: self.stages.get(name, 0) + seconds for name, seconds in later.stages.items()}
        peak = max(self.peak_bytes, later.peak_bytes)
        cpu_seconds = self.cpu_seconds + later.cpu_seconds
        return Run(self.seconds + later.seconds, cpu_seconds, peak, {**self.stages, **stages}, later.output)

    def records(self) -> list[dict[str, Any]]:
        return [json.loads(line) for line in self.output.splitlines()]


class Failed(SystemExit):
    """Unless it is caught, it ends the benchmark: the time of a command that fails would mean nothing."""

    def __init__(self, message: str, stopped_after: float | None) -> None:
        super().__init__(message)
        self.stopped_after = stopped_after


def run(
    command: Sequence[Argument], environment: Mapping[str, str], stdin: str = "", limit: float = 0
) -> Run:
    """A `limit` is in seconds."""
    words = [str(word) for word in command]
    with tempfile.NamedTemporaryFile("r") as cost:
        done = subprocess.run(
            [sys.executable, "-I", "-S", HERE / "launch.py", cost.name, str(limit), *words],
            env={**os.environ, **environment},
            input=stdin,
            capture_output=True,
            encoding="utf-8",
        )
        figures = cost.read().split()
    if done.returncode != 0:
        stopped = figures and 0 < limit <= float(figures[0])
        raise Failed(f"This failed: {shlex.join(words)}\n{done.stderr}", limit if stopped else None)
    seconds, cpu_seconds, peak_bytes = figures
    stages: dict[str, float] = defaultdict(float)
    for line in done.stderr.splitlines():
        match line.split("\t"):
            case ["timing", stage, spent]:
                stages[stage] += float(spent)
    return Run(float(seconds), float(cpu_seconds), int(peak_bytes), stages, done.stdout)


def python(script: str, *arguments: Argument, environment: Mapping[str, str] | None = None) -> Run:
    return run([sys.executable, HERE / script, *arguments], environment or {})


def simidx(*arguments: Argument, stdin: str = "") -> Run:
    return run([os.environ["SIMIDX"], "--quiet", *arguments], {"SIMIDX_TIMINGS": "1"}, stdin)


def library(*arguments: Argument) -> Run:
    """Runs tools/measure.rs, which times the library from inside."""
    return run(library_command(os.environ["SIMIDX"], *arguments), {})


def library_command(binary: str, *arguments: Argument) -> list[Argument]:
    """Cargo puts the program beside the command. Earlier releases have it as a hidden command."""
    example = Path(binary).parent / "examples/measure"
    return [example, *arguments] if example.exists() else [binary, "--quiet", "measure", *arguments]


def ingest_and_pairs(
    index: Path, output: Path, ingest: Sequence[Argument], pairs: Sequence[Argument] = ()
) -> Run:
    """The whole job, from a CSV file and no index to a file of verified pairs."""
    if index.exists():
        shutil.rmtree(index)
    return simidx("ingest", index, *ingest).then(simidx("pairs", index, "-o", output, *pairs))


def median_runs(jobs: Mapping[str, Callable[[], Run]], repeat: int) -> dict[str, Run]:
    """Each job's run of median time. The jobs take turns, so that a busy spell slows them alike."""
    runs: dict[str, list[Run]] = defaultdict(list)
    for _ in range(repeat):
        for name, job in jobs.items():
            runs[name].append(job())
            print(f"{name}: {runs[name][-1].seconds:.2f} s", file=sys.stderr)
    return {name: sorted(each, key=lambda run: run.seconds)[repeat // 2] for name, each in runs.items()}
