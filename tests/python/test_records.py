"""`resolve`, and `link` by fields."""

import csv
import datetime
import decimal
import pathlib
import random
from typing import Any

import duckdb
import openpyxl
import pandas
import polars
import pyarrow
import pytest

import simidx

PEOPLE = 40


def customers() -> pandas.DataFrame:
    """Row `n` and row `n + PEOPLE` are one person, the second time with a slip, and perhaps a gap."""
    chance = random.Random(21)

    def word() -> str:
        return "".join(chance.choice("bdfgklmnprstvz") + chance.choice("aeiou") for _ in range(3))

    first = pandas.DataFrame(
        {
            "name": [f"{word()} {word()}" for _ in range(PEOPLE)],
            "born": [
                datetime.date(1950, 1, 1) + datetime.timedelta(chance.randrange(20000)) for _ in range(PEOPLE)
            ],
            "zip": [chance.randrange(10000, 99999) for _ in range(PEOPLE)],
        }
    )
    second = first.assign(name=first["name"].str[:-1], zip=first["zip"].where(first.index % 4 > 0))
    both = pandas.concat([first, second], ignore_index=True)
    return both.assign(key=both.index * 10 + 5)


ENTITIES = [*range(1, PEOPLE + 1)] * 2
KINDS = [lambda frame: frame, polars.from_pandas, pyarrow.Table.from_pandas, duckdb.from_df]


@pytest.mark.parametrize("kind", KINDS)
def test_a_table_gets_its_entities_in_its_own_kind(kind: Any) -> None:
    data = kind(customers())
    result = simidx.resolve(data, fields=["name", "born:date", "zip"], id="key", show="why,born")
    assert type(result) is type(data)
    found = pyarrow.table(result).to_pydict()
    assert list(found) == ["row", "entity", "confidence", "id", "why", "born"]
    assert (found["row"], found["entity"]) == (list(range(2 * PEOPLE)), ENTITIES)
    assert (found["id"], found["born"]) == (list(customers()["key"]), list(customers()["born"]))
    assert ["zip +" in why for why in found["why"]] == [row % 4 > 0 for row in range(2 * PEOPLE)]


def test_files_and_an_index_give_what_a_frame_does(tmp_path: pathlib.Path) -> None:
    frame, file = customers(), tmp_path / "customers.csv"
    frame.to_csv(file, index=False)
    expected = simidx.resolve(frame, id="key", save_model=tmp_path / "model.json")
    table = simidx.resolve(file, id="key", model=tmp_path / "model.json")
    assert table["confidence"] == list(expected["confidence"]) and table["id"] == list(map(str, frame["key"]))
    assert "the fields are name:name, born:date, zip:code" in table.notes
    assert simidx.resolve(file, id="key", mark=True).columns == [*frame.columns, "entity", "confidence"]
    with simidx.Index(tmp_path / "index") as index:
        index.ingest(frame, text="name", id="key")
        assert index.resolve().columns == ["id", "entity", "confidence"]
        links = index.link(frame.head(2), fields="all", id="key", top=2)
        assert list(links.columns) == ["row_left", "id_right", "confidence", "id_left"]
        assert set(links["id_right"]) == {"5", "15", "405", "415"}
    assert simidx.resolve(tmp_path / "index", fields="name,born")["entity"] == ENTITIES
    assert simidx.resolve(["Ada Lovelace", "Alan Turing", None, None])["entity"] == [1, 2, 3, 4]


def test_link_by_fields() -> None:
    frame = customers()
    left, right = frame[PEOPLE:], frame[1:PEOPLE].rename(columns={"name": "client", "key": "code"})
    keywords: dict[str, Any] = {"fields": "name=client,born,zip", "id": "key", "right_id": "code"}
    links = simidx.link(left, right, show=["why", "client"], **keywords)
    assert list(links.columns)[:6] == ["row_left", "row_right", "confidence", "id_left", "id_right", "why"]
    assert links["row_right"].tolist() == [pandas.NA, *range(PEOPLE - 1)]
    assert list(links["client_right"][1:]) == list(right["client"])
    truth = list(zip(left["key"], frame["key"], strict=False))
    assert simidx.link(left, right, one_to_one=True, truth=truth, **keywords)["true_pairs"][0] == PEOPLE - 1


def test_marked_and_merged_rows_keep_their_types() -> None:
    frame = customers().assign(
        tier=pandas.Categorical(["gold", None] * PEOPLE, categories=["tin", "gold"], ordered=True),
        visits=pandas.array(range(2 * PEOPLE), dtype="Int16"),
        paid=[decimal.Decimal("0.10")] * PEOPLE + [decimal.Decimal("0.25")] * PEOPLE,
        seen=pandas.date_range("2024-01-01", periods=2 * PEOPLE, tz="Europe/Paris"),
        entity="shop",
    )
    marked = simidx.resolve(frame.set_index("key"), fields="name,born", mark=True)
    pandas.testing.assert_frame_equal(marked.iloc[:, :-2], frame.set_index("key"))
    assert list(marked["entity_2"]) == ENTITIES

    frame = frame.drop(columns="entity")
    take = {"visits": "sum", "paid": "sum", "name": "latest:seen", "seen": "max", "key": "all"}
    merged = simidx.resolve(frame, fields="name,born", merge=True, take=take)
    first, second = frame[:PEOPLE], frame[PEOPLE:].reset_index(drop=True)
    expected = first.assign(
        name=second["name"], seen=second["seen"], visits=first["visits"] + second["visits"]
    )
    expected = expected.assign(paid=decimal.Decimal("0.35")).drop(columns="key")
    pandas.testing.assert_frame_equal(merged.drop(columns=["entity", "rows", "key"]), expected)
    assert merged["key"][0] == "5; 405"

    del take["key"]
    for typed in (polars.from_pandas(frame), pyarrow.Table.from_pandas(frame).replace_schema_metadata()):
        merged = simidx.resolve(typed, fields="name,born", merge=True, take=take)
        assert list(pyarrow.table(merged).schema.types)[2:] == list(pyarrow.table(typed).schema.types)


@pytest.mark.parametrize("id", [None, "key"])
def test_a_result_is_the_next_one_s_previous(id: str | None) -> None:
    frame = customers()
    earlier = simidx.resolve(frame[:70], fields="name,born", id=id)
    earlier["entity"] += 100
    later = simidx.resolve(frame, fields="name,born", id=id, previous=earlier)
    assert list(later["entity"]) == [entity + 100 for entity in ENTITIES]


def test_a_review_goes_through_a_workbook_and_back(tmp_path: pathlib.Path) -> None:
    frame, file = customers(), tmp_path / "review.xlsx"
    simidx.resolve(frame, id="key", review=file, review_size=5)
    book = openpyxl.load_workbook(file)
    sheet = book.worksheets[0]
    header, first, *others = sheet.iter_rows()
    assert [cell.value for cell in header[:5]] == ["id_a", "id_b", "verdict", "name_a", "name_b"] and len(
        others
    ) == 4
    assert first[3].fill.fgColor.rgb != first[0].fill.fgColor.rgb
    assert "yes,no" in sheet.data_validations.dataValidation[0].formula1

    a, b = (int(str(cell.value)) // 10 for cell in first[:2])
    was_joined = ENTITIES[a] == ENTITIES[b]
    sheet["C2"] = not was_joined
    book.save(file)
    for verdicts in (file, [file], pandas.read_excel(file)):
        entities = simidx.resolve(frame, id="key", verdicts=verdicts)["entity"]
        assert (entities[a] == entities[b]) != was_joined

    simidx.resolve(frame, id="key", verdicts=file, review=tmp_path / "next.csv")
    with open(tmp_path / "next.csv") as asked:
        assert [first[0].value, first[1].value] not in [row[:2] for row in csv.reader(asked)]


@pytest.mark.parametrize(
    ("keywords", "error", "message"),
    [
        ({"fields": "nam"}, simidx.InputError, 'no column "nam" for fields=; the columns are "name", "born"'),
        ({"fields": "name:person"}, simidx.UsageError, "is not a kind of field"),
        (
            {"take": {"name": "last"}},
            simidx.UsageError,
            "take= chooses the values of merged rows; add merge=",
        ),
        ({"merge": True, "take": "name"}, simidx.UsageError, "give each column its rule"),
        ({"merge": True, "mark": True}, simidx.UsageError, "choose one"),
        ({"model": {"name": 1}}, TypeError, "name a file"),
        ({"text": "name"}, TypeError, "did you mean fields="),
    ],
)
def test_mistakes_are_named(keywords: dict[str, Any], error: type[Exception], message: str) -> None:
    with pytest.raises(error, match=message):
        simidx.resolve(customers(), **keywords)


def test_link_compares_texts_or_fields() -> None:
    frame = customers()
    with pytest.raises(simidx.UsageError, match="preset= is for comparing texts"):
        simidx.link(frame, frame, fields="all", preset="names")
    with pytest.raises(simidx.UsageError, match="name the columns in fields="):
        simidx.link(frame, frame, text="name", review="review.csv")
