//! Columns, formats, and text that stays text.

use serde_json::Value;

use crate::support::{Sandbox, project};

fn two_reviews() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("a.csv", "id,text,stars\n=A1,good food \x1b[31m here,-5\n007,good food \x1b[31m there,4\n");
    sandbox.ok("ingest i a.csv --id id --text text --shingle words:1 --threshold 0.5");
    sandbox
}

#[test]
fn text_stays_text() {
    let sandbox = two_reviews();
    assert_eq!(
        sandbox.ok("pairs i --show shared,distance,stars").out,
        "id_a,id_b,similarity,shared,distance,stars_a,stars_b\n'=A1,007,0.600000,good food 31m,0.400000,-5,4\n"
    );
    assert_eq!(sandbox.ok("pairs i --raw").rows()[0][0], "=A1");
    assert_eq!(sandbox.ok("dedup i").out, "id,text,stars\n=A1,good food \x1b[31m here,-5\n");
    let table = sandbox.ok("pairs i --format table --quiet");
    assert!(table.out.contains("good food") && !table.out.contains('\x1b') && table.err.is_empty());
}

#[test]
fn parquet_output_reads_back() {
    let sandbox = two_reviews();
    sandbox.shell(
        "simidx dedup i --threshold 1 -o rows.parquet; simidx ingest j rows.parquet --id id --text text",
    );
    assert_eq!(sandbox.ok("dedup j --threshold 1").out, sandbox.read("a.csv"));
}

#[test]
fn json_lines_follow_their_schemas() {
    let sandbox = two_reviews();
    sandbox.write("truth.csv", "007,=A1\n");
    let schemas: Value =
        std::fs::read_to_string(project("schema/outputs.schema.json")).unwrap().parse().unwrap();
    for (name, command) in [
        ("pairs", "pairs i"),
        ("query", "query i --id 007"),
        ("query", "query i --file a.csv"),
        ("clusters", "clusters i"),
        ("link", "link a.csv i"),
        ("field_link", "link a.csv i --fields text"),
        ("resolve", "resolve i"),
        ("stats", "stats i"),
        ("buckets", "stats i --buckets"),
        ("recall", "eval i"),
        ("truth", "eval i --truth truth.csv"),
        ("cuts", "trim i --unit words:1 -o kept.csv --removed r.jsonl; cat r.jsonl #"),
        ("removed", "dedup i -o kept.csv --removed r.jsonl; cat r.jsonl #"),
    ] {
        let (schema, lines) =
            (&schemas["$defs"][name], sandbox.shell(&format!("simidx {command} --format jsonl")).out);
        assert!(!lines.is_empty(), "{command}");
        for row in lines.lines().map(|line| line.parse::<Value>().unwrap()) {
            assert!(
                schema["required"]
                    .as_array()
                    .unwrap()
                    .iter()
                    .all(|key| row.get(key.as_str().unwrap()).is_some())
            );
            for (key, value) in row.as_object().unwrap() {
                let kind = match value {
                    Value::Null => "null",
                    Value::Number(number) if number.is_u64() => "integer",
                    Value::Number(_) => "number",
                    Value::String(_) => "string",
                    Value::Array(_) => "array",
                    _ => "object",
                };
                assert!(
                    schema["properties"][key]["type"].to_string().contains(kind),
                    "{command}: {key} is {kind}"
                );
            }
        }
    }
}

#[test]
fn every_command_has_examples_completions_and_a_man_page() {
    let sandbox = Sandbox::new();
    sandbox.ok("man pages");
    let completions = sandbox.ok("completions bash").out;
    for command in
        "ingest query pairs compact stats delete check backup clusters dedup eval report".split(' ')
    {
        assert!(sandbox.ok(&format!("{command} --help")).out.contains(&format!("  simidx {command} ")));
        assert!(
            completions.contains(command)
                && sandbox.read(&format!("pages/simidx-{command}.1")).contains(".TH")
        );
    }
}

#[test]
fn the_list_of_removed_rows_shows_both_rows() {
    let sandbox = two_reviews();
    sandbox.ok("dedup i --removed removed.csv --show stars,shared");
    assert_eq!(
        sandbox.read("removed.csv"),
        "id,kept_id,similarity,stars,kept_stars,shared\n007,'=A1,0.600000,4,-5,good food 31m\n"
    );
}

#[test]
fn since_last_is_the_latest_batch() {
    let sandbox = two_reviews();
    sandbox.write("b.csv", "id,text\nb1,a red fox\nb2,a red fox\n");
    sandbox.write("c.csv", "id,text\nc1,a red fox\nc2,good food 31m here\n");
    assert_eq!(sandbox.ok("pairs i --since last").rows().len(), 1);
    sandbox.ok("ingest i b.csv");
    assert_eq!(sandbox.ok("pairs i --since last").out, "id_a,id_b,similarity\nb1,b2,1.000000\n");
    assert_eq!(sandbox.ok("filter i c.csv --since last --add").out, "id,text\nc2,good food 31m here\n");
}

#[test]
fn a_program_gets_links_as_values() {
    use simidx::Value::{Missing, Score, Text};
    let sandbox = two_reviews();
    sandbox.write("left.csv", "id,text\nl1,good food 31m here\nl2,nothing alike\n");
    let index = simidx::Index::open(sandbox.path("i")).unwrap();
    let link = |output| index.link(&[sandbox.path("left.csv")], &Default::default(), &output);
    let (links, summary) = simidx::Rows::collect(link).unwrap();
    assert_eq!(links.columns, ["id_left", "id_right", "similarity"]);
    assert_eq!(links.rows[0], [Text("l1".into()), Text("=A1".into()), Score(1.0)]);
    assert_eq!(links.rows[1], [Text("l2".into()), Missing, Missing]);
    assert_eq!((summary.counts["matched"], summary.counts["unmatched"]), (1, 1));
}
