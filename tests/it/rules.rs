//! The rules, `--prefer` and `--mark`, against brute force.

use std::collections::BTreeSet;

use simidx::{Metric, Shingle};

use crate::brute_force;
use crate::support::{Chance, Sandbox, corpus};

struct Row {
    text: String,
    shop: usize,
    user: usize,
    stars: Option<usize>,
    /// Two keys that many rows lack.
    keys: [Option<usize>; 2],
}

/// With many copies and near-copies of a few texts, which fall on both sides of each rule.
fn shops(sandbox: &Sandbox) -> Vec<Row> {
    let (mut chance, mut texts) = (Chance(3), corpus(31, 330));
    for it in 0..240 {
        let edited = format!("one two three four five six seven eight nine ten x{} y{}", it % 61, it % 3);
        texts.insert(chance.below(texts.len()), if it % 4 == 0 { "great product".into() } else { edited });
    }
    let row = |text| Row {
        text,
        shop: chance.below(3),
        user: chance.below(2),
        stars: chance.below(12).checked_sub(1),
        keys: [4, 3].map(|values| chance.below(values).checked_sub(1)),
    };
    let rows = Vec::from_iter(texts.into_iter().map(row));
    let lines = rows.iter().map(|row| {
        let [stars, doi, isbn] = [row.stars, row.keys[0], row.keys[1]]
            .map(|value| value.map(|it| it.to_string()).unwrap_or_default());
        format!("{},s{},u{},{stars},{doi},{isbn}\n", row.text, row.shop, row.user)
    });
    sandbox.write("a.csv", format!("text,shop,user,stars,doi,isbn\n{}", String::from_iter(lines)));
    rows
}

const SETTINGS: &str = "--text text --shingle words:1 --threshold 0.7 --recall 0.999999";

fn allowed_pairs(rows: &[Row], rule: &str) -> Vec<(usize, usize, f64)> {
    let texts = Vec::from_iter(rows.iter().map(|row| &row.text));
    let mut pairs =
        brute_force::pairs(&brute_force::settings(Shingle::Words(1), Metric::Jaccard, 0.7), &texts, 0.7);
    let agree =
        |a: usize, b: usize, key: usize| rows[a].keys[key].zip(rows[b].keys[key]).is_none_or(|(x, y)| x == y);
    let numbers = |at: usize| {
        BTreeSet::from_iter(rows[at].text.split(|c: char| !c.is_ascii_digit()).filter(|it| !it.is_empty()))
    };
    pairs.retain(|&(a, b, _)| {
        (!rule.contains("within") || rows[a].shop == rows[b].shop)
            && (!rule.contains("across") || rows[a].user != rows[b].user)
            && (!rule.contains("doi") || agree(a, b, 0))
            && (!rule.contains("isbn") || agree(a, b, 1))
            && (!rule.contains("numbers") || numbers(a) == numbers(b))
    });
    pairs
}

#[test]
fn rules_hold_in_every_question_by_either_method() {
    let sandbox = Sandbox::in_memory();
    let rows = shops(&sandbox);
    sandbox.ok(&format!("ingest i a.csv {SETTINGS} --limit 400"));
    sandbox.ok("ingest i a.csv");
    for rule in [
        "--within shop",
        "--across user",
        "--within shop --across user",
        "--unless-differs doi",
        "--unless-differs doi,isbn --within shop --across user",
        "--same-numbers",
    ] {
        let expected = allowed_pairs(&rows, rule);
        let clusters = brute_force::clusters(&expected, rows.len());
        let members =
            clusters.iter().flat_map(|all| all.iter().map(|it| format!("{},{}\n", all[0] + 1, it + 1)));
        let members = format!("cluster,id\n{}", String::from_iter(members));
        let memory = if rule.contains("across") { "1M" } else { "1G" };
        for way in ["exact", "lsh"].map(|method| format!("--method {method} --memory {memory}")) {
            let ask = |command: &str| sandbox.ok(&format!("{command} i {rule} {way}"));
            assert!(ask("pairs").pairs() == expected, "{rule} {way}");
            assert_eq!(ask("pairs --top 25").pairs(), expected[..25], "{rule} {way}");
            assert!(ask("pairs --since 1").pairs().iter().eq(expected.iter().filter(|pair| pair.1 >= 400)));
            assert_eq!(ask("clusters").out, members, "{rule} {way}");
            let removed =
                ask("dedup -o kept.csv --removed -").pairs().into_iter().map(|(b, a, score)| (a, b, score));
            assert_eq!(
                Vec::from_iter(removed),
                brute_force::duplicates(&expected, rows.len()),
                "{rule} {way}"
            );
        }
        let labelled = allowed_pairs(&rows, "").into_iter().step_by(7);
        let right = labelled.clone().filter(|pair| expected.contains(pair)).count();
        sandbox.write("t.csv", String::from_iter(labelled.map(|(a, b, _)| format!("{},{}\n", a + 1, b + 1))));
        let scores = sandbox.ok(&format!("eval i {rule} --truth t.csv --threshold 0.7")).rows();
        assert_eq!(scores[0][1..3], [expected.len().to_string(), right.to_string()], "{rule}");
    }
}

#[test]
fn within_compares_fewer_candidates() {
    let sandbox = Sandbox::new();
    let lines = (0..600).map(|it| format!("a b c d e f g h i x{it},s{}\n", it % 200));
    sandbox.write("a.csv", format!("text,shop\n{}", String::from_iter(lines)));
    for method in ["exact", "lsh"] {
        sandbox
            .ok(&format!("pairs a.csv {SETTINGS} --within shop --method {method}"))
            .says("; 600 candidates verified");
    }
}

#[test]
fn rows_claim_their_place_in_the_preferred_order() {
    let sandbox = Sandbox::in_memory();
    let rows = shops(&sandbox);
    let key = |prefer: &str, at: usize| match (prefer, rows[at].text.chars().count() as i64, rows[at].stars) {
        ("last", ..) => -(at as i64),
        ("longest", length, _) => -length,
        ("shortest", length, _) => length,
        (_, _, None) => i64::MAX,
        ("max:stars", _, Some(stars)) => -(stars as i64),
        (_, _, Some(stars)) => stars as i64,
    };
    for prefer in ["last", "longest", "shortest", "max:stars", "min:stars"] {
        for rule in [
            "",
            "--across user --method lsh",
            "--within shop --method lsh --memory 1M",
            "--unless-differs isbn,doi --method lsh",
        ] {
            let mut order = Vec::from_iter(0..rows.len());
            order.sort_by_key(|&at| key(prefer, at));
            let expected = brute_force::duplicates_in_order(&allowed_pairs(&rows, rule), &order);
            let marked =
                sandbox.ok(&format!("dedup a.csv {SETTINGS} --prefer {prefer} {rule} --mark")).rows();
            assert!(marked.iter().map(|row| &row[0]).eq(rows.iter().map(|row| &row.text)));
            let dropped = marked.iter().enumerate().filter(|(_, row)| !row[6].is_empty());
            let dropped =
                dropped.map(|(at, row)| (row[6].parse::<usize>().unwrap() - 1, at, row[7].parse().unwrap()));
            assert_eq!(Vec::from_iter(dropped), expected, "{prefer} {rule}");
        }
    }
}

#[test]
fn source_is_the_file_and_dates_have_an_order() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "a.jsonl",
        "{\"text\":\"same\",\"at\":\"2024-03-01\"}\n{\"text\":\"same\",\"at\":\"2024-11-02T08:00:00Z\"}\n",
    );
    sandbox.write("b.jsonl", "{\"text\":\"SAME\",\"at\":null}\n");
    assert_eq!(
        sandbox.ok("pairs a.jsonl b.jsonl --text text --across source").pairs(),
        [(0, 2, 1.0), (1, 2, 1.0)]
    );
    let marked = sandbox.ok("dedup a.jsonl b.jsonl --text text --prefer max:at --mark --format jsonl").out;
    let marks =
        marked.lines().map(|line| line.parse::<serde_json::Value>().unwrap()["duplicate_of"].to_string());
    assert_eq!(Vec::from_iter(marks), ["\"2\"", "null", "\"2\""]);
}

#[test]
fn wrong_use_says_what_to_type() {
    let sandbox = Sandbox::new();
    sandbox.write("a.csv", "text,shop\nsame,north\nsame,south\n");
    sandbox
        .exits(2, "pairs a.csv --text text --within store")
        .says("use source, or one of \"text\", \"shop\"");
    sandbox
        .exits(2, "dedup a.csv --text text --prefer max:shop")
        .says("\"north\" in a.csv, line 2")
        .says("--prefer longest");
    sandbox.exits(2, "dedup a.csv --prefer newest").says("max:COL");
    sandbox.exits(2, "pairs a.csv --text text --within shop --across shop").says("leave one out");
}

#[test]
fn an_unknown_column_is_refused_before_the_rows_are_read() {
    let sandbox = Sandbox::new();
    sandbox.write("a.csv", "text,shop\nsame,north\nsame,south\none,too,many\nlast,west\n");
    sandbox.write("b.csv", "text,user\nsame,kim\n");
    for flag in ["--within store", "--across store", "--prefer max:store"] {
        sandbox
            .exits(2, &format!("dedup a.csv b.csv --text text {flag}"))
            .says("\"text\", \"shop\", \"user\"");
    }
    let stopped = sandbox.exits(1, "dedup a.csv b.csv --text text --across user").says("a.csv, line 4");
    assert!(!stopped.err.contains("goes on from here"));
    sandbox.exits(1, "ingest i a.csv --text text").says("goes on from here");
}

#[test]
fn numbers_are_compared_by_value_and_text_as_written() {
    let sandbox = Sandbox::new();
    let typed = [
        "2019",
        "2019.0",
        "4.50",
        "45e-1",
        "\"1.10\"",
        "\"1.1\"",
        "1427",
        "9007199254740993",
        "9007199254740992.0",
    ];
    sandbox.write(
        "a.jsonl",
        String::from_iter(typed.map(|key| format!("{{\"text\":\"same\",\"key\":{key}}}\n"))),
    );
    sandbox.write("b.csv", "text,code\nsame,2019.0\nsame,01427\nsame,1.10\n");
    let pairs = |rule: &str| {
        let found = sandbox.ok(&format!("pairs a.jsonl b.csv --text text {rule} key=code")).pairs();
        Vec::from_iter(found.into_iter().map(|(a, b, _)| (a, b)))
    };
    let equal = [(0, 1), (0, 9), (1, 9), (2, 3), (4, 11)];
    assert_eq!(pairs("--within"), equal);
    assert_eq!(pairs("--unless-differs"), equal);
    assert_eq!(pairs("--across").len(), 12 * 11 / 2 - equal.len());
}

#[test]
fn a_rule_whose_values_never_meet_is_told() {
    let sandbox = Sandbox::new();
    sandbox.write("a.csv", "text,zip,land,doi\nsame,01427,uk,\nsame,55120,uk,NA\n");
    sandbox.write("b.csv", "text,postcode,land\nsame,1427,uk\n");
    let (link, pairs) = ("link a.csv b.csv --text text", "pairs a.csv --text text");
    sandbox
        .ok(&format!("{link} --within land,zip=postcode"))
        .says("\"zip=postcode\" of --within, no value on the left");
    sandbox.ok(&format!("{pairs} --within zip")).says("no value occurs twice");
    sandbox.ok(&format!("{pairs} --across land")).says("every row has the same value");
    assert_eq!(sandbox.ok(&format!("{pairs} --unless-differs doi")).says("lacks a value").pairs().len(), 1);
    for command in [link, pairs] {
        assert!(!sandbox.ok(&format!("{command} --within land")).err.contains("warning"));
    }
    sandbox.exits(2, &format!("{link} --within zip=zap")).says("no column \"zap\"");
    sandbox.exits(2, &format!("{pairs} --within zip=land")).says("has both");
}

#[test]
fn dedup_warns_when_an_excerpt_outlives_its_article() {
    let sandbox = Sandbox::new();
    let words = |count: usize| Vec::from_iter((0..count).map(|at| format!("w{at}"))).join(" ");
    sandbox.texts("a.csv", &[words(40), words(400)]);
    let dedup = |flags: &str| sandbox.ok(&format!("dedup a.csv --text text --preset overlap {flags}"));
    assert_eq!(dedup("").says("--prefer longest").rows()[0][0], words(40));
    let longest = dedup("--prefer longest");
    assert!(longest.rows()[0][0] == words(400) && !longest.err.contains("warning"));
}
