"""`simidx.spark` gives the answers of the embedded index, and of brute force."""

import datetime
import decimal
import itertools
import random
import subprocess

import pytest
from conftest import SIMIDX, embedded, embedded_pairs, read_csv, real_data, write_csv

from simidx.spark import SimidxError, clusters, components, corpus, dedup, filter, link, pairs
from simidx.spark.job import Job

TEXT = "review/text"
BANDS, COSINE = {"method": "lsh", "threshold": 0.6}, {"preset": "catalog"}


def flags(settings):
    return [f"--{name.replace('_', '-')}" + ("" if it is True else f"={it}") for name, it in settings.items()]


def load(spark, path):
    header, *rows = read_csv(path)
    return spark.createDataFrame(rows, ", ".join(f"`{name}` string" for name in header))


def spelled(frame):
    """As the command writes rows."""
    return [
        tuple("" if it is None else f"{it:.6f}" if isinstance(it, float) else str(it) for it in row)
        for row in frame.collect()
    ]


@pytest.fixture(scope="module")
def halves(reviews, tmp_path_factory):
    (header, *rows), folder = read_csv(reviews), tmp_path_factory.mktemp("halves")
    return write_csv(folder / "left.csv", header, rows[::2]), write_csv(
        folder / "right.csv", header, rows[1::2]
    )


@pytest.mark.parametrize(
    "settings",
    [
        BANDS,
        pytest.param(COSINE, marks=pytest.mark.quick),
        {"preset": "overlap"},
        {"preset": "catalog", "threshold": 0.9, "method": "lsh"},
        {"preset": "keywords", "vocabulary": 300, "threshold": 0.6, "min_shared": 9},
    ],
    ids=str,
)
def test_pairs(spark, reviews, as_if_large, settings):
    found = pairs(load(spark, reviews), TEXT, id="key", **settings)
    expected = embedded_pairs(reviews, "--text", TEXT, "--id", "key", *flags(settings))
    assert len(expected) > 100
    assert found.columns == ["row_a", "row_b", "similarity", "id_a", "id_b"]
    assert sorted(spelled(found.select("id_a", "id_b", "similarity"))) == expected
    assert all((row.id_a, row.id_b) == (f"r{row.row_a:03}", f"r{row.row_b:03}") for row in found.collect())


def test_pairs_of_any_overlap_are_those_of_brute_force(spark, as_if_large):
    chance = random.Random(1)
    sets = [{f"w{chance.randrange(400)}" for _ in range(chance.randrange(12))} for _ in range(300)]
    frame = spark.createDataFrame([(" ".join(words),) for words in sets], "text string")
    found = {(a, b): score for a, b, score in pairs(frame, "text", shingle="words:1", threshold=0).collect()}
    both = itertools.combinations(enumerate(sets), 2)
    assert found == {(a, b): round(len(x & y) / len(x | y), 6) for (a, x), (b, y) in both if x & y}


@pytest.mark.parametrize("settings", [BANDS, COSINE], ids=str)
def test_clusters(spark, reviews, as_if_large, settings):
    found = clusters(load(spark, reviews), TEXT, id="key", **settings)
    expected = embedded("clusters", reviews, "--text", TEXT, "--id", "key", *flags(settings))
    assert len(expected) > 100
    assert spelled(found.orderBy("cluster", "row").selectExpr("cluster + 1", "id")) == expected


@pytest.mark.parametrize(
    ("prefer", "settings"),
    [
        pytest.param("first", {"method": "lsh"}, marks=pytest.mark.quick),
        ("last", {}),
        ("longest", {"preset": "catalog", "threshold": 0.8}),
        ("max:stars", {"method": "lsh"}),
    ],
    ids=str,
)
def test_dedup(spark, reviews, as_if_large, prefer, settings):
    frame = load(spark, reviews)
    kept = dedup(frame.withColumn("stars", frame.stars.cast("int")), TEXT, prefer=prefer, **settings)
    expected = embedded("dedup", reviews, "--text", TEXT, "--prefer", prefer, *flags(settings))
    assert 500 < len(expected) < 800
    assert spelled(kept) == expected


def test_rows_come_back_with_their_names_and_types(spark):
    schema = (
        "row decimal(6,2), `a.b` map<string,array<int>>, text struct<body:string>, key date, serial binary"
    )
    rows = [
        (decimal.Decimal("1.50"), {"a": [1, None]}, ("the same words",), None, bytearray(b"\xff")),
        (None, None, ("The same  words",), datetime.date(2024, 2, 29), bytearray()),
        (None, {}, (None,), datetime.date(1, 1, 1) + datetime.timedelta(700_000), None),
        (None, {}, None, None, None),
    ]
    frame = spark.createDataFrame(rows, schema).selectExpr("*", "7 as twice", "8 as twice")
    kept = dedup(frame, "text", prefer="min:key")
    assert kept.schema == frame.schema
    assert kept.drop("twice").collect() == frame.drop("twice").collect()[1:]


@pytest.mark.parametrize("settings", [{"top": 3}, {"preset": "questions", "top": 2}], ids=str)
def test_link(spark, halves, as_if_large, settings):
    found = link(*(load(spark, half) for half in halves), TEXT, id="key", **settings)
    expected = embedded("link", *halves, "--text", TEXT, "--id", "key", *flags(settings))
    assert 100 < sum(bool(right) for _, right, _ in expected) < len(expected)
    assert spelled(found.select("id_left", "id_right", "similarity")) == expected


RULES = [
    {"within": "shop", "across": "stars", "method": "lsh"},
    {"unless_differs": "doi", "same_numbers": True, "preset": "catalog"},
]


@pytest.fixture(scope="module")
def shops(reviews, tmp_path_factory):
    """The reviews with columns for the rules: whole, and in two halves."""
    (header, *rows), chance, folder = read_csv(reviews), random.Random(3), tmp_path_factory.mktemp("shops")
    header = [*header, "shop", "doi"]
    rows = [
        (
            key,
            text + chance.choice(["", "", "", " 7"]),
            stars,
            chance.choice("ab"),
            chance.choice(["", "x", "y"]),
        )
        for key, text, stars in rows
    ]
    parts = {"all": rows, "left": rows[::2], "right": rows[1::2]}
    return [write_csv(folder / f"{name}.csv", header, part) for name, part in parts.items()]


@pytest.mark.parametrize("rules", RULES, ids=str)
def test_rules_and_marks(spark, shops, as_if_large, rules):
    frame, arguments = load(spark, shops[0]), [shops[0], "--text", TEXT, "--id", "key", *flags(rules)]
    expected = embedded_pairs(*arguments)
    assert len(expected) > 50
    found = pairs(frame, TEXT, id="key", **rules)
    assert sorted(spelled(found.select("id_a", "id_b", "similarity"))) == expected
    found = clusters(frame, TEXT, id="key", **rules).orderBy("cluster", "row")
    assert spelled(found.selectExpr("cluster + 1", "id")) == embedded("clusters", *arguments)
    marked = dedup(frame, TEXT, prefer="longest", mark=True, id="key", **rules)
    assert marked.columns == [*frame.columns, "duplicate_of", "similarity"]
    assert spelled(marked) == embedded("dedup", *arguments, "--prefer=longest", "--mark")


@pytest.mark.parametrize(
    "settings",
    [
        {"one_to_one": True, "within": "shop=shop"},
        {"one_to_one": True, "preset": "reposts"},
        {"within": "doi"},
    ],
    ids=str,
)
def test_link_with_rules_and_one_to_one(spark, shops, as_if_large, settings):
    found = link(*(load(spark, half) for half in shops[1:]), TEXT, id="key", **settings)
    expected = embedded("link", *shops[1:], "--text", TEXT, "--id", "key", *flags(settings))
    assert 50 < sum(bool(right) for _, right, _ in expected) < len(expected)
    assert spelled(found.select("id_left", "id_right", "similarity")) == expected


@pytest.mark.quick
def test_a_small_corpus_is_searched_in_one_task(spark, reviews, halves, shops, tmp_path, in_one_task):
    test_pairs(spark, reviews, None, {"preset": "catalog", "threshold": 0.9, "method": "lsh"})
    test_rules_and_marks(spark, shops, None, RULES[0])
    test_dedup(spark, reviews, None, "first", BANDS)
    for settings in ({"top": 2}, {"one_to_one": True}):
        test_link_with_rules_and_one_to_one(
            spark, shops, None, settings | {"preset": "reposts", "method": "lsh"}
        )
    test_filter(spark, halves, tmp_path, None, False, {})


def test_typed_values_in_rules_and_prefer(spark):
    left = spark.createDataFrame([("a text", 2019.0), ("a text", None)], "text string, year double")
    right = spark.createDataFrame([("a text", 2018), ("a text", 2019)], "text string, made int")
    found = link(left, right, "text", within="year=made", metric="jaccard")
    assert found.collect() == [(0, 1, 1.0), (1, None, None)]
    times = [datetime.datetime(2024, 1, 1, microsecond=micros) for micros in (1, 3, 2)]
    frame = spark.createDataFrame([("a text", time) for time in times], "text string, similarity timestamp")
    marked = dedup(frame, "text", prefer="max:similarity", mark=True)
    assert marked.select("duplicate_of", "similarity_2").collect() == [(1, 1.0), (None, None), (1, 1.0)]


def test_link_real_products(spark, tmp_path):
    sides = [read_csv(real_data(f"abt-buy/{name}.csv"), "latin-1", "|") for name in ("abt", "buy")]
    left, right = (write_csv(tmp_path / f"{at}.csv", side[0], side[1:]) for at, side in enumerate(sides))
    found = link(
        load(spark, left), load(spark, right), "name", right_text=["name", "description"], matched=True
    )
    expected = embedded("link", left, right, "--text=name", "--right-text=name,description", "--matched")
    assert len(expected) > 900
    assert spelled(found.selectExpr("row_left + 1", "row_right + 1", "similarity")) == expected


@pytest.mark.parametrize(
    ("invert", "settings"), [(False, {}), (True, {"preset": "catalog", "threshold": 0.95})]
)
def test_filter(spark, halves, tmp_path, as_if_large, invert, settings):
    subprocess.run(
        [SIMIDX, "-q", "ingest", tmp_path / "i", halves[1], "--text", TEXT, *flags(settings)], check=True
    )
    expected = embedded("filter", tmp_path / "i", halves[0], "--text", TEXT, *["--invert"] * invert)
    assert 50 < len(expected) < 400
    assert (
        spelled(filter(*(load(spark, half) for half in halves), TEXT, invert=invert, **settings)) == expected
    )


def test_near_copies_in_buckets_and_groups_of_many_tiles(spark, tmp_path, monkeypatch):
    monkeypatch.setattr(corpus, "MOST_A_BLOCK", 7)
    rows = [
        (f"Dear customer {n % 50}, thank you for your order. It is on its way to you.",) for n in range(60)
    ]
    file = write_csv(tmp_path / "a.csv", ["text"], rows)
    expected = embedded_pairs(file, "--text=text", "--method=lsh")
    assert len(expected) > 1000
    found = pairs(load(spark, file), "text", method="lsh")
    assert sorted(spelled(found.selectExpr("row_a + 1", "row_b + 1", "similarity"))) == expected


def test_components_too_large_for_a_task(spark, monkeypatch):
    monkeypatch.setattr(components, "EDGES_A_TASK", 0)
    keys = random.Random(2).sample(range(-200, 200), 400)
    paths = [keys[:300], keys[300:302], keys[302:]]
    edges = [edge for path in paths for edge in itertools.pairwise(path)]
    with Job(spark, []).running() as job:
        found = components.components(
            job, spark.createDataFrame(edges + edges[:9], "a long, b long")
        ).collect()
    assert sorted(found) == sorted((key, min(path)) for path in paths for key in path)


def test_no_rows(spark):
    none, one = spark.createDataFrame([], "text string"), spark.createDataFrame([("a text",)], "text string")
    assert dedup(none, "text").collect() == []
    assert link(one, none, "text").collect() == [(0, None, None)]


def test_a_file_that_has_changed_is_read_again(spark, tmp_path):
    for rows in (["one text", "one text"], ["one text", "another"]):
        write_csv(tmp_path / "a.csv", ["text"], [(row,) for row in rows])
        kept = dedup(spark.read.csv(str(tmp_path / "a.csv"), header=True), "text")
        assert [row.text for row in kept.collect()] == list(dict.fromkeys(rows))


@pytest.mark.quick
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"text": "body"}, "no column 'body'; it has: text"),
        ({"text": []}, "text names no column"),
        ({"prefer": "best"}, "use first, last"),
        ({"prefer": "max:text"}, "column 'text' is of type string; cast it"),
        ({"treshold": 0.5}, "unexpected argument '--treshold'"),
        ({"threshold": 0, "method": "lsh"}, "raise --threshold"),
    ],
)
def test_bad_arguments_are_explained(spark, arguments, message):
    with pytest.raises(SimidxError, match=message):
        dedup(spark.sql("select 'a' as text"), **{"text": "text"} | arguments)
