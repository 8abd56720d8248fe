"""The command, by both ways in, reads files as `ingest` does and gives the pairs of the embedded index."""

import json
import subprocess

import pytest
from conftest import SIMIDX, embedded_pairs, read_csv, read_parts, real_data, write_csv

import simidx_spark
from simidx.spark import SimidxError, command

ERRORS = (SimidxError, simidx_spark.SimidxError)
BOTH_WAYS = pytest.mark.parametrize("way", [command, simidx_spark], ids=["package", "script"])


def run(spark, folder, *arguments, way=simidx_spark):
    way.run(spark, *way.parse_arguments([*map(str, arguments), "--output", str(folder / "out")]))


def job(spark, folder, *arguments, way=simidx_spark):
    run(spark, folder, *arguments, way=way)
    return read_parts(folder / "out")


@pytest.mark.parametrize(
    "settings",
    [
        "--preset reposts --bands 6 --rows 16",
        pytest.param("--preset reviews --id key --method lsh", marks=pytest.mark.quick),
        "--preset keywords --vocabulary 300 --method lsh",
        "--preset catalog",
    ],
)
def test_presets(spark, reviews, tmp_path, settings):
    arguments = [reviews, "--text", "review/text", *settings.split()]
    expected = embedded_pairs(*arguments)
    assert len(expected) > 100
    assert job(spark, tmp_path, *arguments) == expected


def test_real_files_in_order(spark, tmp_path, capsys):
    small = write_csv(tmp_path / "z.csv", ["x", "Body"], [(1, "How do I?"), ("", ""), (2, "")], "utf-8-sig")
    arguments = [
        small,
        real_data("stack_questions.csv"),
        "--text=body",
        "--shingle=words:1",
        "--threshold=0.3",
    ]
    expected = embedded_pairs(*arguments, "--method=exact")
    assert len(expected) >= 9
    assert job(spark, tmp_path, *arguments) == expected
    assert "blank rows skipped: 1" in capsys.readouterr().err


def test_a_code_page(spark, tmp_path):
    rows = [("这家店的菜很好吃，服务也好",), ("别的",), ("这家店的菜很好吃，服务也好啊",)]
    arguments = [write_csv(tmp_path / "a.csv", ["评论"], rows, "gbk"), "--text=评论", "--encoding=gbk"]
    assert job(spark, tmp_path, *arguments) == embedded_pairs(*arguments) == [("1", "3", "0.900000")]


def test_parquet_in_and_out(spark, reviews, tmp_path):
    spark.read.csv(str(reviews), header=True, multiLine=True, escape='"').write.parquet(str(tmp_path / "in"))
    run(spark, tmp_path, tmp_path / "in", "--text", "review/text", "--format", "parquet")
    found = spark.read.parquet(str(tmp_path / "out")).collect()
    assert sorted((a, b, f"{it:.6f}") for a, b, it in found) == embedded_pairs(reviews, "--text=review/text")


def test_spark_reads_its_own_types_after_dedup(spark, tmp_path):
    rows = spark.sql(
        """select body, day, moment, array(moment) moments, named_struct('at', moment) nested,
        map('k', 1Y) keyed, timestamp_ntz'2024-02-29 01:02:03.000004' local, date'1999-12-31' born,
        1.50BD price, 0.1F ratio, 2S small,
        true flag, x'ff' bytes, interval '1-2' year to month term, interval '1 2:3:4.5' day to second span
        from values ('green tea', 1, timestamp'2024-01-02 03:04:05.678901'), ('green tea', 1, null),
        ('red wool', 2, timestamp'9999-12-31 00:00:00') as given(body, day, moment)"""
    )
    rows.coalesce(1).write.partitionBy("day").parquet(str(tmp_path / "in"))
    out = str(tmp_path / "out.parquet")
    subprocess.run([SIMIDX, "dedup", tmp_path / "in", "--text=body", "--mark", "-o", out], check=True)

    given, marked = spark.read.parquet(str(tmp_path / "in")), spark.read.parquet(out)
    assert marked.dtypes[:-3] == given.dtypes[:-1]
    assert marked.columns[-3:] == ["day", "duplicate_of", "similarity"]
    as_json = f"to_json(struct({', '.join(given.columns)}))"
    assert sorted(marked.selectExpr(as_json).collect()) == sorted(given.selectExpr(as_json).collect())
    assert marked.where("similarity = 1").count() == 1


@BOTH_WAYS
@pytest.mark.parametrize("columns", [["--text=post,title"], ["--text=post.z[]", "--id=key"]], ids=str)
def test_json_lines_in_several_splits(spark, reviews, tmp_path, way, columns):
    lines = [
        json.dumps({"post": {"z": [text, 1.50], "seen": True, "a": stars}, "key": f"{key}\t", "title": None})
        for key, text, stars in read_csv(reviews)[1:]
    ]
    (tmp_path / "a.jsonl").write_text("\n".join([*lines[:5], "", '{"key": 1e3}', *lines[5:]]))
    expected = embedded_pairs(tmp_path / "a.jsonl", *columns)
    assert len(expected) > 100
    spark.conf.set("spark.sql.files.maxPartitionBytes", 50_000)
    try:
        assert job(spark, tmp_path, tmp_path / "a.jsonl", *columns, way=way) == expected
    finally:
        spark.conf.unset("spark.sql.files.maxPartitionBytes")


@BOTH_WAYS
def test_a_short_row_is_padded_and_told_of(spark, tmp_path, capsys, way):
    rows = [(n, f"The text of row {n % 4}", "a note")[: 2 if n in (5, 7) else 3] for n in range(1, 9)]
    arguments = [
        write_csv(tmp_path / "a b.csv", ["id", "text", "note"], rows),
        "--text=text",
        "--threshold=1",
    ]
    found = job(spark, tmp_path, *arguments, way=way)
    assert ("1", "5", "1.000000") in found
    assert found == embedded_pairs(*arguments)
    assert "b.csv: short rows padded with empty fields: 2, the first on line 6" in capsys.readouterr().err


def test_ids_stay_text_and_a_repeated_row_is_skipped(spark, tmp_path, capsys):
    ids = ["007", "=1+1", "-5", ' a,"b" ', "007"]
    file = write_csv(tmp_path / "a.csv", ["id", "text"], [(id, "the same") for id in ids], "utf-8-sig")
    arguments = [file, "--text", "text", "--id", "id"]
    found = job(spark, tmp_path, *arguments)
    assert ("007", "'=1+1", "1.000000") in found
    assert "repeat an id and its text: 1" in capsys.readouterr().err
    with pytest.raises(ERRORS, match="exists already"):
        job(spark, tmp_path, *arguments)
    # The script's ids are unique, as an index's are. For the command, ids in files are only labels.
    assert found == embedded_pairs(*arguments, "--on-conflict", "skip")


@pytest.mark.parametrize(
    ("name", "content", "flags", "message"),
    [
        ("a.csv", "id,text\n1,one\n1,other\n", ["--id=id"], "row 1: the id '1' comes again"),
        (
            "a.csv",
            "id,text\n1,one\n2,two,three\n3,four\n",
            [],
            "a.csv, line 3: the row has 3 fields instead of 2",
        ),
        ("a.csv", "id,text\n1,one\n2,half a\nrow\n3,two\n", [], "line 4: .* only part of a row"),
        ("a.csv", "id,text,more\n1,one,a\n2,tw", [], "line 3: .* the file seems truncated"),
        ("a.csv", "id,text\n", ["--text=body"], "no column 'body'; it has: id, text$"),
        ("a.csv", "id,text\n", ["--shingle=letters"], "use chars:K, words:N or names:K"),
        ("a.jsonl", '{"text": "a"}\n{"text": \n', [], "a.jsonl, line 2: the row is not a valid JSON object"),
        ("a.jsonl", '{"body": "a"}\n', [], "no object in .* has 'text'"),
        ("a.json", '[{"text": "a"},\n{"text": "b"}]\n', [], "is not JSON Lines"),
    ],
)
def test_bad_input_is_explained(spark, tmp_path, name, content, flags, message):
    (tmp_path / name).write_text(content)
    with pytest.raises(ERRORS, match=message):
        job(spark, tmp_path, tmp_path / name, "--text", "text", *flags)


def test_folded_and_missing_text(spark, tmp_path):
    rows = [(1, "Straße’s café"), (2, "STRASSE's CA\u00adFE www.a.example"), (3, "NA"), (4, "NA")]
    flat = [
        write_csv(tmp_path / "a.csv", ["n", "text"], rows),
        "--text=text",
        "--fold-accents",
        "--drop-urls",
    ]
    assert job(spark, tmp_path, *flat) == embedded_pairs(*flat) == [("1", "2", "1.000000")]


def test_the_scripts_function(spark):
    posts = [(7, ("one ferry", [6, 7], True)), (8, ("one", None, None)), (9, ("one\r\nferry 6", [7], False))]
    frame = spark.createDataFrame(
        posts, "key int, post struct<body: string, times: array<int>, seen: boolean>"
    )
    assert simidx_spark.pairs(frame, "post").collect() == [("1", "3", 1.0)]
    found = simidx_spark.pairs(frame, ["post"], "key", ["--preset", "catalog"])
    assert (found.columns, found.collect()) == (["id_a", "id_b", "similarity"], [("7", "9", 1.0)])
