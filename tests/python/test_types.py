"""Every type comes back as its own library would read it: through a Parquet file, an index or a frame."""

import datetime as dt
import decimal
import os
import uuid

import duckdb
import pandas as pd
import polars as pl
import polars.testing
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from support import command

import simidx

# The second row is a copy of the first.
BODY = ["green tea in a cup", "green tea in a cup", "red wool scarf", "quiet room"]
KEPT = [0, 2, 3]
WHEN = dt.datetime(2024, 2, 29, 1, 2, 3)


def dedup_to_parquet(source, *flags):
    command("dedup", source, "--text", "body", "-o", "out.parquet", *flags)
    return "out.parquet"


def index_to_parquet(table):
    with simidx.Index("index") as index:
        index.ingest(table, text="body")
    command("dedup", "index", "-o", "out.parquet")
    return "out.parquet"


def four(first, last):
    return [first, first, None, last]


def pandas_frame():
    moments = pd.Series(four(WHEN, dt.datetime(1901, 1, 1)))
    units = ("s", "ms", "us", "ns")
    columns = {
        **{
            kind: pd.Series([1, 1, 0, 7], dtype=kind)
            for kind in ("int8", "uint64", "float16", "float32", "bool")
        },
        **{kind: pd.Series(four(1, 0), dtype=kind) for kind in ("Int16", "UInt64", "Float64", "boolean")},
        **{f"moment {unit}": moments.astype(f"datetime64[{unit}]") for unit in units},
        **{f"zoned {unit}": moments.dt.tz_localize("Asia/Tokyo").dt.as_unit(unit) for unit in units},
        **{f"span {unit}": (moments - WHEN).dt.as_unit(unit) for unit in units},
        "period": moments.dt.to_period("M"),
        "interval": pd.interval_range(0, 4),
        "category": pd.Categorical(four("b", "a"), ["unused", "b", "a"]),
        "ordered": pd.Categorical(four("L", "S"), ["S", "M", "L"], ordered=True),
        "numbered category": pd.Categorical([3, 3, 1, 2]),
        "no category": pd.Categorical([None] * 4, ["a"]),
        "string": pd.Series(four("007", ""), dtype="string"),
        "date": four(WHEN.date(), dt.date(1, 1, 1)),
        "time": four(WHEN.time(), dt.time()),
        "decimal": four(decimal.Decimal("1.50"), decimal.Decimal("-0.01")),
        "bytes": four(b"\xff", b"a"),
    }
    return pd.DataFrame({"body": BODY, **columns})


def test_pandas():
    frame = pandas_frame()
    frame.to_parquet("in.parquet")
    expected = pd.read_parquet("in.parquet").iloc[KEPT].reset_index(drop=True)
    pd.testing.assert_frame_equal(pd.read_parquet(dedup_to_parquet("in.parquet")), expected)

    # A frame's columns are read one by one, so pandas' notes on its own types, such as Int16, are not stored.
    stored = pq.read_table(index_to_parquet(frame))
    for name, column in zip(frame, pq.read_table("in.parquet").take(KEPT).columns, strict=True):
        assert stored[name].to_pylist() == column.to_pylist(), name
    for name in ("category", "ordered", "period", "moment s", "zoned s"):
        assert stored[name].to_pandas().dtype == expected[name].dtype, name


def test_shown_columns_keep_pandas_types():
    frame = pandas_frame()
    names = [
        name for name in frame if name.startswith(("moment", "zoned", "span", "period", "categ", "order"))
    ]
    pairs = simidx.pairs(frame, text="body", show=names)
    for name in names:
        pd.testing.assert_series_equal(pairs[f"{name}_a"], frame[name].iloc[:1], check_names=False)


def polars_frame():
    columns = {
        "int": pl.Series(four(1, -2), dtype=pl.Int8),
        "unsigned": pl.Series(four(2**64 - 1, 0), dtype=pl.UInt64),
        "float": pl.Series(four(0.1, float("inf")), dtype=pl.Float32),
        "decimal": pl.Series(four(decimal.Decimal("1.50"), decimal.Decimal(0)), dtype=pl.Decimal(9, 2)),
        "date": four(WHEN.date(), dt.date(1, 1, 1)),
        "time": four(WHEN.time(), dt.time()),
        "moment": pl.Series(four(WHEN, WHEN), dtype=pl.Datetime("ns", "Europe/Oslo")),
        "span": pl.Series(four(dt.timedelta(1), dt.timedelta(-1)), dtype=pl.Duration("ms")),
        "bytes": four(b"\xff", b"a"),
        "category": pl.Series(four("b", "a"), dtype=pl.Categorical),
        "enum": pl.Series(four("L", "é;1"), dtype=pl.Enum(["é;1", "M", "L"])),
        "wide enum": pl.Series(four("299", "0"), dtype=pl.Enum(map(str, range(300)))),
        "enums": pl.Series(four(["L", "S"], []), dtype=pl.List(pl.Enum(["S", "M", "L"]))),
        "array": pl.Series(four([1, 2], [3, None]), dtype=pl.Array(pl.Int32, 2)),
        "struct": four({"a": "x", "b": [1]}, {"a": None, "b": []}),
        "nothing": [None] * 4,
    }
    return pl.DataFrame({"body": BODY, **columns})


def test_polars():
    frame = polars_frame()
    frame.write_parquet("in.parquet")
    for clean in (
        pl.read_parquet(dedup_to_parquet("in.parquet")),
        simidx.dedup("in.parquet", text="body").to_polars(),
        pl.read_parquet(index_to_parquet(frame)),
    ):
        polars.testing.assert_frame_equal(clean, frame[KEPT])


def test_polars_128_bit_integers_are_refused_by_name():
    pl.DataFrame({"body": BODY, "big": pl.Series(range(4), dtype=pl.Int128)}).write_parquet("in.parquet")
    with pytest.raises(simidx.InputError, match=r'column "big" holds 128-bit integers'):
        simidx.dedup("in.parquet", text="body")


def arrow_table():
    size = pa.dictionary(pa.int8(), pa.string())
    number, seconds = decimal.Decimal("1.5"), pa.timestamp("s", "Asia/Tokyo")
    kinds = [
        *((kind, 1) for kind in (pa.int8(), pa.uint16(), pa.uint32(), pa.int64(), pa.float64())),
        *((kind, "é") for kind in (pa.string(), pa.large_string(), pa.string_view(), size)),
        *((kind, b"\xff\0") for kind in (pa.binary(), pa.large_binary(), pa.binary_view(), pa.binary(2))),
        *((kind, number) for kind in (pa.decimal128(5, 2), pa.decimal128(38, 2), pa.decimal256(50, 2))),
        *((kind, WHEN.date()) for kind in (pa.date32(), pa.date64())),
        *(
            (kind, WHEN.time())
            for kind in (pa.time32("s"), pa.time32("ms"), pa.time64("us"), pa.time64("ns"))
        ),
        *((kind, WHEN) for kind in (pa.timestamp("s"), seconds, pa.timestamp("ns", "+02:00"))),
        *(
            (kind, [1, None])
            for kind in (pa.list_(pa.int8()), pa.large_list(pa.int8()), pa.list_(pa.int8(), 2))
        ),
        (pa.duration("s"), dt.timedelta(1)),
        (pa.uuid(), uuid.UUID(int=7).bytes),
        (pa.json_(), '{"a": 1}'),
        (pa.list_(size), ["b", "a"]),
        (pa.list_(seconds), [WHEN]),
        (pa.struct({"at": seconds, "size": size}), {"at": WHEN, "size": "a"}),
        (pa.map_(pa.string(), pa.time32("s")), [("a", WHEN.time())]),
        (pa.null(), None),
    ]
    return pa.table({"body": BODY, **{str(kind): pa.array(four(it, it), kind) for kind, it in kinds}})


def test_pyarrow():
    table = arrow_table()
    pq.write_table(table, "in.parquet")
    written = pq.read_table("in.parquet")
    for clean in (pq.read_table(dedup_to_parquet("in.parquet")), pq.read_table(index_to_parquet(table))):
        for name in written.column_names:
            assert clean[name].type == written[name].type, name
            assert clean[name].to_pylist() == [written[name].to_pylist()[row] for row in KEPT], name


def test_int96_stays_int96_in_files_of_either_range():
    os.mkdir("in")
    far = dt.datetime(9999, 12, 31, 23, 59, 59, 999_999)
    for name, body, moment in (("a", BODY[0], WHEN), ("b", BODY[2], far)):
        table = pa.table({"body": [body], "at": [moment]})
        pq.write_table(table, f"in/{name}.parquet", use_deprecated_int96_timestamps=True, store_schema=False)
    assert pq.ParquetFile(dedup_to_parquet("in")).schema.column(1).physical_type == "INT96"
    assert pq.read_table("out.parquet", coerce_int96_timestamp_unit="us")["at"].to_pylist() == [WHEN, far]
    assert duckdb.sql("""select "at" from 'out.parquet'""").fetchall() == [(WHEN,), (far,)]


def duckdb_rows(connection, *left_out):
    """The least, the greatest and a null of each type. The first two are kept."""
    columns = f"* exclude ({', '.join(left_out)})" if left_out else "*"
    connection.sql(
        f"""create table every as select ['green tea', 'red wool', 'green tea'][row_number() over ()] as body,
        {columns} from test_all_types()"""
    )
    return connection.table("every")


def as_text(relation):
    return [str(kind) for kind in relation.types], relation.project("columns(*)::varchar").fetchall()


def test_duckdb_files():
    connection = duckdb.connect()
    duckdb_rows(connection, "empty_struct").write_parquet("in.parquet")
    clean = connection.read_parquet(dedup_to_parquet("in.parquet"))
    assert as_text(clean) == as_text(connection.read_parquet("in.parquet").limit(2))


def test_duckdb_relations_keep_their_types_and_their_connection():
    rows = duckdb_rows(duckdb.connect())
    assert as_text(simidx.dedup(rows, text="body")) == as_text(rows.limit(2))
    assert simidx.dedup(rows, text="body", mark=True).types[:-2] == rows.types
    pairs = simidx.pairs(rows, text="body", id="uuid", show=["time_tz", "bit"])
    assert as_text(pairs)[0][3::2] == ["UUID", "TIME WITH TIME ZONE", "BIT"]
    assert pairs.join(rows, "id_a = uuid").project("body").fetchall() == [("green tea",)]


def test_duckdb_intervals_are_spelt_and_stored():
    rows = duckdb.sql("select 'tea' as body, interval '14 months 3 days 1.5 seconds' as term")
    assert duckdb.read_parquet(index_to_parquet(rows)).fetchall() == rows.fetchall()
    assert command("dedup", "index") == [("tea", "P14M3DT1.500S")]
    with simidx.Index("index") as index:
        index.ingest(duckdb.sql("select 'wool' as body, -interval '1 microsecond' as term"))
        assert index.dedup()["term"][1] == "P0M0DT-0.000001S"


@pytest.mark.parametrize(
    "length", ["Y", "Y-JUN", "Q", "Q-FEB", "M", "2M", "W", "W-WED", "D", "h", "min", "s", "ms", "us", "ns"]
)
def test_a_period_is_spelt_as_pandas_prints_it(length):
    periods = pd.PeriodIndex(["2024-02-29 01:02:03.004", "1969-12-31 23:59:59", "1801-06-06"], freq=length)
    pd.DataFrame({"body": BODY[1:], "period": periods}).to_parquet("in.parquet")
    assert [row[1] for row in command("dedup", "in.parquet", "--text", "body")] == list(map(str, periods))


def test_dates_among_datetimes_cost_no_times():
    rows = {"body": BODY[:2], "at": [WHEN.date(), WHEN]}
    assert simidx.pairs(rows, text="body", show="at")["at_b"] == [WHEN]
    assert simidx.dedup(rows, text="body", prefer="max:at")["at"] == [WHEN]
    rows["at"] = [WHEN.replace(tzinfo=dt.timezone.utc), WHEN]
    assert simidx.pairs(rows, text="body", show="at")["at_b"] == [str(WHEN)]


def test_many_rows_or_chunks_of_categories_can_be_shown():
    body = ["tea", *[None] * 70_000, "tea"]
    values = [str(row % 100) for row in range(len(body))]
    frame = pd.DataFrame({"body": body, "kind": pd.Categorical(values, ordered=True)})
    shown = simidx.pairs(frame, text="body", show="kind")["kind_b"]
    assert (shown.tolist(), shown.dtype) == (values[-1:], frame["kind"].dtype)

    enum = pl.Enum(map(str, range(129)))
    chunks = [pl.DataFrame({"body": ["tea"], "kind": [value]}).cast({"kind": enum}) for value in ("128", "5")]
    shown = simidx.pairs(pl.concat(chunks, rechunk=False), text="body", show="kind")["kind_b"]
    assert (shown.to_list(), shown.dtype) == (["5"], enum)


def categories_of(part):
    cities = [f"city{part}x{number}" for number in range(100)]
    return pd.DataFrame(
        {"body": [f"{city} a{city} b{city}" for city in cities], "city": pd.Categorical(cities)}
    )


def test_categories_that_differ_between_files_or_row_groups():
    os.mkdir("in")
    parts = [pa.table(categories_of(part)) for part in range(3)]
    for number, part in enumerate(parts):
        pq.write_table(part, f"in/{number}.parquet")
    pq.write_table(pa.concat_tables(parts), "groups.parquet", row_group_size=100)
    pq.write_table(pa.concat_tables(parts), "one-group.parquet")
    cities = pa.concat_tables(parts)["city"].to_pylist()
    for source in ("in", "groups.parquet", "one-group.parquet"):
        city = pd.read_parquet(dedup_to_parquet(source, "--threshold", "1"))["city"]
        assert (city.tolist(), city.dtype) == (cities, "category")
        assert pl.read_parquet("out.parquet")["city"].to_list() == cities


def test_files_that_differ_in_their_enums_units_and_nulls():
    os.mkdir("in")
    for part, (unit, price) in enumerate([("ms", None), ("us", 2.5)]):
        enum = pl.Enum(f"{part}x{number}" for number in range(200))
        frame = pl.DataFrame(
            {"body": [BODY[part + 1]], "kind": [f"{part}x199"], "at": [WHEN], "price": [price]}
        )
        frame.cast({"kind": enum, "at": pl.Datetime(unit)}).write_parquet(f"in/{part}.parquet")
    clean = pl.read_parquet(dedup_to_parquet("in"))
    assert clean.rows() == [(BODY[1], "0x199", WHEN, None), (BODY[2], "1x199", WHEN, 2.5)]
    assert len(clean["kind"].dtype.categories) == 400


@pytest.mark.parametrize("writer", ["pandas", "polars", "duckdb"])
def test_partition_columns_come_back(writer):
    days = [dt.date(2024, 1, day) for day in (1, 2, 3, 4)]
    rows = pa.table({"body": BODY, "day": days, "year": four(2024, -1), "zip": ["007", "1", "a/b é", None]})
    keys = rows.column_names[1:]
    if writer == "pandas":
        rows.to_pandas(types_mapper={pa.int64(): pd.Int64Dtype()}.get).to_parquet("in", partition_cols=keys)
    elif writer == "polars":
        pl.DataFrame(rows).write_parquet("in", partition_by=keys)
    else:
        duckdb.from_arrow(rows).write_parquet("in", partition_by=keys)
    assert pq.read_table(dedup_to_parquet("in")).to_pylist() == rows.take(KEPT).to_pylist()
    assert pd.read_parquet("out.parquet")["zip"].tolist()[:2] == ["007", "a/b é"]
    assert len(simidx.dedup("in", text="body", within="day")) == 4


def test_an_empty_table_keeps_its_columns():
    with open("empty.csv", "w") as file:
        file.write("id,name\n")
    assert simidx.dedup("empty.csv").columns == ["id", "name"]
    assert simidx.pairs("empty.csv", show="name").columns[-2:] == ["name_a", "name_b"]
    empty = pa.table({"id": pa.array([], pa.int8()), "body": pa.array([], pa.string())})
    pq.write_table(empty, "empty.parquet")
    assert pq.read_table(dedup_to_parquet("empty.parquet")).equals(empty)
    assert pq.read_table(index_to_parquet(empty)).equals(empty)


def test_slices_of_string_views_are_spooled_once():
    resource = pytest.importorskip("resource")
    texts = pa.array([f"text number {row} {'.' * 2000}" for row in range(2000)], pa.string_view())
    table = pa.table({"body": texts, "nested": pa.ListArray.from_arrays(range(2001), texts)})
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (30 << 20, limits[1]))
    try:
        clean = simidx.dedup(table.to_reader(20), text="body", threshold=1)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert clean.read_all().equals(table)
