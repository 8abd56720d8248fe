import csv
import os
import random
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from pyspark.sql import SparkSession

SCRIPT = Path(__file__).parent.parent / "simidx_spark.py"
SIMIDX = os.path.abspath(shutil.which(os.environ["SIMIDX"]))

# `simidx.spark` without the rest of the package, and only on the driver; and the binary under its own name.
_folder = tempfile.TemporaryDirectory(prefix="simidx-spark-")
PACKAGES, BIN = Path(_folder.name) / "packages", Path(_folder.name) / "bin"
(PACKAGES / "simidx").mkdir(parents=True)
(PACKAGES / "simidx" / "__init__.py").touch()
(PACKAGES / "simidx" / "spark").symlink_to(SCRIPT.parents[2] / "src" / "python" / "simidx" / "spark")
BIN.mkdir()
(BIN / "simidx").symlink_to(SIMIDX)
sys.path[:0] = [str(PACKAGES), str(SCRIPT.parent)]

# Small jobs spend their time in the JVM's compilers and in Spark's code generation.
QUICK = {
    # The tests' data is small, and would otherwise never be divided among tasks.
    "spark.simidx.oneTaskBytes": "0",
    "spark.ui.enabled": "false",
    "spark.ui.showConsoleProgress": "false",
    "spark.sql.shuffle.partitions": "2",
    "spark.sql.codegen.wholeStage": "false",
    "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC",
    "spark.executor.extraJavaOptions": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC",
}


def pytest_addoption(parser):
    parser.addoption("--connect", action="store_true", help="go through a local Spark Connect server")


def pytest_runtest_setup(item):
    if item.config.getoption("--connect") and item.get_closest_marker("submits"):
        pytest.skip("spark-submit does not go through Spark Connect")


@pytest.fixture(scope="session")
def spark(request):
    builder = SparkSession.builder.config(map=QUICK)
    with pytest.MonkeyPatch.context() as patch:
        if request.config.getoption("--connect"):
            patch.setenv("PATH", f"{BIN}:{os.environ['PATH']}")
            builder = builder.remote("local[2]").config("spark.connect.grpc.binding.address", "127.0.0.1")
        else:
            builder = builder.master("local[2]").config("spark.files", str(BIN / "simidx"))
        session = builder.getOrCreate()
        assert (".connect." in type(session).__module__) == request.config.getoption("--connect")
        yield session
        session.stop()


@pytest.fixture
def as_if_large(monkeypatch):
    """Several tasks, chunks and tiles, and no broadcast."""
    from simidx.spark import corpus, frequencies, job

    monkeypatch.setattr(job, "BYTES_A_TASK", 1000)
    monkeypatch.setattr(job, "MOST_BROADCAST", -1)
    monkeypatch.setattr(frequencies, "BYTES_A_CHUNK", 40_000)
    monkeypatch.setattr(corpus, "BYTES_A_BLOCK", 10_000)


@pytest.fixture
def in_one_task(spark, monkeypatch):
    """The default for a small corpus, which makes no signatures in Spark."""
    from simidx.spark import corpus

    monkeypatch.delattr(corpus.Corpus, "_sketches")
    spark.conf.unset(corpus.ONE_TASK)
    yield
    spark.conf.set(corpus.ONE_TASK, "0")


@pytest.fixture(scope="session")
def reviews(tmp_path_factory):
    """Seeded texts with copies, chains of edits, empty ones, and all that Spark's CSV defaults misread."""
    chance = random.Random(7)
    words = [f"{a}{b}{c}s" for a in "bdfgklmnprst" for b in ("a", "e", "io", "ü") for c in "bdgklmnprtv"]
    words += ["the", "stories", "<b>bold</b>", '"quoted"', "a,b", "back\\", "two\nlines", "\t", "好吃", "\\N"]
    texts = []
    for _ in range(900):
        text = chance.choice(texts) if texts and chance.random() < 0.4 else chance.choices(words, k=14)
        edited = [chance.choice(words) if chance.random() < 0.04 else word for word in text]
        texts.append([] if chance.random() < 0.01 else edited)
    path = tmp_path_factory.mktemp("data") / "reviews.csv"
    rows = [(f"r{number:03}", " ".join(text), chance.randrange(9)) for number, text in enumerate(texts)]
    return write_csv(path, ["key", "review/text", "stars"], rows)


def real_data(name):
    if "SIMIDX_DATA" not in os.environ:
        pytest.skip("needs the real data; set SIMIDX_DATA")
    return Path(os.environ["SIMIDX_DATA"]) / name


def write_csv(path, header, rows, encoding="utf-8"):
    with path.open("w", newline="", encoding=encoding) as file:
        csv.writer(file).writerows([header, *rows])
    return path


def read_csv(path, encoding="utf-8", delimiter=","):
    with path.open(newline="", encoding=encoding) as file:
        return list(map(tuple, csv.reader(file, delimiter=delimiter)))


def embedded(*arguments):
    """The rows that the command writes, without their header."""
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([SIMIDX, "-q", *arguments, "-o", f"{folder}/out.csv"], check=True)
        return read_csv(Path(folder) / "out.csv")[1:]


def embedded_pairs(*arguments):
    return sorted(embedded("pairs", *arguments))


def read_parts(folder):
    parts = [read_csv(path) for path in folder.glob("*.csv")]
    assert {part[0] for part in parts} == {("id_a", "id_b", "similarity")}
    return sorted(row for part in parts for row in part[1:])
