//! The review, and verdicts as people save them.

use std::collections::BTreeSet;

use super::{column, customers, position, sandbox_with};
use crate::support::Sandbox;

fn read_csv(sandbox: &Sandbox, name: &str) -> Vec<Vec<String>> {
    sandbox.shell(&format!("cat {name}")).rows()
}

#[test]
fn verdicts_are_obeyed_and_not_asked_for_again() {
    let rows = customers(200);
    let sandbox = sandbox_with(&rows);
    let resolve = "resolve all.csv --id id --fields name,phone --show shop";
    let entities = column(
        &sandbox.ok(&format!("{resolve} --review first.csv --review-size 12")).says("has 12 pairs"),
        1,
    );
    let header = "id_a,id_b,verdict,name_a,name_b,phone_a,phone_b,shop_a,shop_b,differs,confidence,why\n";
    assert!(sandbox.read("first.csv").starts_with(header));
    let asked = read_csv(&sandbox, "first.csv");
    let pairs = Vec::from_iter(asked.iter().map(|row| [position(&row[0]), position(&row[1])]));
    for (row, &[a, b]) in asked.iter().zip(&pairs) {
        let [ours, theirs] = [&rows[a].values, &rows[b].values];
        assert_eq!(row[2..9], ["", &ours[0], &theirs[0], &ours[2], &theirs[2], &ours[4], &theirs[4]]);
        assert_eq!(row[9].contains("name"), ours[0] != theirs[0]);
    }
    let of_entities = pairs.iter().map(|pair| BTreeSet::from(pair.map(|row| &entities[row])));
    assert_eq!(BTreeSet::from_iter(of_entities).len(), 12);

    // Each verdict overturns what was decided, on pairs that have no row in common.
    let mut used = BTreeSet::new();
    let judged = Vec::from_iter(pairs.into_iter().filter(|pair| pair.iter().all(|&row| used.insert(row))));
    let was_joined = |[a, b]: [usize; 2]| entities[a] == entities[b];
    let line =
        |&[a, b]: &[usize; 2]| format!("c{a},c{b},{}\n", if was_joined([a, b]) { "no" } else { "yes" });
    sandbox
        .write("verdicts.csv", format!("id_a,id_b,verdict\n{}", String::from_iter(judged.iter().map(line))));
    let done = sandbox.ok(&format!("{resolve} --verdicts verdicts.csv --review second.csv"));
    let after =
        column(&done.says(&format!("before the verdicts, among the {} judged pairs alone", judged.len())), 1);
    assert!(judged.len() > 5 && judged.iter().all(|&[a, b]| (after[a] == after[b]) != was_joined([a, b])));
    let asked_again = read_csv(&sandbox, "second.csv");
    assert!(asked_again.iter().all(|row| !judged.contains(&[position(&row[0]), position(&row[1])])));
}

#[test]
fn a_link_has_a_review_and_verdicts_too() {
    let rows = customers(120);
    let sandbox = sandbox_with(&rows);
    sandbox.write("right.csv", sandbox.read("right.csv").replacen("name", "client", 1));
    let link = "link left.csv right.csv --id id --fields name=client,all";
    let links = sandbox.ok(&format!("{link} --matched --review review.xlsx")).rows();
    let sheet = sandbox.ok("dedup review.xlsx --text id_left --within id_left,id_right").out;
    assert!(sheet.starts_with("id_left,id_right,verdict,name_left,client_right,street_left,"), "{sheet}");
    sandbox.ok(&format!("{link} --verdicts review.xlsx")).says("read 0 verdicts");

    let other = links.iter().find(|link| link[1] != links[1][1]).unwrap();
    let verdicts = format!(
        "{},{},no\n{},{},yes\n{},{},yes\n",
        links[0][0], links[0][1], links[1][0], other[1], links[2][0], links[2][1]
    );
    sandbox.write("verdicts.csv", format!("id_left,id_right,verdict\n{verdicts}"));
    let judged =
        "among the 3 judged pairs alone: precision 0.500 (1 of 2 joins), recall 0.500 (1 of 2 matches)";
    let after = sandbox.ok(&format!("{link} --verdicts verdicts.csv")).says(judged).rows();
    let match_of = |link: &[String]| &after.iter().find(|it| it[0] == link[0]).unwrap()[1..];
    assert!(match_of(&links[0])[0] != links[0][1] && match_of(&links[1]) == [&other[1], "1.000000"]);
    sandbox.ok(&format!("{link} --truth verdicts.csv")).says(judged);
}

#[test]
fn verdicts_are_read_as_people_save_them() {
    let sandbox = Sandbox::new();
    sandbox
        .write("a.csv", "id,name\n001,ant\n002,bee\n=3,cat\n004,dog\n005,eel\n006,fox\n007,fox\n008,gnu\n");
    let sheet = "\u{feff}checked by;Verdict;ID_B;id_a\r\nAl;Y;2;1\r\nAl; Yes ;'=3;002\r\n;;8;1\r\n\"B; o\";TRUE;4.0;5\r\n;;;\r\n";
    sandbox.write("one.csv", sheet);
    sandbox.write(
        "two.jsonl",
        "{\"id_a\":6,\"id_b\":7,\"verdict\":false}\n{\"id_a\":2,\"id_b\":1,\"verdict\":1}\n",
    );
    let done = sandbox.ok("resolve a.csv --id id --within name --verdicts one.csv --verdicts two.jsonl");
    let done = done.says("read 4 verdicts: 3 yes, 1 no, 1 repeated, 1 left empty");
    assert_eq!(column(&done, 1), ["1", "1", "1", "2", "2", "3", "4", "5"]);
}

#[test]
fn a_wrong_verdict_names_its_line_and_a_contradiction_its_chain() {
    let sandbox = Sandbox::new();
    sandbox.write("a.csv", "id,name\na,ant\nb,bee\nc,cat\nd,dog\nx,eel\nx,fox\n");
    sandbox.write("earlier.csv", "id_a,id_b,verdict\nc,b,yes\n");
    let chain = "v.csv, line 3: the verdicts contradict each other: this no parts \"a\" and \"d\", but yes joins \"a\" and \
                 \"b\" (line 4), then \"b\" and \"c\" (earlier.csv, line 2), then \"c\" and \"d\" (line 2)";
    for (rows, message) in [
        ("a,b,yes\na,c,maybe\n", "v.csv, line 3: the verdict is \"maybe\"; write yes or no"),
        ("a,q,no\n", "v.csv, line 2: no row has the id \"q\" of id_b"),
        ("x,a,no\n", "line 2: several rows have the id \"x\" of id_a"),
        ("a,a,no\n", "line 2: the verdict parts a row from itself"),
        ("c,d,yes\na,d,no\na,b,yes\n", chain),
    ] {
        sandbox.write("v.csv", format!("id_a,id_b,verdict\n{rows}"));
        sandbox.exits(1, "resolve a.csv --id id --verdicts earlier.csv --verdicts v.csv").says(message);
    }
    sandbox
        .exits(1, "link a.csv a.csv --id id --fields all --verdicts earlier.csv")
        .says("id_left, id_right and verdict");
    sandbox.exits(2, "resolve a.csv --id id --review r.csv").says("several rows have the id \"x\"");
}

#[test]
fn a_review_that_has_been_filled_in_is_not_written_over() {
    let sandbox = sandbox_with(&customers(30));
    let resolve = "resolve all.csv --id id --review review.csv";
    sandbox.ok(resolve);
    sandbox.ok(resolve);
    let filled = sandbox.read("review.csv").replacen(",,", ",yes,", 1);
    sandbox.write("review.csv", &filled);
    sandbox.exits(2, resolve).says("review.csv has been filled in, and --review would destroy its verdicts");
    assert_eq!(sandbox.read("review.csv"), filled);
}

#[test]
fn tied_matches_are_counted_until_a_verdict_parts_them() {
    let sandbox = Sandbox::new();
    sandbox.write("left.csv", "id,name\na,Birch Bakery\nb,Quay Motors\n");
    sandbox.write("right.csv", "id,name\nw,Birch Bakery\nx,Birch Bakery\ny,Quay Motors\nz,Elm Dental\n");
    sandbox.write("verdicts.csv", "id_left,id_right,verdict\na,w,no\n");
    let link = "link left.csv right.csv --id id --fields name";
    sandbox.ok(link).says("the best match is tied for 1 row").says("--top 2 shows the next");
    assert!(!sandbox.ok(&format!("{link} --verdicts verdicts.csv")).err.contains("tied"));
}
