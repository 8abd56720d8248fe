"""The four functions, against brute force."""

import pathlib

import pandas as pd
import pytest
from support import EXACT, TEXTS, command, jaccard, make_texts, true_kept, true_pairs, write_csv

import simidx

KEYS = [1000 + 3 * row for row in range(len(TEXTS))]
SHOPS = [row % 3 for row in range(len(TEXTS))]
FRAME = pd.DataFrame({"key": KEYS, "shop": SHOPS, "body": TEXTS}, index=[f"r{key}" for key in KEYS])


def tuples(frame):
    return list(frame.itertuples(index=False, name=None))


def test_pairs_have_rows_from_zero_and_typed_values():
    found = simidx.pairs(FRAME, text="body", id="key", show="shop,text", **EXACT)
    expected = [
        (a, b, score, KEYS[a], KEYS[b], SHOPS[a], SHOPS[b], TEXTS[a], TEXTS[b])
        for a, b, score in true_pairs(TEXTS)
    ]
    assert len(expected) > 30
    assert tuples(found) == expected
    assert " ".join(found) == "row_a row_b similarity id_a id_b shop_a shop_b text_a text_b"


@pytest.mark.parametrize(("rule", "is_equal"), [("within", True), ("across", False)])
def test_rules(rule, is_equal):
    found = simidx.pairs(FRAME, text="body", **{rule: "shop"}, **EXACT)
    assert tuples(found) == true_pairs(TEXTS, lambda a, b: (SHOPS[a] == SHOPS[b]) == is_equal)


def test_rules_of_a_link_take_two_names_and_compare_numbers_by_value():
    left = {"name": ["Nova 128GB", "Nova 256GB", "Nova 256GB"], "year": [2019.0, 2019.0, None]}
    left["ean"] = ["a", None, "b"]
    right = {"name": ["Nova 256GB", "Nova 128 GB"], "made": [2019, 2019], "ean": ["c", "a"]}

    def links(**rules):
        found = simidx.link(left, right, text="name", metric="jaccard", threshold=0.1, top=2, **rules)
        return sorted((a, b) for a, b, _ in found if b is not None)

    assert links(within="year=made") == [(0, 0), (0, 1), (1, 0), (1, 1)]
    assert links(unless_differs="ean") == [(0, 1), (1, 0), (1, 1)]
    assert links(same_numbers=True) == [(0, 1), (1, 0), (2, 0)]


def test_files_count_rows_from_zero_across_them():
    parts = [("a.csv", slice(50)), ("b.csv", slice(50, None))]
    paths = [pathlib.Path(write_csv(name, id=KEYS[part], body=TEXTS[part])) for name, part in parts]
    found = simidx.pairs(paths, text="body", id="id", **EXACT)
    assert found.columns == ["row_a", "row_b", "similarity", "id_a", "id_b"]
    assert list(found) == [(a, b, score, str(KEYS[a]), str(KEYS[b])) for a, b, score in true_pairs(TEXTS)]


def test_clusters_are_the_connected_rows():
    first = list(range(len(TEXTS)))
    for a, b, _ in true_pairs(TEXTS):
        low, high = sorted((first[a], first[b]))
        first = [low if label == high else label for label in first]
    expected = sorted((label, row, KEYS[row]) for row, label in enumerate(first) if first.count(label) > 1)
    found = simidx.clusters(FRAME, text="body", id="key", **EXACT)
    assert list(found) == ["cluster", "row", "id"]
    assert tuples(found) == expected


@pytest.mark.parametrize(
    ("prefer", "turn"),
    [("first", int), ("longest", lambda row: -len(TEXTS[row])), ("max:shop", lambda row: -SHOPS[row])],
)
def test_dedup_gives_the_frames_own_rows(prefer, turn):
    kept = true_kept(TEXTS, sorted(range(len(TEXTS)), key=turn))
    pd.testing.assert_frame_equal(simidx.dedup(FRAME, text="body", prefer=prefer, **EXACT), FRAME.iloc[kept])


def test_marks_name_a_kept_row_or_its_id():
    kept = true_kept(TEXTS)
    marked = simidx.dedup(FRAME, text="body", mark=True, **EXACT)
    pd.testing.assert_frame_equal(marked[list(FRAME)], FRAME)
    originals = [None if it is pd.NA else it for it in marked.duplicate_of]
    assert [row for row, original in enumerate(originals) if original is None] == kept
    for row, original in enumerate(originals):
        if original is not None:
            assert original in kept
            assert marked.similarity.iloc[row] == round(jaccard(TEXTS[row], TEXTS[original]), 6)
    by_id = simidx.dedup(FRAME, text="body", id="key", mark=True, **EXACT)
    assert by_id.duplicate_of.dropna().tolist() == [KEYS[it] for it in originals if it is not None]
    for data in (TEXTS, write_csv("a.csv", body=TEXTS)):
        assert simidx.dedup(data, mark=True, **EXACT)["duplicate_of"] == originals


def test_marks_leave_columns_of_the_same_name():
    marked = simidx.dedup(FRAME.assign(similarity="own"), text="body", mark=True)
    assert list(marked)[-3:] == ["similarity", "duplicate_of", "similarity_2"]
    assert set(marked.similarity) == {"own"}


def test_limit_takes_the_first_rows():
    assert simidx.dedup(TEXTS, limit=40, **EXACT) == [TEXTS[row] for row in true_kept(TEXTS[:40])]
    assert len(simidx.dedup(FRAME, text="body", limit=40, mark=True)) == 40


def test_link_is_a_left_join_on_the_best_match():
    left, right = TEXTS[60:], TEXTS[:60]
    expected = []
    for row, text in enumerate(left):
        best = max(range(len(right)), key=lambda other: jaccard(text, right[other]))
        score = round(jaccard(text, right[best]), 6)
        expected.append((row, best, score) if score >= 0.5 else (row, None, None))
    settings = {"metric": "jaccard", **EXACT}
    assert list(simidx.link(left, right, **settings)) == expected

    theirs = FRAME.iloc[:60].rename(columns={"body": "title", "key": "code"})
    names = {"text": "body", "id": "key", "right_text": "title", "right_id": "code"}
    found = simidx.link(FRAME.iloc[60:], theirs, **names, **settings)
    assert list(found) == ["row_left", "row_right", "similarity", "id_left", "id_right"]
    assert found.row_right.dtype == "Int64"
    matches = [(a, b, score, KEYS[60 + a], KEYS[b]) for a, b, score in expected if b is not None]
    assert tuples(found.dropna()) == matches

    theirs.to_csv("right.csv", index=False)
    found = simidx.link(FRAME.iloc[60:], "right.csv", matched=True, **names, **settings)
    assert tuples(found) == [(*match[:4], str(match[4])) for match in matches]
    assert len(simidx.link(left, theirs, text="title", matched=True, **settings)) == len(matches)


def test_link_has_the_commands_defaults_and_scores_a_truth():
    left, right = make_texts(40)[20:], make_texts(40)[:20]
    files = write_csv("left.csv", name=left), write_csv("right.csv", name=right)
    expected = command("link", *files, "--matched", "--one-to-one")
    found = simidx.link(left, right, matched=True, one_to_one=True)
    assert expected
    assert list(found) == [(int(a) - 1, int(b) - 1, float(score)) for a, b, score in expected]
    truth = write_csv("truth.csv", a=[row[0] for row in expected], b=[row[1] for row in expected])
    scores = simidx.link(left, right, truth=truth, one_to_one=True)
    assert max(scores["f1"]) == 1
    pairs = [(int(a), int(b)) for a, b, _ in expected]
    assert list(simidx.link(left, right, truth=pairs, one_to_one=True)) == list(scores)


def test_a_frame_of_entities_is_a_truth():
    rows = pd.DataFrame({"id": [1, 2, 3, 4, 5], "name": ["Ida Marsh"] * 3 + ["Tansy Foods"] * 2})
    truth = pd.DataFrame({"id": [1, 2, 3, 4, 5], "entity": [2, 2, 2, 1, None]})
    with simidx.Index("index", preset="names") as index:
        index.ingest(rows, id="id", text="name")
        assert next(iter(index.eval(truth=truth)))[1:5] == (4, 3, 0.75, 1)
    scores = simidx.link(rows[:1], rows[1:], id="id", text="name", top=3, truth=truth)
    assert list(scores.iloc[0][["pairs", "true_pairs", "f1"]]) == [2, 2, 1]
