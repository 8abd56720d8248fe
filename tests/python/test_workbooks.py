"""Results as Excel workbooks, read back by openpyxl."""

import datetime as dt
import decimal
import pathlib
import subprocess

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from support import command, write_csv

openpyxl = pytest.importorskip("openpyxl")
unescape = pytest.importorskip("openpyxl.utils.escape").unescape

DAY, MOMENT = dt.datetime(2024, 2, 29), dt.datetime(2024, 2, 29, 1, 2, 3, 4000)


def sheet_of(*arguments):
    command(*arguments, "-o", "out.xlsx")
    return openpyxl.load_workbook("out.xlsx").active


def test_text_stays_text():
    ids = [
        "007",
        "12345678901234567890",
        "1e5",
        "=1+1",
        "@SUM(A1)",
        "TRUE",
        "2024-02-29",
        " a <b>\n& ",
        "#N/A",
    ]
    write_csv("in.csv", id=ids, text=[f"word{row}" for row in range(len(ids))])
    sheet = sheet_of("dedup", "in.csv", "--text", "text")
    assert [(cell.value, cell.data_type) for cell in sheet["A"][1:]] == [(it, "s") for it in ids]
    assert sheet.freeze_panes == "A2"
    assert sheet["A1"].font.bold


def test_values_are_typed_where_excel_holds_them_exactly():
    given_and_expected = [
        (-7, -7),
        (2**62, str(2**62)),
        (0.1 + 0.2, 0.30000000000000004),
        (float("nan"), "NaN"),
        (decimal.Decimal("4.50"), 4.5),
        (decimal.Decimal("0.12345678901234567890"), "0.12345678901234567890"),
        (True, True),
        (None, None),
        (DAY.date(), DAY),
        (MOMENT, MOMENT),
        (MOMENT.time(), MOMENT.time()),
        (dt.date(1850, 6, 1), "1850-06-01"),
        (DAY.replace(tzinfo=dt.timezone.utc), "2024-02-29 00:00:00+00:00"),
        ([1, 2], "[1,2]"),
    ]
    columns = {f"c{number}": [given] for number, (given, _) in enumerate(given_and_expected)}
    pq.write_table(pa.table({"text": ["tea"], **columns}), "in.parquet")
    row = list(sheet_of("dedup", "in.parquet", "--text", "text").values)[1][1:]
    assert [(type(it), it) for it in row] == [(type(it), it) for _, it in given_and_expected]


def test_a_workbook_comes_back_as_it_came():
    rows = [
        ("text", "code", "count", "day", "like a day", "at", "span", "open"),
        ("green tea", "007", 3, DAY, "2024-02-29", MOMENT, dt.timedelta(hours=36), False),
    ]
    book = openpyxl.Workbook()
    for row in [*rows, rows[1]]:
        book.active.append(row)
    book.save("in.xlsx")
    assert list(sheet_of("dedup", "in.xlsx", "--text", "text").values) == rows
    assert list(sheet_of("filter", "index", "in.xlsx", "--text", "text", "--add").values) == rows


def as_in_csv(cell):
    if cell.number_format == "0.000000":
        return f"{cell.value:.6f}"
    return "" if cell.value is None else unescape(str(cell.value))


@pytest.mark.parametrize(
    "question",
    [
        "pairs index",
        "clusters index",
        "dedup index --mark",
        "link in.csv index",
        "query index tea",
        "stats index",
    ],
)
def test_each_command_writes_the_cells_of_its_csv(question):
    write_csv("in.csv", id=["01", "02", "03"], text=["tea", "Tea!", "red\x01wool_x0041_"])
    command("ingest", "index", "in.csv", "--id", "id", "--text", "text", "--shingle", "words:1")
    cells = [tuple(map(as_in_csv, row)) for row in sheet_of(*question.split()).iter_rows(min_row=2)]
    assert cells == command(*question.split(), "--format", "csv") != []


def test_the_same_rows_give_the_same_bytes():
    write_csv("in.csv", text=["green tea", "green tea"])
    sheet = sheet_of("pairs", "in.csv")
    first = pathlib.Path("out.xlsx").read_bytes()
    assert list(sheet.values) == [("id_a", "id_b", "similarity"), ("1", "2", 1)]
    assert sheet.parent.properties.created.year == 2000
    sheet_of("pairs", "in.csv", "--threads", "1")
    assert pathlib.Path("out.xlsx").read_bytes() == first


def test_a_long_cell_is_refused_and_leaves_no_file(capfd):
    write_csv("in.csv", text=["tea", "wool " * 7000])
    with pytest.raises(subprocess.CalledProcessError):
        sheet_of("dedup", "in.csv")
    assert 'row 3 of the sheet has 35,000 characters in column "text"' in capfd.readouterr().err
    assert not pathlib.Path("out.xlsx").exists()
