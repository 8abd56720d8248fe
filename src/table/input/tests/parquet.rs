use std::sync::Arc;

use ::parquet::basic::Compression;
use ::parquet::data_type::{ByteArrayType, DoubleType, Int64Type};
use ::parquet::file::properties::WriterProperties;
use ::parquet::file::writer::SerializedFileWriter;
use ::parquet::schema::parser::parse_message_type;

use super::containers::zip;
use super::*;

/// Two row groups, each of the same two rows.
pub(super) fn sample(compression: Compression) -> Vec<u8> {
    let schema = "message rows {
        required int64 id; optional binary text (STRING); required double score;
        required group tags (LIST) { repeated group list { required binary element (STRING); } }
    }";
    let schema = Arc::new(parse_message_type(schema).unwrap());
    let properties = Arc::new(WriterProperties::builder().set_compression(compression).build());
    let mut writer = SerializedFileWriter::new(Vec::new(), schema, properties).unwrap();
    for _ in 0..2 {
        let mut group = writer.next_row_group().unwrap();
        for number in 0..4 {
            let mut column = group.next_column().unwrap().unwrap();
            let tags = ["a".into(), "b \"c\"".into()];
            match number {
                0 => column.typed::<Int64Type>().write_batch(&[7, -8], None, None),
                1 => column.typed::<ByteArrayType>().write_batch(&["café".into()], Some(&[1, 0]), None),
                2 => column.typed::<DoubleType>().write_batch(&[0.0, -2.5], None, None),
                _ => column.typed::<ByteArrayType>().write_batch(&tags, Some(&[1, 1, 0]), Some(&[0, 1, 0])),
            }
            .unwrap();
            column.close().unwrap();
        }
        group.close().unwrap();
    }
    writer.into_inner().unwrap()
}

#[test]
fn values_become_text_under_each_codec() {
    let (first, second) = (["7", "café", "0.0", r#"["a","b \"c\""]"#], ["-8", "", "-2.5", "[]"]);
    let (zstd, gzip) = (Compression::ZSTD(Default::default()), Compression::GZIP(Default::default()));
    for compression in [Compression::UNCOMPRESSED, Compression::SNAPPY, Compression::LZ4_RAW, zstd, gzip] {
        let file = sample(compression);
        for outcome in [read(&file), read(zip(&[("rows.parquet", &file)]))] {
            assert_eq!(outcome.table(), [["id", "text", "score", "tags"], first, second, first, second]);
            assert_eq!(outcome.lines, [1, 2, 3, 4]);
        }
    }
}

#[test]
fn no_changed_footer_loses_rows_in_silence() {
    let file = sample(Compression::SNAPPY);
    let footer = u32::from_le_bytes(file[file.len() - 8..][..4].try_into().unwrap()) as usize;
    for at in file.len() - 8 - footer..file.len() {
        for byte in [0, 2, 0xFF] {
            let outcome = read([&file[..at], &[byte], &file[at + 1..]].concat());
            assert!(outcome.error.is_some() || outcome.rows.len() == 4, "{byte} at {at}");
        }
    }
}

#[test]
fn a_truncated_file_is_refused() {
    let file = sample(Compression::SNAPPY);
    read(&file[..file.len() - 20]).assert_fails_with("the Parquet file is truncated or damaged");
}

/// The expected values are those that `tests/files/make.py` hands to PyArrow.
#[test]
fn each_arrow_type_is_spelt_as_an_export_would() {
    let outcome = read(made_by_others("types.parquet"));
    let first = |name: &str| &outcome.rows[0][outcome.columns.iter().position(|it| it == name).unwrap()];
    for (column, text) in [
        ("small", "-7"),
        ("large", "18446744073709551615"),
        ("ratio", "0.1"),
        ("open", "true"),
        ("fare", "42"),
        ("rate", "-0.050"),
        ("day", "1969-07-20"),
        ("clock", "06:05:04.003"),
        ("seen", "2023-11-14 22:13:20.000000001+00:00"),
        ("wait", "PT90S"),
        ("key", "01234567-89ab-cdef-fedc-ba9876543210"),
        ("line", "north"),
        ("decks", "[[1,null],[]]"),
        ("stop", r#"{"name":"Ōmi","at":"2020-01-01 00:00:00+00:00"}"#),
        ("prices", r#"{"adult":4.5}"#),
    ] {
        assert_eq!(first(column), text);
    }
    assert!(first("photo").starts_with("ffd86c6f"));
    assert_eq!(outcome.table()[3].concat(), TEXTS[2]);
}

#[test]
fn bytes_are_not_guessed_to_be_the_text() {
    assert_eq!(guess_text_column(&source(made_by_others("types.parquet")), &Dialect::default()).unwrap(), 0);
}

#[test]
fn int96_keeps_its_nanoseconds_or_its_range() {
    let rows = read(made_by_others("int96.parquet")).rows;
    assert_eq!(rows[0][1..], ["2001-09-09 01:46:40.123456789", "9999-12-31 23:59:59"]);
    assert_eq!(rows[2][1..], ["", "0001-01-01 00:00:00"]);
}

#[test]
fn duckdbs_infinities_and_intervals_are_read() {
    assert_eq!(
        read(made_by_others("duckdb.parquet")).table()[1][1..4],
        ["infinity", "-infinity", "P14M3DT1.500S"]
    );
}

#[test]
fn columns_of_one_name_keep_their_own_values() {
    let table = read(made_by_others("checksums.parquet")).table();
    assert_eq!(table[..2], [["text", "tag", "tag_2"], [TEXTS[0], "a", "1"]]);
}

#[test]
fn a_page_that_fails_its_checksum_is_refused() {
    let mut file = made_by_others("checksums.parquet");
    let at = memchr::memmem::find(&file, b"ferry").unwrap();
    file[at] = b'm';
    read(file).assert_fails_with("a page fails its checksum");
}

#[test]
fn a_schema_past_the_limit_on_depth_is_refused() {
    let depth = crate::table::value::DEPTH_LIMIT + 1;
    let schema = format!(
        "message m {{ {} optional int32 a; {} }}",
        "optional group a {".repeat(depth),
        "}".repeat(depth)
    );
    let writer =
        SerializedFileWriter::new(Vec::new(), parse_message_type(&schema).unwrap().into(), Arc::default());
    read(writer.unwrap().into_inner().unwrap()).assert_fails_with("limit of 100 levels");
}
