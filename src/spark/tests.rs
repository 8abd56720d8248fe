//! The steps that find matches, without Spark. `tools/spark/test` has the whole job.

use serde_json::{Value, json};

use super::{Plan, Step};
use crate::{Method, Search, Settings, Shingle};

/// The lines of a step's output, sorted, with spaces for tabs. The input has `|` for them.
fn run(step: Step, method: Method, additions: &Value, input: &[&str]) -> Vec<String> {
    let settings = Settings { shingle: Shingle::Words(1), threshold: 0.6, ..Settings::default() };
    let plan = Plan::new(settings, &Search { method, ..Search::default() }, "first".into(), 10, false);
    let mut plan = json!(plan.unwrap());
    additions.as_object().unwrap().iter().for_each(|(key, value)| plan[key] = value.clone());
    let (input, mut output) = (input.join("\n").replace('|', "\t"), Vec::new());
    step.run(&serde_json::from_value(plan).unwrap(), &mut input.as_bytes(), &mut output).unwrap();
    let mut lines =
        Vec::from_iter(String::from_utf8(output).unwrap().lines().map(|it| it.replace('\t', " ")));
    lines.sort();
    lines
}

#[test]
fn rows_meet_only_in_their_own_tile() {
    let tiles = [
        "a|1|0|0||;a b c d",
        "a|1|1|0||",
        "b|1|2|2||;a b c d e",
        "c|2|3|3||;a b c d",
        "c|2|4|3||",
        "c|0|5|5||;a b c",
        "c|0|6|6||;a b c x y z",
    ];
    for method in [Method::Exact, Method::Lsh] {
        let pairs = run(Step::Pairs, method, &json!({"columns": []}), &tiles);
        assert_eq!(pairs, ["0 1 1.000000", "3 5 0.750000", "4 5 0.750000"]);
    }
}

#[test]
fn rows_that_each_bring_their_text_match_their_copies_unless_it_is_blank() {
    let tile = ["0|1|0|0||;a b c", "0|1|1|1||; ", "0|1|2|2||;a b c d", "0|1|3|3||;a b c", "0|1|4|4||; "];
    let pairs = run(Step::Pairs, Method::Lsh, &json!({"columns": []}), &tile);
    assert_eq!(pairs, ["0 2 0.750000", "0 3 1.000000", "2 3 0.750000"]);
}

#[test]
fn rows_take_their_turns_by_their_keys_in_whatever_order_they_come() {
    let tile = ["0|1|9|9||;a b c", "0|1|4|4||;a b c", "0|1|2|2||;a b c d"];
    assert_eq!(
        run(Step::Dedup, Method::Lsh, &json!({"columns": []}), &tile),
        ["4 2 0.750000", "9 2 0.750000"]
    );
}

#[test]
fn a_job_of_version_3_is_served() {
    for method in [Method::Exact, Method::Lsh] {
        // The lines are in the order of their turns.
        let rows = ["7|1|9|;a b c d", "7|1|2|;a b c", "7|1|4|;x y z"];
        assert_eq!(run(Step::Dedup, method, &json!({}), &rows), ["2 9 0.750000"]);
        let sides = ["0|0|0|;a b c", "0|0|1|;a b c d e", "0|2|-1|;a b c d"];
        assert_eq!(run(Step::Link, method, &json!({}), &sides), ["-1 1 0.800000"]);
    }
}
