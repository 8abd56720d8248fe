"""Vectors from a column, an array or a model, against NumPy's products."""

import gc
import json
import pathlib
import tempfile

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from support import run_python, write_csv

import simidx

EXACT = {"method": "exact"}


def make_vectors(count=80, length=24):
    """Groups of near vectors, some copies, and one of zeros."""
    random = np.random.default_rng(3)
    centres = random.normal(size=(count // 2, length))[random.integers(count // 2, size=count)]
    vectors = (centres + random.normal(size=(count, length)) * random.uniform(0, 0.5, (count, 1))).astype(
        "f4"
    )
    vectors[7], vectors[11] = 0, vectors[2]
    return vectors


VECTORS = make_vectors()
TEXTS = [f"text {row}" for row in range(len(VECTORS))]


def encode(texts):
    return VECTORS[[int(text.split()[-1]) for text in texts]]


class Counting:
    model_name = "counting"

    def __init__(self):
        self.seen = []

    def encode(self, texts):
        self.seen += texts
        return encode(texts).tolist()


def cosines(left, right):
    left, right = (
        it / np.maximum(np.linalg.norm(it, axis=1, keepdims=True), 1e-30)
        for it in (left.astype("f8"), right.astype("f8"))
    )
    return left @ right.T


def true_pairs(vectors=VECTORS):
    scores = cosines(vectors, vectors)
    pairs = {(a, b): scores[a, b] for a, b in np.argwhere(np.triu(scores, 1) >= 0.9).tolist()}
    assert len(pairs) > 20
    return pytest.approx(pairs, abs=1e-6)


def true_kept():
    scores, kept = cosines(VECTORS, VECTORS), []
    for row in range(len(VECTORS)):
        if (scores[row, kept] < 0.9).all():
            kept.append(row)
    return kept


def rows_of(result):
    return [tuple(row.values()) for row in pa.table(result).to_pylist()]


def scored(result):
    return {row[:2]: row[2] for row in rows_of(result)}


def written(name, write):
    write(pl.DataFrame({"text": TEXTS, "embedding": VECTORS.tolist()}), name)
    return name


TABLES = {
    "pandas": lambda: pd.DataFrame({"text": TEXTS, "embedding": list(VECTORS)}),
    "polars": lambda: pl.DataFrame({"text": TEXTS, "embedding": VECTORS}),
    "arrow": lambda: pa.table({"text": TEXTS, "embedding": list(VECTORS)}),
    "duckdb": lambda: duckdb.from_arrow(TABLES["arrow"]()),
    "dict": lambda: {"text": TEXTS, "embedding": VECTORS},
    "dicts": lambda: [
        {"text": text, "embedding": it.tolist()} for text, it in zip(TEXTS, VECTORS, strict=True)
    ],
    "parquet": lambda: written("rows.parquet", pl.DataFrame.write_parquet),
    "jsonl": lambda: written("rows.jsonl", pl.DataFrame.write_ndjson),
    "csv": lambda: write_csv("rows.csv", text=TEXTS, embedding=[json.dumps(it) for it in VECTORS.tolist()]),
}
WAYS = {
    "column": {"vector": "embedding"},
    "array": {"vector": VECTORS},
    "model": {"text": "text", "model": encode},
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("kind", TABLES)
def test_pairs_and_dedup_of_each_kind_of_table(kind, way):
    data = TABLES[kind]()
    assert scored(simidx.pairs(data, **WAYS[way], **EXACT)) == true_pairs()
    kept = simidx.dedup(data, **WAYS[way], **EXACT)
    kept = pa.Table.from_pylist(kept) if kind == "dicts" else pa.table(kept)
    assert kept["text"].to_pylist() == [TEXTS[row] for row in true_kept()]
    assert [name for name in kept.column_names if "index" not in name] == ["text", "embedding"]
    vectors = [json.loads(it) if isinstance(it, str) else it for it in kept["embedding"].to_pylist()]
    assert np.array_equal(vectors, VECTORS[true_kept()])


@pytest.mark.parametrize("dtype", ["f2", "f4", "f8", "i1", ">f4", "i4"])
def test_each_type_of_number(dtype):
    vectors = np.asfortranarray((VECTORS * 20).astype(dtype))
    assert scored(simidx.pairs(TEXTS, vector=vectors, **EXACT)) == true_pairs(vectors)
    if dtype != ">f4":
        frame = pd.DataFrame({"embedding": list(vectors)})
        assert scored(simidx.pairs(frame, vector="embedding", **EXACT)) == true_pairs(vectors)


def test_vectors_in_other_containers():
    np.save("vectors.npy", VECTORS)
    with_gap = [None if row == 7 else vector for row, vector in enumerate(VECTORS.tolist())]
    for vector in [
        with_gap,
        pd.Series(with_gap),
        pl.Series(VECTORS),
        pa.array(with_gap),
        pathlib.Path("vectors.npy"),
    ]:
        assert scored(simidx.pairs(TEXTS, vector=vector, **EXACT)) == true_pairs()
    assert scored(simidx.pairs(pd.Series(with_gap, name="e"), vector="e", **EXACT)) == true_pairs()
    assert scored(simidx.pairs(VECTORS, **EXACT)) == true_pairs()
    assert np.array_equal(simidx.dedup(VECTORS, **EXACT), VECTORS[true_kept()])


def test_rules_clusters_and_marks():
    frame = TABLES["pandas"]().assign(shop=np.arange(len(TEXTS)) % 2)
    allowed = {(a, b): score for (a, b), score in true_pairs().expected.items() if a % 2 == b % 2}
    assert scored(simidx.pairs(frame, vector=VECTORS, within="shop", **EXACT)) == pytest.approx(
        allowed, abs=1e-6
    )
    clusters = simidx.clusters(frame, text="text", model=encode, **EXACT).set_index("row")["cluster"]
    assert all(clusters[a] == clusters[b] for a, b in true_pairs().expected)
    marked = simidx.dedup(frame, text="text", model=encode, mark=True, **EXACT)
    assert list(marked.columns) == [*frame.columns, "duplicate_of", "similarity"]
    assert marked.index[marked["duplicate_of"].isna()].tolist() == true_kept()


def test_a_model_sees_each_text_once_and_no_missing_one():
    model = Counting()
    assert simidx.dedup(["text 0", None, "text 0", " ", "text 1"], model=model) == [
        "text 0",
        None,
        " ",
        "text 1",
    ]
    assert model.seen == ["text 0", "text 1"]
    model = Counting()
    simidx.link(TEXTS[:5], TEXTS[3:8], model=model)
    assert sorted(model.seen) == TEXTS[:8]
    assert (simidx.dedup([], model=lambda texts: [[1]]), simidx.dedup([None], model=lambda texts: [[1]])) == (
        [],
        [None],
    )


def test_a_model_keeps_step_with_the_rows_that_a_file_skips():
    lines = [f"{row},{text}" for row, text in enumerate(TEXTS)]
    pathlib.Path("rows.csv").write_text("\n".join(["id,text", *lines[:4], "a,b,c", "", *lines[4:]]) + "\n")
    with pytest.warns(UserWarning, match="skipped: 1"):
        found = simidx.pairs("rows.csv", text="text", model=encode, on_error="skip", limit=70, **EXACT)
    assert scored(found) == true_pairs(VECTORS[:70])


def test_link():
    frame = TABLES["pandas"]()
    left, right = frame[:30], frame[30:]
    scores = cosines(VECTORS[:30], VECTORS[30:])
    expected = {(row, int(it.argmax())): it.max() for row, it in enumerate(scores) if it.max() >= 0.9}
    for sides, keywords in [
        ((left, right), {"vector": "embedding"}),
        ((left, right.rename(columns={"embedding": "e"})), {"vector": "embedding", "right_vector": "e"}),
        ((TEXTS[:30], TEXTS[30:]), {"vector": VECTORS[:30], "right_vector": VECTORS[30:]}),
        ((VECTORS[:30], VECTORS[30:]), {}),
        ((left, right), {"text": "text", "model": encode}),
        ((left, right), {"text": "text", "model": encode, "right_vector": "embedding"}),
    ]:
        assert scored(simidx.link(*sides, matched=True, **keywords, **EXACT)) == pytest.approx(
            expected, abs=1e-6
        )
    with pytest.raises(simidx.UsageError, match="right_vector="):
        simidx.link(left, right, vector=VECTORS[:30])
    with pytest.raises(simidx.FileError, match=r"no saved model .* name its column in text="):
        simidx.link(left, right, model="sentence-transformers/all-MiniLM-L6-v2")
    with pytest.raises(simidx.UsageError, match="a file that save_model= wrote"):
        simidx.link(left, right, fields="text", model=encode)
    with pytest.raises(simidx.UsageError, match="name its column in fields="):
        simidx.link(left, right, fields="text", vector="embedding")


@pytest.mark.parametrize("way", WAYS)
def test_an_index(way):
    frame = TABLES["pandas"]().assign(key=range(len(TEXTS)))
    with simidx.Index("rows.idx") as index:
        assert [index.ingest(frame, id="key", **WAYS[way]).added for _ in range(2)] == [len(frame), 0]
        index.check()
    with simidx.Index("rows.idx", read_only=True) as index:
        assert (index.settings["metric"], index.settings["threshold"]) == ("vector", "0.9")
        assert {(int(a), int(b)): score for a, b, score in index.pairs(**EXACT)} == true_pairs()
        assert index.dedup(**EXACT).columns == list(frame.columns)
        scores = cosines(VECTORS[2:3], VECTORS)[0]
        near = pytest.approx({str(row): score for row, score in enumerate(scores) if score >= 0.9}, abs=1e-6)
        for question in [{"text": VECTORS[2]}, {"vector": VECTORS[2:3]}, {"text": "text 2", "model": encode}]:
            assert dict(index.query(**question, **EXACT)) == near
        assert "11" in dict(index.query(id=2))
        assert index.filter(frame, **WAYS[way])["key"].tolist() == [7]
        assert index.link(frame, matched=True, **WAYS[way])["row_left"].nunique() == len(frame) - 1
        assert len(index.eval()) > 0
        index.report("page.html")
        assert "<mark>11</mark>" in pathlib.Path("page.html").read_text(encoding="utf-8")


def test_adding_and_filtering_a_few_at_a_time():
    with simidx.Index("live.idx", model=encode) as index:
        kept = [
            text for at in range(0, 80, 20) for text in index.filter(TEXTS[at : at + 20], add=True, **EXACT)
        ]
        assert kept == [TEXTS[row] for row in true_kept()]
        assert [index.add(["text 0"]) for _ in range(2)] == [[str(len(kept) + step)] for step in (1, 2)]
        assert [index.document(match.id).text for match in index.query("text 0", top=3)] == ["text 0"] * 3
    with simidx.Index("given.idx", threshold=0.95) as index:
        assert index.query(VECTORS[0]) == []
        assert index.add(vector=VECTORS[:3], ids=["a", "b", "c"]) == ["a", "b", "c"]
        assert (index.settings["threshold"], index.query(VECTORS[11].tolist())) == ("0.95", [("c", 1.0)])
        with pytest.raises(simidx.ConflictError):
            index.add(VECTORS[3:5], ids=["a", "d"])
        assert len(index) == 3


def test_an_index_refuses_another_model_and_the_other_kind_of_row():
    with simidx.Index("model.idx") as index:
        index.add(TEXTS[:3], model=Counting())
        for call in [index.add, index.ingest, index.filter, index.link]:
            with pytest.raises(
                simidx.UsageError, match=r"'counting', and cannot be compared with .* 'encode'"
            ):
                call(TEXTS[3:5], model=encode)
            with pytest.raises(simidx.UsageError, match=r"their model \(counting\) as model="):
                call(TEXTS[3:5])
        assert index.query("text 1", model=encode, vector_model="counting")[0].id == "2"
    with pytest.raises(simidx.UsageError, match="'counting'"):
        simidx.Index("model.idx", model="owner/other")
    with simidx.Index("texts.idx") as index:
        index.add(["green tea"])
        with pytest.raises(simidx.UsageError, match="compares texts"):
            index.ingest(TEXTS, vector=VECTORS)
        assert index.query("green tea") == [("1", 1.0)]


def test_bad_vectors_name_their_row_and_add_nothing():
    with_nan, ragged = VECTORS.copy(), [*VECTORS[:5], VECTORS[5, :3], *VECTORS[6:]]
    with_nan[50, 1] = np.nan
    with simidx.Index("rows.idx") as index:
        index.add(vector=VECTORS[:1])
        for data, keywords, message in [
            (TEXTS, {"vector": with_nan}, "row 50.* of vector=.*NaN"),
            (TEXTS, {"vector": ragged}, "row 5: .* length of 3"),
            (TEXTS, {"vector": VECTORS[:, :5]}, "row 0.* length of 5"),
            (TEXTS, {"vector": VECTORS[:-1]}, "^vector=: .* 79 vectors for 80 rows, so row 79 has no"),
            (TEXTS, {"vector": VECTORS[0]}, "row 0: it is no list"),
            (TEXTS, {"vector": 3}, "cannot be of type int"),
            (pd.DataFrame({"e": list(with_nan)}), {"vector": "e"}, "row 50: .*NaN"),
            (pd.DataFrame({"e": ragged}), {"vector": "e"}, "row 5: .* length of 3"),
            (TABLES["pandas"](), {"vector": "embeding"}, "did you mean 'embedding'"),
            (TEXTS, {"model": lambda texts: VECTORS[:2]}, "one vector for each of 80"),
            (TEXTS, {"model": lambda texts: with_nan}, "NaN or an infinity for 'text 50'"),
            (TEXTS, {"model": 3}, "cannot be of type int"),
            (TEXTS, {"model": encode, "vector": VECTORS}, "use one"),
        ]:
            with pytest.raises(simidx.Error, match=message):
                index.ingest(data, **keywords)
        with pytest.raises(simidx.InputError, match="row 50"):
            index.add(vector=with_nan)
        assert len(index) == 1


def test_no_temporary_file_stays(monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    assert len(simidx.pairs(TEXTS, model=encode)) > 0
    gc.collect()
    assert list(tmp_path.iterdir()) == []


def test_lists_and_functions_need_no_other_package():
    words = run_python("""
        sys.modules["numpy"] = sys.modules["pyarrow"] = None
        import simidx
        vectors = {"a": [3, 4], "b": [1, 0], "c": [4, 3]}
        print(*simidx.dedup(list(vectors), model=lambda texts: [vectors[text] for text in texts]))
        print(*simidx.dedup(list(vectors), vector=list(vectors.values())))
        print(*simidx.dedup({"name": list(vectors), "v": list(vectors.values())}, vector="v")["name"])
    """)
    assert words == ["a", "b"] * 3
