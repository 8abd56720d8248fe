//! A column of vectors as a field.

use super::{column, pairs_within};
use crate::support::{Chance, Sandbox};

const LENGTH: usize = 48;

/// Each row's entity and vector. Two in three rows are near an earlier one. `offset` is added to every number, which
/// puts all the vectors in a cone, as some models do.
fn rows(count: usize, offset: f64) -> Vec<(usize, Vec<f64>)> {
    let (mut chance, mut rows) = (Chance(5), Vec::<(usize, Vec<f64>)>::new());
    for row in 0..count {
        let entity = if row < count / 3 { row } else { chance.below(count / 3) };
        let mut number = |place: usize| match chance.below(2001) as f64 / 1000.0 - 1.0 {
            noise if entity == row => offset + noise,
            noise => rows[entity].1[place] + 0.15 * noise,
        };
        let vector = (0..LENGTH).map(&mut number).collect();
        rows.push((entity, vector));
    }
    rows
}

fn as_csv(rows: &[(usize, Vec<f64>)]) -> String {
    let line = |(row, (_, vector)): (usize, &(usize, Vec<f64>))| format!("{row},\"{vector:.4?}\"\n");
    "id,meaning\n".to_owned() + &String::from_iter(rows.iter().enumerate().map(line))
}

#[test]
fn vectors_alone_find_the_entities_also_in_a_cone() {
    for offset in [0.0, 1.0] {
        let (sandbox, rows) = (Sandbox::new(), rows(600, offset));
        sandbox.write("all.csv", as_csv(&rows));
        let done =
            sandbox.ok("resolve all.csv --id id --show why --save-model model.json").says("meaning:vector");
        let entities = Vec::from_iter(rows.iter().map(|row| row.0));
        assert_eq!(pairs_within(&column(&done, 1)), pairs_within(&entities));
        assert!(column(&done, 3)[599].starts_with("meaning +"));
        assert!(sandbox.read("model.json").contains("\"kind\": \"vector\""));
        let again = sandbox.ok("resolve all.csv --id id --show why --model model.json --same-numbers");
        assert_eq!(again.out, done.out);

        sandbox.write("right.csv", as_csv(&rows[..200]));
        sandbox.write("left.csv", as_csv(&rows[200..]));
        let links = sandbox.ok("link left.csv right.csv --id id --fields meaning");
        assert_eq!(column(&links, 1), Vec::from_iter(entities[200..].iter().map(usize::to_string)));
    }
}

#[test]
fn only_lists_of_one_length_are_taken_for_vectors() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "rows.jsonl",
        r#"{"place": [1.5, 2], "tags": [1, 2, 3, 4], "v": [1, 0, 0, 0], "in": {"v": [1, 0, 0, 0]}}
{"place": [1.5, 2], "tags": [1, 2, 3, 4, 5], "v": null, "in": {"v": [0, 0, 0, 0]}}
{"place": [7, 2], "tags": [6, 7, 8, 9], "v": [0, 0, 0, 0], "in": {}}
"#,
    );
    let done = sandbox.ok("resolve rows.jsonl --fields place,tags,v,in.v").says(" v:vector, in.v:vector");
    assert!(!done.err.contains("place:vector") && !done.err.contains("tags:vector"), "{}", done.err);
    sandbox.ok("resolve rows.jsonl --fields place:vector").says("place:vector");
    // A null and a vector of zeros say nothing, not even of each other.
    assert_eq!(column(&sandbox.ok("resolve rows.jsonl --fields v"), 1), ["1", "2", "3"]);
}

#[test]
fn a_bad_vector_is_an_error_that_names_its_line() {
    let (sandbox, mut rows) = (Sandbox::new(), rows(30, 0.0));
    rows[0].1.pop();
    sandbox.write("short.csv", as_csv(&rows));
    sandbox
        .exits(1, "resolve short.csv --id id")
        .says("line 2: in \"meaning\", the vector has a length of 47");
    rows[0].1.push(f64::NAN);
    sandbox.write("nan.csv", as_csv(&rows));
    sandbox
        .exits(1, "resolve nan.csv --id id")
        .says("line 2: in \"meaning\", number 48 of the vector is NaN");
}

#[test]
fn the_vectors_of_an_index_are_matched_and_shown_as_lists() {
    let (sandbox, rows) = (Sandbox::new(), rows(30, 0.0));
    let index = simidx::Index::create(sandbox.path("all.idx"), &simidx::Settings::for_vectors()).unwrap();
    index.add_vectors(rows.iter().map(|row| Vec::from_iter(row.1.iter().map(|&it| it as f32)))).unwrap();
    drop(index);
    let done = sandbox.ok("resolve all.idx --show vector").says("vector:vector");
    assert_eq!(pairs_within(&column(&done, 1)), pairs_within(&Vec::from_iter(rows.iter().map(|row| row.0))));
    assert!(column(&done, 3)[0].starts_with(&format!("[{:?},", rows[0].1[0] as f32)));
}
