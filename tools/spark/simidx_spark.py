"""The Spark job, for a cluster that has nothing of simidx but its binary, and no PyArrow.

    spark-submit --master M --files simidx simidx_spark.py FILE... --text COL [settings] --output DIR

To use it from a program, import `pairs`. The job itself is `simidx.spark`. It comes from the checkout that
this file is in, or else out of the binary.
"""

import argparse
import atexit
import hashlib
import importlib.util
import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from types import ModuleType

from pyspark import SparkFiles
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

PLUMBING = ("plumbing", "--format-version", "4")
PACKAGE = "simidx_spark_job"


class SimidxError(Exception):
    """The message names the cause and the remedy."""


def pairs(
    documents: DataFrame, text: str | Sequence[str], id: str | None = None, settings: Sequence[str] = ()
) -> DataFrame:
    """Every pair at or above the threshold, as `id_a`, `id_b` and `similarity`, in no particular order.

    `settings` are flags of `simidx ingest`, such as `["--preset", "reviews"]`. `a` is the earlier row.
    Without `id`, rows are numbered from 1. Their order must be the same whenever Spark computes `documents`.
    The work is done before this returns, and its result stays on the executors' disks, in Spark's cache.
    """
    with _command() as command:
        return command.pairs_by_id(documents, text, id, settings, _through_transform)


def parse_arguments(words: Sequence[str]) -> tuple[argparse.Namespace, list[str]]:
    """The job's own arguments, and the settings."""
    with _command() as command:
        args, settings = command.parse_arguments(words)
        return args, settings


def run(spark: SparkSession, args: argparse.Namespace, settings: Sequence[str]) -> None:
    with _command() as command:
        command.run(spark, args, settings, _through_transform)


def main() -> None:
    try:
        with _command() as command:
            command.main(_through_transform)
    except SimidxError as error:
        sys.exit(f"error: {error}")


def _through_transform(lines: DataFrame, step: str, plan: str, schema: str) -> DataFrame:
    """Pipes each partition through the binary. TRANSFORM does so from the JVM, with no Python between."""
    spark = lines.sparkSession
    if _load().is_connect(spark):
        # It could not be sent the plan's file, and always has PyArrow.
        return _load().through_arrow(lines, step, plan, schema)
    file = f"simidx-plan-{hashlib.sha256(plan.encode()).hexdigest()[:16]}.json"
    if not os.path.exists(SparkFiles.get(file)):
        # Spark serves the file from here for as long as it runs, and then removes the folder.
        path = Path(tempfile.mkdtemp(dir=SparkFiles.getRootDirectory())) / file
        path.write_text(plan)
        spark.sparkContext.addFile(str(path))
    # The script starts among the shipped files. Unless its input is read to the end, Spark reports a broken
    # pipe in place of its error.
    script = f'PATH="$PWD:$PATH" simidx {" ".join(PLUMBING)} run {step} {file} || (cat >/dev/null; exit 1)'
    tabs = r"ROW FORMAT DELIMITED FIELDS TERMINATED BY '\t'"
    query = f"SELECT TRANSFORM(line) {tabs} USING '{script}' AS ({schema}) {tabs} FROM {{lines}}"
    return spark.sql(query, lines=lines.select(F.replace("line", F.lit("\n"), F.lit(" ")).alias("line")))


@contextmanager
def _command() -> Iterator[ModuleType]:
    command = _load()
    try:
        yield command
    except command.SimidxError as error:
        raise SimidxError(str(error)) from error


@cache
def _load() -> ModuleType:
    folder = Path(__file__).resolve().parent.parent.parent / "src" / "python" / "simidx" / "spark"
    spec = importlib.util.spec_from_file_location(
        PACKAGE, (folder if folder.is_dir() else _unpack()) / "__init__.py"
    )
    assert spec and spec.loader
    sys.modules[PACKAGE] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules[PACKAGE])
    return importlib.import_module(f"{PACKAGE}.command")


def _unpack() -> Path:
    # Shipped files lie in the working folder on YARN, and elsewhere can be found only once Spark runs.
    SparkSession.builder.appName("simidx").getOrCreate()
    binary = shutil.which(SparkFiles.get("simidx")) or shutil.which("./simidx") or shutil.which("simidx")
    if binary is None:
        raise SimidxError("there is no simidx on PATH; install it on every node, or ship it with --files")
    done = subprocess.run([binary, *PLUMBING, "job"], capture_output=True, encoding="utf-8")
    if done.returncode != 0:
        raise SimidxError(f"{binary} is of another release than this script; ship the binary of its own")
    folder = Path(tempfile.mkdtemp(prefix="simidx-job-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    for name, source in json.loads(done.stdout):
        (folder / name).write_text(source, encoding="utf-8")
    return folder


if __name__ == "__main__":
    main()
