"""One run: its plan, its steps on the executors, and the frames that it keeps."""

import json
import math
import re
import subprocess
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

from pyspark import StorageLevel, cloudpickle
from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F

from . import executor

# Up to this many rows of keys are sent to every executor, which spares a shuffle of what they are joined to.
MOST_BROADCAST = 1_000_000
# Less than this is not worth a task of its own.
BYTES_A_TASK = 8 << 20
RULES = ("within", "across", "unless_differs", "same_numbers")

Pipe = Callable[[DataFrame, str, str, str], DataFrame]
"""Takes a frame of one column `line`, the name of a step, the plan as JSON, and the schema of the output."""

_BaseError: Any = getattr(sys.modules.get("simidx"), "Error", Exception)


class SimidxError(_BaseError):  # type: ignore[misc]
    """The message names the cause and the remedy."""


class Kept(NamedTuple):
    """A frame that has been computed, and at least as many as its rows."""

    frame: DataFrame
    rows: int

    @property
    def joinable(self) -> DataFrame:
        return F.broadcast(self.frame) if self.rows <= MOST_BROADCAST else self.frame


def through_arrow(lines: DataFrame, step: str, plan: str, schema: str) -> DataFrame:
    # So the executors need not have the package.
    cloudpickle.register_pickle_by_value(executor)
    columns = [column.split() for column in schema.split(",")]
    return lines.mapInArrow(partial(executor.pipe, step, plan, columns), schema)


class Job:
    def __init__(
        self, spark: SparkSession, flags: Sequence[str], pipe: Pipe = through_arrow, links: bool = False
    ) -> None:
        self.spark, self.links, self._pipe = spark, links, pipe
        self._flags = [*flags, "--links"] if links else flags
        self._cached: list[DataFrame] = []
        self._question: dict[str, Any] = {"columns": []}
        self.tasks = 1
        # Bad settings are refused before any row is read.
        self.make_plan(documents=0)

    def make_plan(self, documents: int) -> None:
        command = executor.find_command()
        if command is None:
            raise SimidxError(executor.NO_COMMAND)
        arguments = [*command, *executor.PLUMBING, "plan", f"--documents={documents}", *self._flags]
        done = subprocess.run(arguments, capture_output=True, encoding="utf-8")
        if done.returncode != 0:
            raise SimidxError(
                re.split(r"\nUsage:|\nFor more", done.stderr.removeprefix("error: "))[0].strip()
            )
        self.plan: dict[str, Any] = json.loads(done.stdout) | self._question

    def add_rules(self, rules: Mapping[str, Any], *other_columns: str) -> None:
        """Puts the keywords of `RULES` into the plan, with the `columns` that each row must bring along."""

        def names(rule: str) -> list[str]:
            given = rules.get(rule) or []
            return [given] if isinstance(given, str) else list(given)

        within, across, optional = names("within"), names("across"), names("unless_differs")
        if len(across) > 1 or set(across) & set(within):
            raise SimidxError("across takes one column, which within does not name")
        if across and self.links:
            raise SimidxError("link pairs only rows of different sides; leave out across")
        self._question = {
            "columns": list(dict.fromkeys([*within, *across, *optional, *other_columns])),
            "within": within,
            "across": across[0] if across else None,
            "unless_differs": optional,
            "same_numbers": bool(rules.get("same_numbers")),
        }
        self.plan |= self._question

    def size_for(self, size: int) -> None:
        """Takes as many tasks as so many bytes are worth, and the session allows."""
        most = str(self.spark.conf.get("spark.sql.shuffle.partitions"))
        self.tasks = max(1, math.ceil(size / BYTES_A_TASK))
        if most.isdecimal():
            self.tasks = min(self.tasks, int(most))

    def spread(self, frame: DataFrame, *columns: str) -> DataFrame:
        # A number is given, or Spark would merge these partitions: they are few bytes, and much work.
        return frame.repartition(self.tasks, *columns)

    def step(
        self, name: str, frame: DataFrame, fields: Sequence[Column | str], schema: str, **additions: Any
    ) -> DataFrame:
        """Pipes some columns through a step of `simidx plumbing`. `additions` go into its plan."""
        lines = frame.select(F.concat_ws("\t", *fields).alias("line"))
        return self._pipe(lines, name, json.dumps(self.plan | additions), schema)

    def cache(self, frame: DataFrame) -> DataFrame:
        """Unlike a local checkpoint, this keeps the lineage, and so outlives an executor."""
        self._cached.append(frame.persist(StorageLevel.DISK_ONLY))
        return self._cached[-1]

    def keep(self, frame: DataFrame) -> Kept:
        frame = self.cache(frame)
        return Kept(frame, frame.count())

    def spare(self, frame: DataFrame) -> None:
        """Leaves a frame in the cache when the job ends."""
        self._cached = [other for other in self._cached if other is not frame]

    def result(self, frame: DataFrame) -> Kept:
        kept = self.keep(frame)
        self.spare(kept.frame)
        return kept

    @contextmanager
    def running(self) -> Iterator["Job"]:
        """Digs a step's own message out of Spark's trace, and at the end frees all but the results."""
        try:
            yield self
        except Exception as error:
            said = re.search(
                r"(?:Error: simidx failed on an executor:|Subprocess exited with status \d+\. Error:) (.*)",
                str(error),
            )
            if said:
                raise SimidxError(
                    f"simidx failed on an executor: {said[1].removeprefix('error: ')}"
                ) from error
            raise
        finally:
            while self._cached:
                self._cached.pop().unpersist()
