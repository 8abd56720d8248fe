use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;
use serde_json::{Value, json};

use super::containers::{bzip2, gzip, zip};
use super::workbooks::edited;
use super::*;

/// Seeded, unless PROPTEST_RNG_SEED asks for another run. PROPTEST_CASES makes it longer.
fn config() -> ProptestConfig {
    let given = ProptestConfig::default();
    let rng_seed = if given.rng_seed == RngSeed::Random { RngSeed::Fixed(1) } else { given.rng_seed };
    ProptestConfig { rng_seed, failure_persistence: None, ..given }
}

fn tables() -> impl Strategy<Value = Vec<Vec<String>>> {
    (1..4_usize).prop_flat_map(|width| vec(vec("[ab ,;|\t\"\r\né字]{0,8}", width), 1..12))
}

/// Pieces that steer the readers into their corners more often than random bytes would.
fn troublesome_bytes() -> impl Strategy<Value = Vec<u8>> {
    let pieces: Vec<&[u8]> = b", , ; \t \" \" \"\" \n \n \n \r 1 2 a text sep= \
        { } [ ] : {\"a\":1} \\ \0 \xC3\xA9 \xE9 \xFF\xFE"
        .split(|&byte| byte == b' ')
        .chain([&b" "[..]])
        .collect();
    prop_oneof![9 => vec(select(pieces), 0..60).prop_map(|pieces| pieces.concat()), 1 => vec(any::<u8>(), 0..200)]
}

fn dialects() -> impl Strategy<Value = Dialect> {
    let delimiter = select(vec![None, None, None, Some(b','), Some(b' ')]);
    let encoding = select(vec![None, None, None, None, Some("gbk"), Some("utf-16le")]);
    (delimiter, encoding, any::<bool>(), proptest::option::weighted(0.2, 0..4_u64)).prop_map(
        |(delimiter, encoding, no_header, header_line)| {
            let encoding = encoding.map(String::from);
            Dialect { delimiter, encoding, no_header, header_line, ..expecting(&["text"]) }
        },
    )
}

fn json_values() -> impl Strategy<Value = Value> {
    let plain = prop_oneof![
        Just(Value::Null),
        any::<bool>().prop_map(Value::from),
        any::<i64>().prop_map(Value::from),
        "[a ,:{}\\[\\]\"\\\\\né😀]{0,6}".prop_map(Value::from),
    ];
    plain.prop_recursive(3, 12, 3, |inner| {
        prop_oneof![
            vec(inner.clone(), 0..3).prop_map(Value::from),
            vec(("[ab\"]", inner), 0..3).prop_map(Value::from_iter)
        ]
    })
}

/// A few bytes replaced, after the first ones, which say what the file is.
fn damage(mut file: Vec<u8>, changes: &[(Index, u8)]) -> Vec<u8> {
    for (at, byte) in changes {
        let at = 8 + at.index(file.len() - 8);
        file[at] = *byte;
    }
    file
}

fn changes() -> impl Strategy<Value = Vec<(Index, u8)>> {
    vec((any::<Index>(), prop_oneof![any::<u8>(), select(b"\0\xFF019AZ<>\"{}[],:".to_vec())]), 1..4)
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn what_the_csv_crate_writes_is_read_back(
        table in tables(),
        delimiter in select(b",;\t|".to_vec()),
        terminator in select(vec![csv::Terminator::CRLF, csv::Terminator::Any(b'\n')]),
        style in select(vec![csv::QuoteStyle::Necessary, csv::QuoteStyle::Always]),
    ) {
        let header = ["id", "text", "more", "most"].map(String::from)[..=table[0].len()].to_vec();
        let rows = table.into_iter().enumerate().map(|(id, row)| [vec![id.to_string()], row].concat());
        let expected: Vec<Vec<String>> = [header].into_iter().chain(rows).collect();
        let mut builder = csv::WriterBuilder::new();
        builder.delimiter(delimiter).terminator(terminator).quote_style(style);
        let mut writer = builder.from_writer(Vec::new());
        expected.iter().for_each(|row| writer.write_record(row).unwrap());
        prop_assert_eq!(read(writer.into_inner().unwrap()).table(), expected);
    }

    #[test]
    fn a_file_cut_anywhere_gives_whole_rows_or_says_so(table in tables(), cut in any::<Index>()) {
        let mut writer = csv::Writer::from_writer(b"id,text\n".to_vec());
        for (id, row) in table.iter().enumerate() {
            writer.write_record([id.to_string(), row.concat()]).unwrap();
        }
        let file = writer.into_inner().unwrap();
        let (whole, part) = (read(&file), read(&file[..8 + cut.index(file.len() - 8)]));
        let first_bad = part.bad.first().map_or(u64::MAX, |row| row.line);
        let sure = part.lines.iter().filter(|&&line| line < first_bad).count();
        let sure = sure - usize::from(part.unterminated && part.bad.is_empty());
        prop_assert_eq!(&part.rows[..sure], &whole.rows[..sure]);
    }

    #[test]
    fn any_bytes_read_the_same_when_compressed(bytes in troublesome_bytes(), dialect in dialects()) {
        let (plain, packed) = (read_as(&bytes, &dialect), read_as(gzip(&bytes), &dialect));
        prop_assert!(plain.lines.is_sorted() && plain.bad_lines().is_sorted());
        prop_assert_eq!(format!("{plain:?}"), format!("{packed:?}"));
    }

    #[test]
    fn every_letter_ends_up_in_a_row_or_a_bad_row(body in "[a1 ,,\"\n\r]{0,60}") {
        let dialect = Dialect { header_line: Some(1), ..expecting(&["id", "text"]) };
        let outcome = read_as(format!("id,text\n{body}"), &dialect);
        let rejected: String = outcome.bad.iter().map(|row| &*row.raw).collect();
        let kept = outcome.rows.concat().concat() + &rejected;
        prop_assert_eq!(outcome.error, None);
        prop_assert_eq!(kept.matches(['a', '1']).count(), body.matches(['a', '1']).count());
    }

    #[test]
    fn damage_to_an_archive_is_found(at in any::<Index>(), flip in 1..=255_u8, kind in 0..3) {
        let plain = numbered_rows(20);
        let mut file = match kind {
            0 => zip(&[("rows.csv", plain.as_bytes())]),
            1 => gzip(plain.as_bytes()),
            _ => bzip2(plain.as_bytes()),
        };
        // A file without its signature is no longer an archive.
        let at = 7 + at.index(file.len() - 7);
        file[at] ^= flip;
        let outcome = read(file);
        prop_assert!(outcome.error.is_some() || outcome.table() == read(plain).table());
    }

    #[test]
    fn damaged_parquet_never_loses_rows_in_silence(at in any::<Index>(), flip in 1..=255_u8) {
        let mut file = super::parquet::sample(::parquet::basic::Compression::SNAPPY);
        let at = 5 + at.index(file.len() - 5);
        file[at] ^= flip;
        let outcome = read(file);
        prop_assert!(outcome.error.is_some() || outcome.rows.len() == 4, "{:?}", outcome);
    }

    #[test]
    fn damaged_parquet_of_any_type_is_refused_or_whole(
        name in select(vec!["types.parquet", "int96.parquet", "duckdb.parquet"]),
        changes in changes(),
    ) {
        let outcome = read(damage(made_by_others(name), &changes));
        prop_assert!(outcome.error.is_some() || outcome.rows.len() == 3, "{:?}", outcome);
    }

    #[test]
    fn a_damaged_workbook_gives_rows_in_order_or_an_error(kind in 0..5, changes in changes()) {
        let in_part = |book, part| edited(book, part, |xml| damage(xml, &changes));
        let outcome = read(match kind {
            0 => in_part("sheets.xlsx", "xl/worksheets/sheet2.xml"),
            1 => in_part("sheets.xlsx", "xl/styles.xml"),
            2 => in_part("sheets.ods", "content.xml"),
            3 => damage(made_by_others("sheets.xlsx"), &changes),
            _ => damage(made_by_others("sheets.xls"), &changes),
        });
        prop_assert!(outcome.error.is_some() || (!outcome.columns.is_empty() && outcome.lines.is_sorted()));
    }

    #[test]
    fn a_frame_of_any_values_has_the_rows_of_its_records(rows in vec((json_values(), json_values()), 1..5)) {
        let records = || rows.iter().map(|(a, b)| json!({"a": a, "b": b}));
        let labelled = |values: Vec<Value>| Value::from_iter((0..).map(|row| format!("{row}")).zip(values));
        let (a, b) = rows.iter().cloned().unzip();
        let expected = read(Value::from_iter(records()).to_string()).table();
        prop_assert_eq!(expected.len(), rows.len() + 1);
        for frame in [
            json!({"a": labelled(a), "b": labelled(b)}),
            labelled(records().collect()),
            json!({"columns": ["a", "b"], "data": rows}),
        ] {
            prop_assert_eq!(&read(frame.to_string()).table(), &expected, "{}", frame);
        }
    }

    #[test]
    fn a_damaged_frame_is_never_empty_in_silence(changes in changes(), is_split in any::<bool>()) {
        let frame = match is_split {
            true => r#"{"columns":["a","b"],"index":[4,5],"data":[["x\"",[1,{"c":NaN}]],["\ud800",null]]}"#,
            false => r#"{"a":{"0":"x\"","1":"\ud800"},"b":{"0":[1,{"c":NaN}],"1":null}}"#,
        };
        let outcome = read(damage(frame.into(), &changes));
        prop_assert!(outcome.error.is_some() || outcome.rows.len() + outcome.bad.len() > 0, "{:?}", outcome);
    }

    #[test]
    fn a_nested_value_says_what_serde_finds_in_it(value in json_values()) {
        fn words(value: &Value) -> String {
            match value {
                Value::String(text) => format!(" {text}"),
                Value::Number(number) => format!(" {number}"),
                Value::Array(values) => values.iter().map(words).collect(),
                Value::Object(members) => members.values().map(words).collect(),
                Value::Null | Value::Bool(_) => String::new(),
            }
        }
        let mut found = String::new();
        crate::table::value::append_words(&format!("{value:#}"), &mut found);
        prop_assert_eq!(found, words(&value));
    }
}
