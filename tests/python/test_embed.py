"""`simidx.embed`, with all-MiniLM-L6-v2. The tests that need it are skipped if it cannot be had."""

import datetime
import json
import logging
import os
import pathlib
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from support import ROOT, run_python

import simidx
import simidx.embed
from simidx._encoders import Encoder

NAME = "sentence-transformers/all-MiniLM-L6-v2"
QUESTION = "How does a planned economy work?"
# The first numbers of its vector, from sentence-transformers on PyTorch.
EXPECTED = [0.068814, 0.046025, -0.028875, -0.027088, 0.068079, 0.030623]


@pytest.fixture(scope="module")
def model():
    try:
        return simidx.embed.Model(NAME, threads=1)
    except (ImportError, simidx.FileError) as error:
        pytest.skip(str(error))


@pytest.fixture(scope="module")
def files(model):
    return simidx.embed._files.locate(NAME)


def folder_with(files, name, changed):
    """The model in a folder. `changed` has the JSON of the files that differ, or None to leave one out."""
    folder = pathlib.Path(name)
    (folder / "1_Pooling").mkdir(parents=True)
    (folder / "model.onnx").symlink_to(files[1])
    usual = ["modules.json", "1_Pooling/config.json", "sentence_bert_config.json", "tokenizer.json"]
    for file, content in ({file: files[0].json(file) for file in usual} | changed).items():
        if content is not None:
            (folder / file).write_text(json.dumps(content))
    return folder


def embed(*arguments):
    return subprocess.run([sys.executable, "-m", "simidx.embed", *arguments], capture_output=True, text=True)


def test_the_vectors_are_those_of_sentence_transformers(model):
    vectors = model.encode([QUESTION])
    assert (vectors.shape, vectors.dtype) == ((1, 384), np.float32)
    assert vectors[0, : len(EXPECTED)] == pytest.approx(EXPECTED, abs=1e-5)
    assert model.encode([]).shape == (0, 384)


def test_a_vector_does_not_depend_on_its_batch(model):
    texts = [QUESTION, "Why is tea hot?", "Why is snow cold?", "tea", "Why is tea hot?"]
    assert np.array_equal(model.encode(texts), np.vstack([model.encode([text]) for text in texts]))


def test_a_folder_is_used_as_its_files_say(model, files):
    steps = files[0].json("modules.json")

    def encode(name, changed, text=QUESTION):
        return simidx.embed.Model(folder_with(files, name, changed), threads=1).encode([text])[0]

    usual, mean = model.encode([QUESTION])[0], encode("mean", {"modules.json": steps[:2]})
    assert np.linalg.norm(mean) > 2
    assert mean / np.linalg.norm(mean) == pytest.approx(usual, abs=1e-6)
    modes = {"pooling_mode": ["cls", "mean", "max"]}
    first, middle, most = np.split(
        encode("all", {"modules.json": steps[:2], "1_Pooling/config.json": modes}), 3
    )
    assert np.array_equal(middle, mean)
    assert (most >= np.maximum(first, mean)).all()
    by_first = encode("cls", {"1_Pooling/config.json": {"pooling_mode_cls_token": True}})
    assert by_first == pytest.approx(first / np.linalg.norm(first), abs=1e-6)
    # Two of the four tokens mark the start and the end.
    cut = encode("cut", {"sentence_bert_config.json": {"max_seq_length": 4}})
    assert np.array_equal(cut, model.encode(["How does"])[0])
    prompt = {"config_sentence_transformers.json": {"prompts": {"q": "How "}, "default_prompt_name": "q"}}
    assert np.array_equal(encode("prompt", prompt, QUESTION.removeprefix("How ")), usual)


def test_a_model_that_cannot_be_used_says_why(files, caplog):
    dense = [*files[0].json("modules.json"), {"type": "sentence_transformers.models.Dense", "path": "3"}]
    pathlib.Path("empty").mkdir()
    for name, message in [
        ("./absent", "there is no folder"),
        ("empty", "optimum-cli export onnx"),
        ("not a name", "check the name and the connection"),
        (folder_with(files, "dense", {"modules.json": dense}), "has a step Dense"),
        (folder_with(files, "bare", {"tokenizer.json": None}), "has no tokenizer.json"),
    ]:
        with pytest.raises(simidx.Error, match=message):
            simidx.embed.Model(name)
    simidx.embed.Model(folder_with(files, "silent", {"modules.json": None}))
    assert "their mean is taken" in caplog.text


def test_a_conversion_is_used_only_if_its_card_names_the_model(monkeypatch, caplog):
    hub = pytest.importorskip("huggingface_hub")
    from simidx.embed._files import locate

    monkeypatch.setattr(hub, "list_repo_files", lambda name: os.listdir(f"stored/{name}"))
    monkeypatch.setattr(hub, "hf_hub_download", lambda name, file: f"stored/{name}/{file}")
    for file in ["one/tiny/tokenizer.json", "two/tiny/tokenizer.json", "Xenova/tiny/model.onnx"]:
        pathlib.Path("stored", file).parent.mkdir(parents=True)
        pathlib.Path("stored", file).touch()
    pathlib.Path("stored/Xenova/tiny/README.md").write_text("---\nbase_model:\n- one/tiny\n---\n")
    with caplog.at_level(logging.WARNING, "simidx"):
        settings, weights = locate("one/tiny")
    assert (settings.name, str(weights)) == ("one/tiny", "stored/Xenova/tiny/model.onnx")
    assert "its conversion Xenova/tiny is used" in caplog.text
    with pytest.raises(simidx.FileError, match="has no onnx"):
        locate("two/tiny")


def test_each_distinct_text_is_embedded_once_and_the_shortest_first():
    seen = []

    def lengths(texts):
        seen.append(texts)
        return [[len(text), 1] for text in texts]

    texts = ["", " ", *("x" * (1 + row * 7 % 1500) for row in range(2000))]
    file = Encoder(lengths).embed(texts)
    assert np.load(file.path).tolist() == [[0, 0], [0, 0], *([len(text), 1] for text in texts[2:])]
    assert len(seen) > 1
    assert [text for batch in seen for text in batch] == sorted(set(texts[2:]))


def test_the_command_adds_a_column_and_keeps_the_others(model):
    rows = pa.table(
        {
            "key": pa.array([3, None, 5], pa.int16()),
            "asked": [datetime.date(2020, 1, day) for day in (1, 2, 3)],
            "question": [QUESTION, None, "Why is tea hot?"],
            "tags": [["a"], [], None],
        }
    )
    pq.write_table(rows, "in.parquet")
    done = embed("in.parquet", "--text", "question", "--model", NAME, "-o", "out.parquet")
    assert (done.returncode, "1 without a text" in done.stderr) == (0, True), done.stderr
    written = pq.read_table("out.parquet")
    assert written.drop_columns("vector").equals(pq.read_table("in.parquet"))
    assert written.schema.field("vector").metadata == {b"simidx.model": NAME.encode()}
    expected = np.insert(model.encode([QUESTION, "Why is tea hot?"]), 1, 0, axis=0)
    assert np.array(written["vector"].to_pylist()) == pytest.approx(expected, abs=1e-6)

    done = embed("in.parquet", "--text", "qestion", "--model", NAME, "-o", "out.parquet")
    assert (done.returncode, "--text" in done.stderr, "Traceback" in done.stderr) == (1, True, False)
    assert pq.read_table("out.parquet").equals(written)
    assert sorted(os.listdir()) == ["in.parquet", "out.parquet"]


def test_a_model_by_name_finds_a_paraphrase_and_an_index_remembers_it(model):
    questions = [
        "How do I learn Python quickly?",
        "Why is tea hot?",
        "What is the fastest way to learn Python?",
    ]
    assert simidx.dedup(questions, model=NAME, threshold=0.8) == questions[:2]
    with simidx.Index("questions.idx", model=NAME, threshold=0.8) as index:
        index.add(questions[:2])
    with simidx.Index("questions.idx", read_only=True) as index:
        first, last = model.encode(questions[::2])
        assert index.query(questions[2]) == [("1", pytest.approx(first @ last, abs=1e-5))]


def test_the_recipe(model):
    if "SIMIDX_DATA" not in os.environ:
        pytest.skip("needs the real data; set SIMIDX_DATA")
    questions = pd.read_csv(pathlib.Path(os.environ["SIMIDX_DATA"], "stack_questions.csv"))
    questions[questions["Title"].str.contains("LINQ|Python|SVN")].to_csv("stack_questions.csv", index=False)
    [recipe] = re.findall(
        r"```sh\n(python -m simidx.embed.*?)```", (ROOT / "docs/recipes.md").read_text("utf-8"), re.DOTALL
    )
    path = os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])
    printed = subprocess.check_output(["bash", "-ec", recipe], env={**os.environ, "PATH": path}, text=True)
    vectors = np.stack(pq.read_table("titles.parquet")["vector"].to_numpy())
    assert len(printed.splitlines()) - 1 == (np.triu(vectors @ vectors.T, 1) >= 0.7).sum() > 0


def test_without_the_extra_the_error_names_it():
    words = run_python("""
        import runpy
        sys.modules["onnxruntime"], sys.stderr = None, sys.stdout
        sys.argv[1:] = ["in.csv", "--model", "any", "-o", "out.parquet"]
        try:
            runpy.run_module("simidx.embed", run_name="__main__")
        except SystemExit as exit:
            print(exit.code)
    """)
    assert words[-4:] == ["pip", "install", "'simidx[embed]'", "1"]
