//! `trim` changes nothing of a row but what it cuts, wherever the row comes from.

use std::fs::File;

use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;

use super::objects;
use crate::support::{Sandbox, project};

/// Each line as it comes, and as it must go out.
const CHATS: [[&str; 2]; 3] = [
    [r#"{"n":1.50,"messages":[{"role":"bot","content":"How may I help? Ask away."},{"role":"user","content":null}]}"#;
        2],
    [
        r#"{"n":2.50,"messages":[{"role":"how may I help","content":"\u00e9\ud83d\ude00 \"Hi\".\nHow may \u0049 help? Bye\/"},{"role":"user","content":"how may i help"}]}"#,
        r#"{"n":2.50,"messages":[{"role":"how may I help","content":"\u00e9\ud83d\ude00 \"Hi\".\nBye\/"},{"role":"user","content":""}]}"#,
    ],
    // A passage does not run from one string into the next.
    [r#"{"n":3.50,"messages":[{"role":"bot","content":"How may"},{"role":"user","content":"I help"}]}"#; 2],
];
const TRIM_CHATS: &str = "--text messages[].content --unit words:4";

fn with_chats() -> (Sandbox, String) {
    let (sandbox, [given, trimmed]) =
        (Sandbox::in_memory(), [0, 1].map(|at| CHATS.map(|it| it[at]).join("\n") + "\n"));
    sandbox.write("chats.jsonl", given);
    (sandbox, trimmed)
}

#[test]
fn each_string_of_a_path_is_cut_in_its_place() {
    let (sandbox, trimmed) = with_chats();
    assert_eq!(sandbox.ok(&format!("trim chats.jsonl {TRIM_CHATS} --removed cuts.csv")).out, trimmed);
    assert_eq!(
        sandbox.read("cuts.csv"),
        "id,start,end,first_id,text\n2,9,25,1,How may I help? \n2,30,44,1,how may i help\n"
    );
}

#[test]
fn a_pipe_shards_an_index_and_the_input_itself_give_the_same_rows() {
    let (sandbox, trimmed) = with_chats();
    for script in [
        format!("gzip -c chats.jsonl | simidx trim - {TRIM_CHATS}"),
        format!(
            "mkdir shards; split -l 1 --additional-suffix .jsonl chats.jsonl shards/; simidx trim shards {TRIM_CHATS}"
        ),
        "simidx ingest i chats.jsonl --text messages[].content; simidx trim i --unit words:4 --format jsonl"
            .into(),
        format!("simidx trim chats.jsonl {TRIM_CHATS} -o chats.jsonl; cat chats.jsonl"),
    ] {
        assert_eq!(sandbox.shell(&script).out, trimmed, "{script}");
    }
}

#[test]
fn nested_strings_are_cut_in_parquet_and_in_csv() {
    let (sandbox, trimmed) = with_chats();
    let messages = |lines: &str| Vec::from_iter(objects(lines).into_iter().map(|it| it["messages"].clone()));
    sandbox.shell(&format!(
        "simidx dedup chats.jsonl --threshold 1 -o chats.parquet; simidx trim chats.parquet {TRIM_CHATS} -o out.parquet
         simidx dedup chats.jsonl --threshold 1 -o chats.csv; simidx trim chats.csv {TRIM_CHATS} -o out.csv"
    ));
    assert_eq!(
        messages(&sandbox.ok("dedup out.parquet --threshold 1 --format jsonl").out),
        messages(&trimmed)
    );
    let cells = sandbox
        .shell("cat out.csv")
        .rows()
        .into_iter()
        .map(|row| row[1].parse::<serde_json::Value>().unwrap());
    assert_eq!(Vec::from_iter(cells), messages(&trimmed));
}

#[test]
fn parquet_keeps_its_types_and_other_values() {
    let sandbox = Sandbox::in_memory();
    std::fs::copy(project("tests/files/types.parquet"), sandbox.path("types.parquet")).unwrap();
    sandbox.write("words.csv", "text\nferry\n");
    sandbox.ok("trim types.parquet --text text --against words.csv --unit words:1 -o out.parquet");
    sandbox.shell("simidx ingest i words.csv; simidx filter i types.parquet --text text -o whole.parquet");
    let [before, after] = ["whole.parquet", "out.parquet"].map(|name| {
        let builder =
            ParquetRecordBatchReaderBuilder::try_new(File::open(sandbox.path(name)).unwrap()).unwrap();
        builder.build().unwrap().next().unwrap().unwrap()
    });
    for ((field, before), after) in before.schema().fields().iter().zip(before.columns()).zip(after.columns())
    {
        assert_eq!(before.data_type(), after.data_type());
        assert_eq!(format!("{before:?}") != format!("{after:?}"), field.name() == "text", "{field}");
    }
}

#[test]
fn what_is_left_stays_the_string_that_it_was() {
    let sandbox = Sandbox::in_memory();
    sandbox.write("rows.csv", "key,text\n1,one two\n2,one two NA\n3,NA\n");
    assert_eq!(
        sandbox.ok("trim rows.csv --text text --unit words:2").out,
        "key,text\n1,one two\n2,\"NA\"\n3,NA\n"
    );
    sandbox.write(
        "rows.jsonl",
        "{\"text\":\"one two\"}\n{\"text\":\"x\\ud83d one two \\udc00\"}\n{\"text\":12}\n",
    );
    let expected = "{\"text\":\"one two\"}\n{\"text\":\"x\\ud83d \\udc00\"}\n{\"text\":12}\n";
    assert_eq!(sandbox.ok("trim rows.jsonl --text text --unit words:2").out, expected);
    sandbox.write("rows.txt", "one two, \"three\"\nzero one two, \"four\"\n");
    assert_eq!(sandbox.ok("trim rows.txt --lines --unit words:2").out, "one two, \"three\"\nzero \"four\"\n");
}

#[test]
fn an_index_gives_its_live_rows_by_the_column_that_each_was_ingested_with() {
    let sandbox = Sandbox::in_memory();
    sandbox.write("a.csv", "key,title,body\na,gone for good,x\nb,low tide today,x\n");
    sandbox.write("b.csv", "key,title,body\nc,low tide today,Gone for good: low tide today\n");
    sandbox.shell(
        "simidx ingest i a.csv --id key --text title; simidx ingest i b.csv --text body; simidx delete i a",
    );
    let rows = sandbox.ok("trim i --unit words:3 --removed cuts.csv").rows();
    assert_eq!(rows, [["b", "low tide today", "x"], ["c", "low tide today", "Gone for good: "]]);
    assert!(sandbox.read("cuts.csv").ends_with("\nc,15,29,b,low tide today\n"));
}
