//! Each format, read back by a reader that shares no code with its writer here.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::os::fd::AsRawFd;

use ::parquet::file::reader::{FileReader, SerializedFileReader};
use ::parquet::record::Field;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde_json::{Value, json};
use tempfile::TempDir;

use super::csv::CsvEncoder;
use super::row::Encoder;
use super::table::TableEncoder;
use super::*;
use crate::error::Error;
use crate::support::wording::printable;

fn text(text: &str) -> Cell<'_> {
    Cell::Text(text.into())
}

fn write(name: &str, raw: bool, columns: &[(&str, Kind)], rows: &[Vec<Cell>]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    let destination = Output { path: Some(folder.path().join(name)), raw, ..Output::default() };
    let columns = columns.iter().map(|&(name, kind)| Column::new(name, kind)).collect();
    let mut writer = RowWriter::create(&destination, columns).unwrap();
    rows.iter().for_each(|row| writer.write(row).unwrap());
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 0);
    assert_eq!(writer.finish().unwrap(), rows.len() as u64);
    folder
}

fn written(name: &str, raw: bool, columns: &[(&str, Kind)], rows: &[Vec<Cell>]) -> String {
    fs::read_to_string(write(name, raw, columns, rows).path().join(name)).unwrap()
}

/// The number of row groups, and the rows.
fn through_parquet(columns: &[(&str, Kind)], rows: &[Vec<Cell>]) -> (usize, Vec<Vec<Field>>) {
    let folder = write("out.parquet", false, columns, rows);
    let reader = SerializedFileReader::new(File::open(folder.path().join("out.parquet")).unwrap()).unwrap();
    let schema = reader.metadata().file_metadata().schema_descr();
    assert!(schema.columns().iter().map(|column| column.name()).eq(columns.iter().map(|(name, _)| *name)));
    let rows = reader.get_row_iter(None).unwrap().map(|row| row.unwrap().into_columns());
    (reader.num_row_groups(), rows.map(|row| row.into_iter().map(|(_, field)| field).collect()).collect())
}

const COLUMNS: [(&str, Kind); 4] =
    [("id", Kind::Id), ("size", Kind::Integer), ("similarity", Kind::Score), ("text", Kind::Text)];

fn sample() -> Vec<Vec<Cell<'static>>> {
    vec![
        vec![text("007"), Cell::Integer(3), Cell::Score(2.0 / 3.0), text("=say \"hi\",\n中文")],
        vec![Cell::Integer(8), Cell::Missing, Cell::Score(1.0), Cell::Missing],
    ]
}

#[test]
fn csv_and_tsv() {
    assert_eq!(
        written("out.csv", false, &COLUMNS, &sample()),
        "id,size,similarity,text\n007,3,0.666667,\"'=say \"\"hi\"\",\n中文\"\n8,,1.000000,\n"
    );
    assert_eq!(written("out.csv", false, &COLUMNS, &[]), "id,size,similarity,text\n");
    let columns = [("a", Kind::Text), ("b", Kind::Text)];
    assert_eq!(
        written("out.tsv", false, &columns, &[vec![text("1,2"), text("3\t4")]]),
        "a\tb\n1,2\t\"3\t4\"\n"
    );
}

#[test]
fn formulas_are_guarded_but_numbers_are_not() {
    let cell = |value, raw| written("out.csv", raw, &[(value, Kind::Id)], &[vec![text(value)]]);
    for formula in
        ["=1+1", "@SUM(A1)", "+1+1", "-2*3", "-", "-inf", "+nan", "-e5", "-1 ", "\tx", " =1", "\u{a0}@x"]
    {
        assert_eq!(cell(formula, false), format!("'{formula}\n'{formula}\n"));
        assert_eq!(cell(formula, true), format!("{formula}\n{formula}\n"));
    }
    for plain in ["-1", "+15551234", "-0.5", "-.5", "-1e-3", "a=b", "'x", " -1", " a"] {
        assert_eq!(cell(plain, false), format!("{plain}\n{plain}\n"));
    }
    assert_eq!(cell("\n=1", false), "\"'\n=1\"\n\"'\n=1\"\n");
    assert_eq!(cell("\rx", false), "\"'\rx\"\n\"'\rx\"\n");
}

#[test]
fn csv_on_a_terminal_has_no_controls() {
    let mut out = Vec::new();
    CsvEncoder::new(b',', false, true).row(&[text("a\x1b[2Jb")], &mut out).unwrap();
    assert_eq!(out, "a�[2Jb\n".as_bytes());
}

#[test]
fn json_lines() {
    assert_eq!(
        written("out.jsonl", false, &COLUMNS, &sample()).lines().collect::<Vec<_>>(),
        [
            r#"{"id":"007","size":3,"similarity":0.666667,"text":"=say \"hi\",\n中文"}"#,
            r#"{"id":"8","size":null,"similarity":1.000000,"text":null}"#
        ]
    );
    assert_eq!(
        written("out.jsonl", false, &[("s", Kind::Score)], &[vec![Cell::Score(f64::NAN)]]),
        "{\"s\":null}\n"
    );
    assert_eq!(written("out.jsonl", false, &COLUMNS, &[]), "");
}

#[test]
fn parquet_has_types_and_nulls() {
    let string = |text: &str| Field::Str(text.into());
    let expected = vec![
        vec![string("007"), Field::Long(3), Field::Double(0.666667), string("=say \"hi\",\n中文")],
        vec![string("8"), Field::Null, Field::Double(1.0), Field::Null],
    ];
    assert_eq!(through_parquet(&COLUMNS, &sample()), (1, expected));
    assert_eq!(through_parquet(&COLUMNS, &[]), (0, vec![]));
}

#[test]
fn parquet_row_groups_are_bounded() {
    let texts: Vec<String> = (0..40).map(|row| format!("{row:08}").repeat(1 << 17)).collect();
    let rows: Vec<_> = texts.iter().map(|value| vec![text(value)]).collect();
    let (groups, read) = through_parquet(&[("text", Kind::Text)], &rows);
    assert_eq!(groups, 3);
    assert!(read.into_iter().eq(texts.into_iter().map(|value| vec![Field::Str(value)])));
}

#[test]
fn parquet_has_the_same_bytes_on_several_threads() {
    let folder = tempfile::tempdir().unwrap();
    let bytes_with = |spare_memory| {
        let (path, columns) = (folder.path().join("out.parquet"), Column::list([("text", Kind::Text)]));
        let writing = WriteOptions { spare_memory, ..WriteOptions::default() };
        let mut writer = RowWriter::create_as(&Output::file(&path), columns, writing).unwrap();
        // Four row groups, and no row left over.
        (0..64).for_each(|row| writer.write(&[text(&format!("{row:08}").repeat(1 << 17))]).unwrap());
        writer.finish().unwrap();
        fs::read(path).unwrap()
    };
    let threads = rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap();
    assert!(threads.install(|| bytes_with(1 << 30)) == bytes_with(0));
}

#[test]
fn a_closed_pipe_is_reported_as_such() {
    for format in [Format::Table, Format::Csv, Format::Jsonl, Format::Parquet] {
        let (reader, pipe) = io::pipe().unwrap();
        let path = Some(format!("/dev/fd/{}", pipe.as_raw_fd()).into());
        let destination = Output { path, format: Some(format), ..Output::default() };
        let mut writer = RowWriter::create(&destination, vec![Column::new("n", Kind::Integer)]).unwrap();
        drop(reader);
        // A child of another test may hold the reader for a moment, so write more than a pipe can buffer.
        let written = (0..100_000).try_for_each(|number| writer.write(&[Cell::Integer(number)]));
        let error = written.and_then(|()| writer.finish()).unwrap_err();
        assert!(matches!(error, Error::Io { source, .. } if source.kind() == ErrorKind::BrokenPipe));
    }
}

const AWKWARD: &str = "([a,\"\\\\ \n\r\t\x00\x1b\u{85}\u{202e}\u{2028}=-]|中|👩‍👩‍👧|e\u{301}|\\PC){0,40}";

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 48,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_text_survives(mut texts in prop::collection::vec(AWKWARD, 20)) {
        texts.push(String::new());
        let columns = [("text", Kind::Text)];
        let rows: Vec<_> = texts.iter().map(|value| vec![text(value)]).collect();

        let csv = written("out.csv", true, &columns, &rows);
        let records = ::csv::Reader::from_reader(csv.as_bytes()).into_records();
        prop_assert_eq!(&records.map(|record| record.unwrap()[0].to_owned()).collect::<Vec<_>>(), &texts);

        let jsonl = written("out.jsonl", false, &columns, &rows);
        prop_assert!(jsonl.lines().all(|line| printable(line) == line));
        let objects: Vec<Value> = jsonl.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
        prop_assert_eq!(objects, texts.iter().map(|text| json!({"text": text})).collect::<Vec<_>>());
    }

    #[test]
    fn any_table_fits(texts in prop::collection::vec(AWKWARD, 20), width in 20..60usize) {
        let columns = [Column::new("a", Kind::Text), Column::new("s", Kind::Score), Column::new("b", Kind::Text)];
        let (mut encoder, mut out) = (TableEncoder::new(&columns, table::Screen { width, bold: false, is_file: false }), Vec::new());
        for pair in texts.chunks(2) {
            encoder.row(&[text(&pair[0]), Cell::Score(0.5), text(&pair[1])], &mut out).unwrap();
        }
        encoder.finish(&mut out).unwrap();
        let table = String::from_utf8(out).unwrap();
        prop_assert_eq!(table.lines().count(), 11);
        for line in table.lines() {
            prop_assert!(crate::support::wording::cells(line) <= width && printable(line) == line, "{line:?}");
        }
    }
}
