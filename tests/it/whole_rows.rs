//! `dedup` and `filter` hand rows back as they came.

use std::fs::File;

use arrow_array::RecordBatch;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use parquet::basic::ConvertedType;
use parquet::file::reader::{FileReader, SerializedFileReader};
use serde_json::{Value, json};

use crate::support::{Sandbox, project};

const FERRY: &str = "The ferry leaves the north pier at dawn, weather permitting";

fn with_files() -> Sandbox {
    let sandbox = Sandbox::in_memory();
    sandbox.shell(&format!("cp '{}'/*.* .", project("tests/files").display()));
    sandbox
}

/// Has both commands clean the input, which must give the same file.
#[track_caller]
fn clean(sandbox: &Sandbox, input: &str, output: &str) {
    sandbox.shell(&format!(
        "rm -rf stored live; simidx ingest stored {input}; simidx dedup stored -o {output}
         simidx filter live {input} --add -o filtered.{output}; cmp {output} filtered.{output}"
    ));
}

fn objects(lines: &str) -> Vec<Value> {
    lines.lines().map(|line| line.parse().unwrap()).collect()
}

/// Each row as a batch, by the crate's reader alone.
fn arrow_rows(sandbox: &Sandbox, name: &str) -> Vec<RecordBatch> {
    let builder = ParquetRecordBatchReaderBuilder::try_new(File::open(sandbox.path(name)).unwrap()).unwrap();
    builder.with_batch_size(1).build().unwrap().map(Result::unwrap).collect()
}

fn types(batch: &RecordBatch) -> Vec<String> {
    batch.columns().iter().map(|column| column.data_type().to_string()).collect()
}

#[test]
fn json_keeps_its_values_digits_and_keys() {
    let sandbox = Sandbox::in_memory();
    let kept = [
        r#"{"text":"one ferry","fare":4.50,"id":123456789012345678901234567890,"e":1E+2,"on":true,"to":null}"#,
        r#"{"ID":"x","fare":"4.50","text":"two bicycles","stops":[{"at":0.10},[]],"odd":NaN,"cut":"\ud83d"}"#,
        r#"{"text":"NA"}"#,
    ];
    sandbox.write("a.jsonl", [kept[0], r#"{"text": "One ferry", "fare": 1}"#, kept[1], kept[2]].join("\n"));
    clean(&sandbox, "a.jsonl --text text", "out.jsonl");
    assert_eq!(sandbox.read("out.jsonl"), kept.join("\n") + "\n");
}

#[test]
fn a_key_that_comes_late_is_kept_in_every_format() {
    let sandbox = Sandbox::in_memory();
    let early = json!({"text": FERRY, "padding": "0".repeat(1000)}).to_string() + "\n";
    let late = json!({"late": [1, 2], "text": "Bicycles travel free"});
    sandbox.write("a.jsonl", early.repeat(3000) + &late.to_string());
    for output in ["out.jsonl", "out.csv", "out.parquet"] {
        clean(&sandbox, "a.jsonl --text text", output);
    }
    assert_eq!(objects(&sandbox.read("out.jsonl"))[1], late);
    let csv = sandbox.read("out.csv");
    assert!(csv.starts_with("text,padding,late\n") && csv.ends_with("Bicycles travel free,,\"[1,2]\"\n"));
    assert!(types(&arrow_rows(&sandbox, "out.parquet")[1])[2].starts_with("List(Int64"));
}

#[test]
fn parquet_keeps_its_schema_and_values() {
    let sandbox = with_files();
    for file in ["types.parquet", "duckdb.parquet", "checksums.parquet"] {
        clean(&sandbox, file, "out.parquet");
        let (before, after) = (arrow_rows(&sandbox, file), arrow_rows(&sandbox, "out.parquet"));
        assert_eq!(after.len(), 2);
        for (before, after) in [&before[0], &before[2]].into_iter().zip(&after) {
            for (position, field) in before.schema().fields().iter().enumerate() {
                let written = after.schema_ref().field(position);
                match field.name().as_str() {
                    // The crate's reader loses this one's zone, and that one's months.
                    "stop" => assert!(written.data_type().to_string().contains("Asia/Tokyo")),
                    "term" => continue,
                    _ => assert_eq!(before.column(position), after.column(position), "{field}"),
                }
                assert_eq!(written.extension_type_name(), field.extension_type_name());
            }
        }
    }
}

#[test]
fn an_interval_and_a_far_date_come_back() {
    let sandbox = with_files();
    clean(&sandbox, "duckdb.parquet", "out.parquet");
    let reader = SerializedFileReader::new(File::open(sandbox.path("out.parquet")).unwrap()).unwrap();
    assert_eq!(
        reader.metadata().file_metadata().schema_descr().column(3).converted_type(),
        ConvertedType::INTERVAL
    );
    clean(&sandbox, "out.parquet", "out.jsonl");
    let row = &objects(&sandbox.read("out.jsonl"))[0];
    assert_eq!((&row["term"], &row["extra"]), (&json!("P14M3DT1.500S"), &json!({"note": "café"})));

    clean(&sandbox, "int96.parquet", "out.parquet");
    assert_eq!(types(&arrow_rows(&sandbox, "out.parquet")[0])[1..], ["Timestamp(ns)", "Timestamp(µs)"]);
}

#[test]
fn types_carry_over_between_formats() {
    let sandbox = with_files();
    clean(&sandbox, "types.parquet", "out.jsonl");
    let rows = objects(&sandbox.read("out.jsonl"));
    let values = ["small", "open", "fare", "decks", "day"].map(|key| rows[0][key].clone());
    assert_eq!(json!(values), json!([-7, true, 42, [[1, null], []], "1969-07-20"]));
    assert_eq!(rows[1].get("fare"), Some(&Value::Null));

    let rows = [
        json!({"text": "one ferry", "n": 1, "x": 0.5, "on": true, "mixed": "a", "stop": {"at": [1]}}),
        json!({"text": "two bicycles", "n": null, "x": 2.0, "on": false, "mixed": "b", "stop": null}),
    ];
    sandbox.write("a.jsonl", format!("{}\n{}\n", rows[0], rows[1]).replace("2.0", "2"));
    clean(&sandbox, "a.jsonl --text text", "out.parquet");
    assert_eq!(
        types(&arrow_rows(&sandbox, "out.parquet")[0])[..5],
        ["Utf8", "Int64", "Float64", "Boolean", "Utf8"]
    );
    clean(&sandbox, "out.parquet --text text", "back.jsonl");
    assert_eq!(objects(&sandbox.read("back.jsonl")), rows);
}

#[test]
fn a_sheet_keeps_its_numbers_and_gets_unique_keys() {
    let sandbox = with_files();
    clean(&sandbox, "sheets.xlsx", "out.jsonl");
    let expected = json!({"id": 11, "text": FERRY, "fare": 4.5, "from": "2023-05-06", "open": true});
    assert_eq!(objects(&sandbox.read("out.jsonl"))[0], expected);
    clean(&sandbox, "sheets.ods --sheet Codes", "out.jsonl");
    let expected = json!({"text": "two\nlines, \"quoted\"", "code": "007", "code_2": "NA"});
    assert_eq!(objects(&sandbox.read("out.jsonl")), [expected]);
}

#[test]
fn files_that_disagree_on_a_type_lose_no_value() {
    let sandbox = with_files();
    sandbox.write(
        "b.jsonl",
        r#"{"text": "a timetable for winter", "fare": "free", "FARE": 0.5, "small": 1000}"#,
    );
    clean(&sandbox, "types.parquet b.jsonl --text text", "out.parquet");
    clean(&sandbox, "out.parquet --text text", "back.jsonl");
    let rows = objects(&sandbox.read("back.jsonl"));
    let column = |key: &str| Value::from_iter(rows.iter().map(|row| row[key].clone()));
    assert_eq!(column("fare"), json!(["42", null, "free"]));
    assert_eq!(column("FARE"), json!([null, null, 0.5]));
    assert_eq!(column("small"), json!([-7, null, 1000]));
}

#[test]
fn a_file_gets_whole_texts_and_unique_names() {
    let (sandbox, long) = (Sandbox::in_memory(), [FERRY; 9].join(" and "));
    sandbox.write("a.csv", format!("id,text\na,\"{long}\"\nb,\"{long}\"\n"));
    sandbox.ok("ingest i a.csv --id id");
    for command in ["dedup i -o out.txt", "pairs i -o out.txt", "dedup i --format table > out.txt"] {
        sandbox.shell(&format!("simidx {command}"));
        assert!(sandbox.read("out.txt").contains(&long), "{command}");
    }
    assert!(sandbox.ok("pairs i --show id").out.starts_with("id_a,id_b,similarity,id_a_2,id_b_2\n"));
    assert!(sandbox.ok("clusters i --show id").out.starts_with("cluster,id,id_2\n"));
}

#[test]
fn an_empty_table_keeps_its_header_and_does_not_choose_the_next_ones_text() {
    let sandbox = Sandbox::in_memory();
    sandbox.write("empty.csv", "id,name\n");
    assert_eq!(sandbox.ok("dedup empty.csv").out, "id,name\n");
    assert_eq!(sandbox.ok("dedup empty.csv --text name --mark").out, "id,name,duplicate_of,similarity\n");
    assert_eq!(sandbox.ok("pairs empty.csv --show name").out, "id_a,id_b,similarity,name_a,name_b\n");
    sandbox.shell("(cat empty.csv; sleep 0.2) | simidx filter live - --add | cmp - empty.csv");

    sandbox.write("rows.csv", format!("id,name\n1,\"{FERRY}\"\n2,\"{FERRY}\"\n"));
    assert_eq!(sandbox.ok("pairs empty.csv rows.csv").out, "id_a,id_b,similarity\n1,2,1.000000\n");
}

/// Earlier releases read a folder's files without their partitions, as a file that is named by itself still is.
#[test]
fn a_file_that_was_ingested_without_its_partition_is_not_added_again() {
    let sandbox = Sandbox::in_memory();
    sandbox.shell("mkdir -p days/day=1 days/day=2");
    sandbox.write("days/day=1/part.jsonl", json!({"text": FERRY}).to_string());
    sandbox.write("days/day=2/part.jsonl", json!({"text": "Bicycles travel free"}).to_string());
    sandbox.shell("simidx ingest i days/day=1/part.jsonl; simidx ingest i days; simidx ingest i days");
    let rows = objects(&sandbox.ok("dedup i --mark --format jsonl").out);
    assert_eq!(Value::from_iter(rows.iter().map(|row| row["day"].clone())), json!([null, 2]));
}
