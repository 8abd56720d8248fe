"""`Index`, against brute force and the command."""

import pathlib
import pickle

import pandas as pd
import pytest
from support import TEXTS, command, jaccard, true_kept, true_pairs, write_csv

import simidx

SETTINGS = {"shingle": "words:1", "threshold": 0.5, "recall": 0.9999}
KEYS = [f"k{row}" for row in range(len(TEXTS))]
FRAME = pd.DataFrame({"key": KEYS, "body": TEXTS})
PAIRS = [(KEYS[a], KEYS[b], score) for a, b, score in true_pairs(TEXTS)]


@pytest.fixture
def index():
    with simidx.Index("index", **SETTINGS) as index:
        index.ingest(FRAME, text="body", id="key")
        yield index


def test_the_command_reads_what_python_wrote(index):
    assert list(index.pairs()) == PAIRS
    assert [(a, b, float(score)) for a, b, score in command("pairs", "index")] == PAIRS
    assert [(str(cluster), id) for cluster, id in index.clusters()] == command("clusters", "index")
    assert (
        list(index.dedup()) == command("dedup", "index") == [(KEYS[it], TEXTS[it]) for it in true_kept(TEXTS)]
    )
    assert list(simidx.pairs(index)) == list(simidx.pairs("index")) == PAIRS
    assert list(simidx.pairs("index", threshold=0.9)) == [pair for pair in PAIRS if pair[2] >= 0.9]


def test_python_continues_what_the_command_began():
    first = write_csv("first.csv", key=KEYS[:50], body=TEXTS[:50])
    command("ingest", "index", first, "--text=body", "--id=key", "--shingle=words:1", "--threshold=0.5")
    with simidx.Index("index") as index:
        report = index.ingest(FRAME.iloc[:100])
        assert (report.added, report.known + report.repeated, report.batch) == (50, 50, 2)
        assert index.add(FRAME.body[100:], ids=FRAME.key[100:]) == KEYS[100:]
        assert list(index.pairs(method="exact")) == PAIRS
        assert index.settings["shingle"] == "words:1"


def test_a_repeated_ingest_adds_nothing():
    with simidx.Index("index") as index:
        reports = [index.ingest(data) for data in (TEXTS, iter(TEXTS), ["one more"])]
    assert [(report.added, report.repeated) for report in reports] == [(120, 0), (0, 120), (1, 0)]


def test_query(index):
    for row in range(30):
        scores = [(key, round(jaccard(TEXTS[row], text), 6)) for key, text in zip(KEYS, TEXTS, strict=True)]
        expected = sorted((it for it in scores if it[1] >= 0.5), key=lambda it: -it[1])
        assert index.query(TEXTS[row]) == expected
        assert index.query(TEXTS[row], threshold=0, top=1) == expected[:1]
        assert index.query(id=KEYS[row]) == [it for it in expected if it[0] != KEYS[row]]


def test_filter():
    with simidx.Index("index", **SETTINGS) as index:
        kept = index.filter(FRAME.iloc[:80], text="body", id="key", add=True)
        pd.testing.assert_frame_equal(kept, FRAME.iloc[true_kept(TEXTS[:80])])
        new = [text for text in TEXTS if all(jaccard(text, old) < 0.5 for old in kept.body)]
        assert index.filter(TEXTS) == index.filter(write_csv("a.csv", body=TEXTS))["body"] == new
        assert index.filter(TEXTS, invert=True) == [text for text in TEXTS if text not in new]
        assert len(index) == len(kept)


def test_link_to_an_index(index):
    left = pd.DataFrame({"n": [5, 6], "name": ["nothing like it", TEXTS[0]]})
    for found in (index.link(left, text="name", id="n"), simidx.link(left, "index", text="name", id="n")):
        assert list(found) == ["row_left", "id_right", "similarity", "id_left"]
        assert (len(found), found.dropna().values.tolist()) == (2, [[1, "k0", 1, 6]])


def test_upkeep(index):
    assert index.document("k3").columns == {"key": "k3", "body": TEXTS[3]}
    assert (index.delete(["k3", "k4"]), index.delete("k5")) == (2, 1)
    assert ("k3" in index, "k6" in index, index.document("k3"), len(index)) == (False, True, None, 117)
    index.compact()
    index.check()
    index.backup("copy")
    assert index.delete(batch=1) == 117
    with simidx.Index("copy", read_only=True) as copy:
        assert (copy.stats().documents, index.stats().documents) == (117, 0)
        assert list(copy.pairs()) == [pair for pair in PAIRS if not {"k3", "k4", "k5"} & set(pair)]


def test_eval_and_report(index):
    truth = write_csv("truth.csv", a=[pair[0] for pair in PAIRS], b=[pair[1] for pair in PAIRS])
    assert max(index.eval(truth=truth)["f1"]) == 1
    assert len(index.eval()) == len(command("eval", "index"))
    index.report("report.html")
    assert "<mark>" in pathlib.Path("report.html").read_text(encoding="utf-8")


def test_a_reader_sees_deferred_adds_once_they_are_synced():
    with simidx.Index("index") as writer, simidx.Index("index", read_only=True) as reader:
        writer.set_deferred_sync(True)
        assert writer.add(["green tea", None]) == ["1", "2"]
        writer.sync()
        assert len(reader) == 0
        reader.refresh()
        assert reader.query("green tea") == [("1", 1)]
        writer.add("red wool scarf")
    assert command("query", "index", "red wool scarf") == [("3", "1.000000")]


@pytest.mark.parametrize(
    ("call", "kind", "words"),
    [
        (lambda _: simidx.pairs(TEXTS, treshold=0.5), TypeError, "did you mean threshold="),
        (lambda _: simidx.dedup(FRAME, keep="last"), TypeError, "did you mean prefer="),
        (lambda _: simidx.Index("new", num_perm=128), TypeError, "did you mean recall="),
        (lambda index: index.pairs(shingle="words:2"), TypeError, r"simidx.Index\(path, shingle="),
        (lambda _: simidx.pairs(FRAME, text="bdy"), simidx.InputError, "did you mean 'body'"),
        (lambda _: simidx.pairs(TEXTS, text="body"), simidx.UsageError, "texts alone"),
        (lambda _: simidx.pairs(TEXTS, threshold=8), ValueError, "threshold"),
        (lambda _: simidx.pairs(TEXTS, method="fast"), ValueError, 'method= cannot be "fast"'),
        (lambda _: simidx.pairs(TEXTS, keep_case="no"), TypeError, "True or False"),
        (lambda _: simidx.pairs(7), TypeError, "give a list"),
        (lambda _: simidx.pairs("absent.csv"), FileNotFoundError, "absent.csv"),
        (lambda _: simidx.dedup(FRAME, text="body", prefer="max:key"), simidx.Error, "the data, row 0"),
        (lambda index: index.filter("a text of mine"), FileNotFoundError, "give it in a list"),
        (lambda index: index.add(["other"], ids=["k1"]), simidx.ConflictError, "on_conflict="),
        (lambda index: index.add(FRAME), TypeError, "use ingest"),
        (lambda index: index.add(["a", "b"], ids=["x"]), ValueError, "2 texts and 1 ids"),
        (lambda index: index.query(["tea"]), TypeError, "one string"),
        (lambda index: index.query(id="nobody"), LookupError, "nobody"),
        (lambda _: simidx.Index("index"), simidx.InUseError, "another writer"),
        (lambda _: simidx.Index("index", read_only=True, shingle="chars:3"), ValueError, "words:1"),
        (lambda _: simidx.Index("index", read_only=True).add(["tea"]), ValueError, "read_only=True"),
        (lambda _: simidx.Index("absent", read_only=True), simidx.NotAnIndexError, "absent"),
        (lambda index: (index.close(), index.close(), len(index)), ValueError, "closed"),
        (pickle.dumps, TypeError, "send its path"),
    ],
)
def test_errors_say_what_to_type(index, call, kind, words):
    with pytest.raises(kind, match=words) as raised:
        call(index)
    assert isinstance(raised.value, simidx.Error)
    assert "--" not in str(raised.value)


def test_skipped_rows_are_counted():
    pathlib.Path("bad.csv").write_text("a,b\n1,green tea\n2,x,y,z\n3,green tea\n")
    with pytest.raises(simidx.InputError, match=r'line 3.*on_error="skip"'):
        simidx.pairs("bad.csv", text="b")
    with pytest.warns(UserWarning, match="skipped: 1;"):
        assert len(simidx.pairs("bad.csv", text="b", on_error="skip")) == 1


def test_rows_are_corrected_undone_and_deleted_by_value(tmp_path):
    first = {"id": [1, 2, 3], "paid": [True, False, False], "text": ["red fox", "old oak", "new moon"]}
    second = {**first, "paid": [True, True, False]}
    with simidx.Index("index") as index:
        index.ingest(first, id="id", text="text")
        assert index.ingest(second).differing == 1
        assert index.ingest(second, on_conflict="replace").replaced == 1
        assert (index.delete(batch=2), index.document(2).columns["paid"]) == (1, "false")
        index.ingest(second, on_conflict="replace")
        index.compact()
        with pytest.raises(simidx.UsageError, match="1 row that it replaced would be lost"):
            index.delete(batch=3)
        assert index.delete(batch=3, force=True) == 1
        assert index.delete(where={"paid": True}) == 1
        (tmp_path / "ids.txt").write_text("3\n")
        assert (index.delete(ids_from=tmp_path / "ids.txt"), len(index)) == (1, 0)


@pytest.mark.parametrize("is_file", [False, True])
def test_filter_can_return_what_it_removed(is_file):
    with open("new.csv", "w") as file:
        file.write("key,body\nx,oolong\ny,GREEN TEA\n")
    new = "new.csv" if is_file else {"key": ["x", "y"], "body": ["oolong", "GREEN TEA"]}
    with simidx.Index("index") as index:
        index.add(["green tea"], ids=["t1"])
        kept, removed = index.filter(new, text="body", id="key", removed=True, show="text")
        assert kept["key"] == ["x"]
        assert [tuple(row) for row in removed] == [(1, "t1", 1.0, "green tea")]


def test_dedup_and_link_write_their_pages():
    texts = ["green tea", "Green tea", "oolong"]
    assert simidx.dedup(texts, report="dedup.html") == ["green tea", "oolong"]
    simidx.link(texts, ["green tea"], report="link.html")
    with open("dedup.html") as dedup, open("link.html") as link:
        assert "<dt>duplicates</dt><dd>1</dd>" in dedup.read()
        assert "<dt>with a match</dt><dd>2</dd>" in link.read()
