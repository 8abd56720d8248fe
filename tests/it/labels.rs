//! Labels that give each id an entity score as the pairs that they stand for do.

use crate::support::{Chance, Sandbox};

/// The entity and the text of each of 90 rows. The texts of an entity share most of their words.
fn rows() -> Vec<(usize, String)> {
    let mut chance = Chance(5);
    let texts = Vec::from_iter((0..40).map(|_| Vec::from_iter((0..6).map(|_| chance.word(5000))).join(" ")));
    let row = |_| {
        let entity = chance.below(40);
        let extra = String::from_iter((0..chance.below(5)).map(|_| format!(" {}", chance.word(5000))));
        (entity + 1, texts[entity].clone() + &extra)
    };
    (0..90).map(row).collect()
}

fn write_rows(sandbox: &Sandbox, name: &str, ids: std::ops::Range<usize>) {
    let rows = rows();
    sandbox.write(
        name,
        format!("id,text\n{}", String::from_iter(ids.map(|id| format!("{id},{}\n", rows[id].1)))),
    );
}

fn write_pairs(sandbox: &Sandbox, is_wanted: impl Fn(usize, usize) -> bool) {
    let rows = rows();
    let pairs = (0..90).flat_map(|a| (a + 1..90).map(move |b| (a, b)));
    let pairs = pairs.filter(|&(a, b)| rows[a].0 == rows[b].0 && is_wanted(a, b));
    sandbox.write("pairs.csv", String::from_iter(pairs.map(|(a, b)| format!("{a},{b}\n"))));
}

/// Each with a row's id, its entity, and the id of the entity's first row.
fn write_entities(sandbox: &Sandbox, header: &str, line: &str) {
    let rows = rows();
    let lines = rows.iter().enumerate().map(|(id, (entity, _))| {
        let first = rows.iter().position(|row| row.0 == *entity).unwrap().to_string();
        line.replace("ID", &id.to_string()).replace("ENTITY", &entity.to_string()).replace("FIRST", &first)
            + "\n"
    });
    sandbox.write("entities.txt", header.to_owned() + &String::from_iter(lines));
}

const LAYOUTS: [(&str, &str); 7] = [
    ("id,entity\n", "ID,ENTITY"),
    ("", "ID,ENTITY"),
    ("person;record\n", "ENTITY.0;ID"),
    ("a,b\n", "ID,e-ENTITY"),
    ("id,entity,confidence\n", "ID,ENTITY,1.0"),
    ("id,cluster_id\n", "ID,FIRST"),
    ("", "{\"row\":ID,\"label\":ENTITY}"),
];

#[test]
fn eval_reads_entities_in_any_layout() {
    let sandbox = Sandbox::in_memory();
    write_rows(&sandbox, "a.csv", 0..90);
    write_pairs(&sandbox, |_, _| true);
    sandbox.ok("ingest i a.csv --id id --text text --shingle words:1");
    let expected = sandbox.ok("eval i --truth pairs.csv").says("the ids are in columns 1 and 2");
    assert_eq!(expected.rows()[0][3..], ["1.000000"; 3]);
    for (header, line) in LAYOUTS.into_iter().chain([("id,canonical\n", "ID,FIRST")]) {
        write_entities(&sandbox, header, line);
        assert_eq!(
            sandbox.ok("eval i --truth entities.txt").says("their entities").out,
            expected.out,
            "{line}"
        );
    }
    sandbox.write("t.csv", "id,entity\n1,a\n2,a\n3,\n4,-1\n5,-1\n2,a\n999,a\n");
    sandbox
        .ok("eval i --truth t.csv")
        .says("1 labelled match, 1 header, 3 without an entity, 1 repeated, 1 left out");
    sandbox.write("t.csv", "id,entity\n1,a\n2,a\n1,b\n");
    sandbox.exits(1, "eval i --truth t.csv").says("line 4").says("two entities");
    sandbox.write("t.csv", "id,entity\n1,2\n2,3\n");
    sandbox.exits(1, "eval i --truth t.csv").says("no entity has two known ids");
}

#[test]
fn link_reads_entities_of_both_sides() {
    let sandbox = Sandbox::in_memory();
    write_rows(&sandbox, "l.csv", 0..40);
    write_rows(&sandbox, "r.csv", 40..90);
    write_pairs(&sandbox, |a, b| a < 40 && b >= 40);
    let link = |truth| sandbox.ok(&format!("link l.csv r.csv --id id --text text --top 9 --truth {truth}"));
    let expected = link("pairs.csv").says("the ids are in columns 1 and 2").says("1.000 have it first");
    for (header, line) in LAYOUTS {
        write_entities(&sandbox, header, line);
        assert_eq!(link("entities.txt").says("1.000 have it first").out, expected.out, "{line}");
    }
    sandbox.write("t.csv", "id,entity\n1,a\n2,a\n1,b\n");
    sandbox.exits(1, "link l.csv l.csv --id id --text text --truth t.csv").says("both sides have this id");
}

#[test]
fn pairs_that_nobody_judged_are_left_out_of_one_more_precision() {
    let sandbox = Sandbox::new();
    let texts = ["red wool scarf", "green tea leaves", "blue steel kettle", "oak chopping board"];
    sandbox.texts("a.csv", &[texts, texts].concat());
    sandbox.texts("b.csv", &texts);
    let judged =
        "at the best threshold, among the 3 judged pairs alone: precision 0.500 (1 of 2 joins), recall 1.000";
    sandbox.write("judged.csv", "id_a,id_b,verdict\n5,1,yes\n6,2,no\n7,3,\n5,2,no\n");
    sandbox.ok("eval a.csv --text text --truth judged.csv").says("precision 0.250").says(judged);
    sandbox.ok("link a.csv b.csv --text text --truth judged.csv").says("1 without a label").says(judged);
}
