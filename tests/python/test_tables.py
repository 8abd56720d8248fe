"""Each kind of data goes in, and comes back as it was."""

import datetime
import decimal
import pickle
import uuid

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from support import EXACT, TEXTS, run_python, true_kept, true_pairs

import simidx

HOLED = [None if row % 11 == 3 else "" if row % 17 == 5 else text for row, text in enumerate(TEXTS)]
WITH_NAN = [float("nan") if text is None else text for text in HOLED]
COLUMNS = {"n": list(range(len(HOLED))), "body": HOLED}


def arrow(kind):
    chunks = [pa.array(part, kind) for part in (HOLED[:7], [], HOLED[7:])]
    return pa.table({"n": COLUMNS["n"], "body": pa.chunked_array(chunks)})


def pandas(dtype):
    return pd.DataFrame(COLUMNS, index=range(500, 500 - len(HOLED), -1)).astype({"body": dtype})


class OtherLibrary:
    def __arrow_c_stream__(self, requested_schema=None):
        return pa.table(COLUMNS).__arrow_c_stream__()


TABLES = {
    "string": (lambda: arrow(pa.string()), pa.Table),
    "large string": (lambda: arrow(pa.large_string()), pa.Table),
    "string view": (lambda: arrow(pa.string_view()), pa.Table),
    "dictionary": (lambda: arrow(pa.dictionary(pa.int16(), pa.string())), pa.Table),
    "batch": (lambda: pa.record_batch(COLUMNS), pa.RecordBatch),
    "reader": (lambda: arrow(pa.string()).to_reader(), pa.RecordBatchReader),
    "pandas objects": (lambda: pandas(object), pd.DataFrame),
    "pandas python strings": (lambda: pandas("string[python]"), pd.DataFrame),
    "pandas arrow strings": (lambda: pandas("string[pyarrow]"), pd.DataFrame),
    "pandas category": (lambda: pandas("category"), pd.DataFrame),
    "polars": (lambda: pl.DataFrame(COLUMNS), pl.DataFrame),
    "polars categorical": (lambda: pl.DataFrame(COLUMNS).cast({"body": pl.Categorical}), pl.DataFrame),
    "polars lazy": (lambda: pl.LazyFrame(COLUMNS), pl.LazyFrame),
    "duckdb": (lambda: duckdb.from_arrow(pa.table(COLUMNS)), duckdb.DuckDBPyRelation),
    "other": (OtherLibrary, simidx.Table),
    "batches": (lambda: iter(pa.table(COLUMNS).to_batches(25)), simidx.Table),
    "frames": (lambda: (pandas(object).iloc[at : at + 50] for at in range(0, 120, 50)), simidx.Table),
}
BARE = {
    "list": (lambda: WITH_NAN, list),
    "tuple": (lambda: tuple(HOLED), list),
    "generator": (lambda: (text for text in HOLED), list),
    "numpy": (lambda: np.array(WITH_NAN, dtype=object), list),
    "pandas": (lambda: pandas(object).body, pd.Series),
    "polars": (lambda: pl.Series("body", HOLED), pl.Series),
    "array": (lambda: pa.array(HOLED), pa.Array),
    "chunked array": (lambda: arrow(pa.string())["body"], pa.ChunkedArray),
}


def as_arrow(table):
    return pa.table(table.collect() if isinstance(table, pl.LazyFrame) else table)


def triples(table):
    return [tuple(row.values()) for row in as_arrow(table).to_pylist()]


@pytest.mark.parametrize("name", TABLES)
def test_long_texts_which_are_read_again_from_the_table(name, monkeypatch):
    long = [text and " ".join([text] * 30) for text in HOLED]
    monkeypatch.setitem(globals(), "HOLED", long)
    monkeypatch.setitem(COLUMNS, "body", long)
    assert triples(simidx.pairs(TABLES[name][0](), text="body", **EXACT)) == true_pairs(long)


@pytest.mark.parametrize("name", TABLES)
def test_tables(name):
    make, kind = TABLES[name]
    pairs = simidx.pairs(make(), text="body", id="n", **EXACT)
    clean = simidx.dedup(make(), text="body", **EXACT)
    marked = simidx.dedup(make(), text="body", mark=True, **EXACT)
    assert all(isinstance(result, kind) for result in (pairs, clean, marked))
    assert triples(pairs) == [(a, b, score, a, b) for a, b, score in true_pairs(HOLED)]
    clean = as_arrow(clean)
    assert clean["n"].to_pylist() == true_kept(HOLED)
    if kind is not simidx.Table:
        assert clean.schema.field("body").type == as_arrow(make()).schema.field("body").type
    assert as_arrow(marked)["duplicate_of"].null_count == len(clean)


@pytest.mark.parametrize("name", BARE)
def test_texts_alone(name):
    make, kind = BARE[name]
    assert triples(simidx.pairs(make(), **EXACT)) == true_pairs(HOLED)
    clean = simidx.dedup(make(), **EXACT)
    assert isinstance(clean, kind)
    assert pa.array(clean, from_pandas=True).to_pylist() == [HOLED[row] for row in true_kept(HOLED)]


def test_dicts():
    records = [{"n": row, "post": {"body": text}} for row, text in enumerate(HOLED)]
    assert simidx.dedup(records, text="post.body", **EXACT) == [records[row] for row in true_kept(HOLED)]
    assert simidx.dedup(COLUMNS, text="body", **EXACT)["n"] == true_kept(HOLED)


def test_a_long_generator_goes_through_a_file():
    padding = " " * 400_000
    found = simidx.pairs((text + padding for text in TEXTS), **EXACT)
    assert list(found) == true_pairs(TEXTS)


@pytest.mark.parametrize(
    "empty",
    [
        [],
        pd.DataFrame({"text": []}),
        pl.DataFrame({"text": []}),
        pa.table({"text": pa.array([], pa.string())}),
    ],
)
def test_empty_tables(empty):
    pairs = as_arrow(simidx.pairs(empty, text="text"))
    assert (len(pairs), pairs.schema.types) == (0, [pa.int64(), pa.int64(), pa.float64()])
    assert len(simidx.dedup(empty, text="text")) == len(simidx.clusters(empty, text="text")) == 0
    assert len(simidx.link(empty, ["tea"], text="text")) == 0
    assert list(simidx.link(["tea"], empty, text="text")) == [(0, None, None)]


def test_an_empty_table_needs_no_column_named():
    empty = pd.DataFrame(COLUMNS).iloc[:0]
    pd.testing.assert_frame_equal(simidx.dedup(empty), empty)


def test_duckdbs_own_types_come_back():
    rows = duckdb.sql("select 'green tea' as body, uuid() as key, 'a'::enum('a', 'b') as kind from range(3)")
    assert (
        simidx.dedup(rows, text="body").types
        == simidx.dedup(rows, text="body", mark=True).types[:3]
        == rows.types
    )


def test_odd_columns_are_no_reason_to_fail():
    count = len(TEXTS)
    odd = {
        "thing": [object() for _ in TEXTS],
        "mixed": [1, "two", 3.0, None] * (count // 4),
        "nested": [{"a": [1, "b"]}, [np.arange(2)], {1, 2}] * (count // 3),
        "huge": [10**30] * count,
        "uuid": [uuid.UUID(int=row) for row in range(count)],
        "complex": [1j] * count,
        "period": pd.period_range("2020-01", periods=count, freq="M"),
        "interval": pd.interval_range(0, count),
        7: ["\ud800"] * count,
    }
    frame = pd.DataFrame(
        {"body": TEXTS, **{name: pd.Series(values, dtype=object) for name, values in odd.items()}}
    )
    frame = frame.assign(period=odd["period"], interval=odd["interval"], complex=odd["complex"])
    for keywords in ({}, {"text": "body"}):
        pd.testing.assert_frame_equal(simidx.dedup(frame, **keywords, **EXACT), frame.iloc[true_kept(TEXTS)])
    with simidx.Index("index") as index:
        report = index.ingest(frame, text="body")
        assert report.added == count
        assert any("'thing' is left out" in note for note in report.notes)
    with pytest.raises(simidx.InputError, match="'thing'"):
        simidx.pairs(frame, text="thing")
    in_polars = pl.DataFrame([pl.Series("body", TEXTS), pl.Series("thing", odd["thing"], dtype=pl.Object)])
    assert len(simidx.dedup(in_polars, **EXACT)) == len(true_kept(TEXTS))


def test_a_named_index_is_a_column():
    frame = pd.DataFrame({"key": ["a", "b"], "body": ["green tea"] * 2}).set_index("key")
    assert simidx.pairs(frame, text="body", id="key").values.tolist() == [[0, 1, 1, "a", "b"]]


def test_types_survive_a_file_and_an_index():
    row = {
        "body": "green tea",
        "price": decimal.Decimal("1.50"),
        "day": datetime.date(2024, 2, 29),
        "at": datetime.datetime(2024, 2, 29, 1, 2, 3, 4000),
        "tags": ["a", "b"],
        "raw": b"\xff",
        "good": True,
    }
    table = pa.Table.from_pylist([row, row])
    pq.write_table(table, "rows.parquet")
    with simidx.Index("index") as index:
        index.ingest(table, text="body")
        for clean in (index.dedup(), simidx.dedup("rows.parquet", text="body")):
            assert [it._asdict() for it in clean] == pa.table(clean).to_pylist() == [row]
            assert clean.to_polars().to_dicts() == [row]
            assert clean.to_pandas().price.tolist() == [row["price"]]


@pytest.mark.parametrize("blocked", ["pyarrow", "pyarrow numpy pandas polars"])
def test_other_packages_are_not_needed(blocked):
    printed = run_python(f"""
        sys.modules.update(dict.fromkeys({blocked.split()}))
        import simidx
        from support import *
        print(list(simidx.pairs(TEXTS, **EXACT)) == true_pairs(TEXTS))
        if "pandas" not in sys.modules:
            import pandas as pd
            when = pd.date_range("2020", periods=len(TEXTS))
            frame = pd.DataFrame(dict(body=TEXTS, when=when, n=range(len(TEXTS))), index=when)
            for data in (frame, frame.astype(dict(body="category"))):
                found = simidx.pairs(data, text="body", id="n", **EXACT)
                assert list(found.itertuples(index=False)) == [(*it, *it[:2]) for it in true_pairs(TEXTS)]
            newest = true_kept(TEXTS, range(len(TEXTS))[::-1])
            assert simidx.dedup(frame, prefer="max:when", **EXACT).equals(frame.iloc[newest])
            assert simidx.link(frame, ["tea"], text="body").row_right.dtype == "Int64"
    """)
    assert printed == ["True"]


def test_pairs_display_side_by_side_and_as_text():
    texts = ["<script>alert(1)</script> the tent stayed dry for " + it for it in ("two", "six")]
    for data in (texts, pd.Series(texts), pl.Series(texts)):
        found = simidx.pairs(data, threshold=0.5, show="text")
        page = found._repr_html_()
        assert "<mark>two</mark>" in page
        assert "<mark>six</mark>" in page
        assert "<script>" not in page
    frame = simidx.pairs(pd.Series(texts), threshold=0.5)
    assert pickle.loads(pickle.dumps(frame)).equals(frame)
    assert "\x1b" not in repr(simidx.pairs(["\x1b[2J tea time"] * 2, show="text"))
