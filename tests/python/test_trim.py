"""`trim` hands each kind of data back as it came, but for the cuts."""

import copy
import datetime
import logging
import pathlib

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from support import command, write_csv

import simidx

FOOTER = "Sent from my phone"
TEXTS = [f"Tide is low\n{FOOTER}", FOOTER.upper(), None, f"Bring a rope\n{FOOTER}!"]
KEPT, TRIMMED = [0, 2, 3], [TEXTS[0], None, "Bring a rope\n"]
DAYS = [datetime.date(2024, 3, day) for day in range(1, 5)]
COLUMNS = {"day": DAYS, "body": TEXTS}
EXPECTED = {"day": [DAYS[row] for row in KEPT], "body": TRIMMED}


def chats(texts):
    return [[{"turn": 1, "role": FOOTER, "content": text}] for text in texts]


def test_lists_and_dicts():
    assert simidx.trim(TEXTS, unit="line") == simidx.trim(iter(TEXTS), unit="line") == TRIMMED
    assert simidx.trim(TEXTS, unit="line", keep_empty=True)[1] == ""
    assert simidx.trim(TEXTS, unit="line", min_docs=3) == ["Tide is low\n", None, "Bring a rope\n"]
    assert simidx.trim(TEXTS, unit="line", limit=2) == TEXTS[:1]
    assert simidx.trim(COLUMNS, unit="line") == EXPECTED
    assert simidx.trim([]) == []
    _, cuts = simidx.trim(TEXTS, unit="line", removed=True)
    assert [(cut.row, cut.first_row, TEXTS[cut.row][cut.start : cut.end]) for cut in cuts] == [
        (1, 0, TEXTS[1]),
        (3, 0, f"{FOOTER}!"),
    ]


def test_nested_objects_keep_their_types_and_the_input_is_not_changed():
    rows = [{"day": day, "chat": (day, *chat)} for day, chat in zip(DAYS, chats(TEXTS), strict=True)]
    before = copy.deepcopy(rows)
    trimmed = simidx.trim(rows, text="chat[].content", unit="line")
    assert trimmed == [
        {"day": day, "chat": (day, *chat)} for day, chat in zip(EXPECTED["day"], chats(TRIMMED), strict=True)
    ]
    assert rows == before


@pytest.mark.parametrize(
    "dtype", [object, "string[python]", "string[pyarrow]", "category", pd.ArrowDtype(pa.string())]
)
def test_pandas_keeps_its_labels_and_dtypes(dtype):
    frame = pd.DataFrame({"n": range(4), "body": TEXTS}, index=list("abca")).astype({"body": dtype})
    before, trimmed = frame.copy(), simidx.trim(frame, text="body", unit="line")
    assert (list(trimmed.index), list(trimmed["n"])) == (["a", "c", "a"], KEPT)
    assert [None if pd.isna(text) else text for text in trimmed["body"]] == TRIMMED
    assert trimmed["body"].dtype == dtype
    pd.testing.assert_series_equal(simidx.trim(frame["body"], unit="line"), trimmed["body"])
    pd.testing.assert_frame_equal(frame, before)


@pytest.mark.parametrize(
    ("text", "given", "expected"),
    [("body", TEXTS, TRIMMED), ("body[].content", chats(TEXTS), chats(TRIMMED))],
    ids=["strings", "nested"],
)
def test_tables_keep_their_types(text, given, expected):
    given, expected = pa.table({**COLUMNS, "body": given}), pa.table({**EXPECTED, "body": expected})
    assert simidx.trim(given, text=text, unit="line").equals(expected)
    assert simidx.trim(pl.DataFrame(given), text=text, unit="line").equals(pl.DataFrame(expected))
    relation = simidx.trim(duckdb.from_arrow(given), text=text, unit="line")
    assert relation.fetchall() == duckdb.from_arrow(expected).fetchall()
    frame = simidx.trim(given.to_pandas(), text=text, unit="line")
    assert pa.table(frame.reset_index(drop=True)).cast(expected.schema).equals(expected)


def test_what_is_left_of_an_enum_is_not_lost():
    members = [text for text in TEXTS if text]
    frame = pl.DataFrame({"body": TEXTS}, schema={"body": pl.Enum(members)})
    assert simidx.trim(frame, unit="line")["body"].to_list() == TRIMMED
    frame.write_parquet("enum.parquet")
    command("trim", "enum.parquet", "--unit", "line", "-o", "enum.parquet")
    assert pl.read_parquet("enum.parquet")["body"].to_list() == TRIMMED
    relation = duckdb.from_arrow(pa.table({"body": TEXTS}))
    relation = relation.project(f"body::ENUM{tuple(members)} AS body".replace("\\n", "\n"))
    assert [text for (text,) in simidx.trim(relation, unit="line").fetchall()] == TRIMMED


def test_a_map_is_cut_and_a_date_is_refused():
    kind = pa.map_(pa.string(), pa.large_string())
    given, expected = (pa.array([{FOOTER: text} for text in texts], kind) for texts in (TEXTS, TRIMMED))
    assert simidx.trim(given, unit="line").equals(expected)
    with pytest.raises(simidx.InputError, match="no string, such as a date"):
        simidx.trim(pa.array([{"day": DAYS[0], "note": "low tide"}] * 2), unit="line")


def test_files_and_an_index():
    path = write_csv(pathlib.Path("mail.csv"), key="abcd", body=TEXTS)
    expected = [text or "" for text in TRIMMED]
    table, cuts = simidx.trim(path, text="body", id="key", unit="line", removed=True, report="page.html")
    assert list(table["body"]) == expected
    assert list(cuts) == [("b", 0, 18, "a", TEXTS[1]), ("d", 13, 32, "a", f"{FOOTER}!")]
    assert FOOTER.upper() in pathlib.Path("page.html").read_text(encoding="utf-8")
    with simidx.Index("mail.idx") as index:
        index.ingest(path, text="body")
        for trimmed in (index.trim(unit="line"), simidx.trim(index, unit="line")):
            assert list(trimmed["body"]) == expected


def test_against_takes_any_data_and_tells_of_short_items(caplog):
    tests = [FOOTER, "a rope"]
    with simidx.Index("tests.idx") as index, caplog.at_level(logging.INFO, "simidx"):
        index.add(tests)
        file = write_csv(pathlib.Path("tests.csv"), question=tests)
        for against in (tests, pd.DataFrame({"question": tests}), file, index, "tests.idx"):
            caplog.clear()
            trimmed = simidx.trim(COLUMNS, text="body", against=against, unit="words:4")
            assert trimmed["body"] == ["Tide is low\n", None, "Bring a rope\n"]
            assert simidx.trim(TEXTS, against=against, unit="words:4") == trimmed["body"]
            assert "1 of 2 items is shorter" in caplog.text and 'unit="words:2"' in caplog.text


def test_several_columns_are_refused():
    with pytest.raises(simidx.UsageError, match="one column or one path"):
        simidx.trim(COLUMNS, text=["day", "body"])
