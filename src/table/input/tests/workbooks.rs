use std::io::{Cursor, Read};

use super::containers::{gzip, zip};
use super::*;

const BOOKS: [&str; 3] = ["sheets.xlsx", "sheets.ods", "sheets.xls"];

/// The workbook with one of its parts changed, and checksums that are right.
pub(super) fn edited(book: &str, part: &str, edit: impl Fn(Vec<u8>) -> Vec<u8>) -> Vec<u8> {
    let mut archive = ::zip::ZipArchive::new(Cursor::new(made_by_others(book))).unwrap();
    let mut members = Vec::new();
    for index in 0..archive.len() {
        let (name, mut bytes) = (archive.name_for_index(index).unwrap().unwrap().into_owned(), Vec::new());
        archive.by_index(index).unwrap().read_to_end(&mut bytes).unwrap();
        let bytes = if name == part { edit(bytes) } else { bytes };
        members.push((name, bytes));
    }
    assert!(members.iter().any(|(name, _)| name == part));
    zip(&Vec::from_iter(members.iter().map(|(name, bytes)| (name.as_str(), bytes.as_slice()))))
}

fn inserting(book: &str, part: &str, addition: &str, before: &str) -> Vec<u8> {
    edited(book, part, |mut xml| {
        let at = memchr::memmem::rfind(&xml, before.as_bytes()).unwrap();
        xml.splice(at..at, addition.bytes());
        xml
    })
}

fn sheet(name: &str) -> Dialect {
    Dialect { sheet: Some(name.into()), ..Dialect::default() }
}

#[test]
fn the_first_sheet_with_cells_is_read_from_its_header_on() {
    for file in BOOKS.map(made_by_others).into_iter().flat_map(|book| [gzip(&book), book]) {
        let outcome = read(file);
        assert_eq!(
            outcome.table(),
            [
                ["id", "text", "fare", "from", "open"],
                ["11", TEXTS[0], "4.5", "2023-05-06", "true"],
                ["12", TEXTS[1], "3", "2023-05-06 07:08:09", "false"],
                ["13", TEXTS[2], "", "", ""],
            ]
        );
        assert_eq!(outcome.lines, [4, 5, 6]);
        assert!(outcome.notes.contains("read only the sheet \"Notices\""));
    }
}

#[test]
fn a_sheet_is_chosen_by_name_position_or_column() {
    for book in BOOKS.map(made_by_others) {
        for name in ["codes", "3"] {
            let expected = [["text", "code", "code_2"], ["two\nlines, \"quoted\"", "007", "NA"]];
            assert_eq!(read_as(&book, &sheet(name)).table(), expected);
        }
        assert_eq!(read_as(&book, &expecting(&["code"])).columns[1], "code");
        assert_eq!(read_as(&book, &expecting(&["in no sheet"])).columns[0], "id");
        read_as(&book, &sheet("4")).assert_fails_with("the sheets are \"Empty\", \"Notices\", \"Codes\"");
        read_as(&book, &sheet("Empty")).assert_fails_with("the sheet is empty");
    }
}

#[test]
fn a_small_file_that_stands_for_a_vast_sheet_is_refused() {
    let row = |rows: u32, columns: u32, text: &str| {
        format!(
            "<table:table-row table:number-rows-repeated=\"{rows}\"><table:table-cell office:value-type=\"string\" \
             table:number-columns-repeated=\"{columns}\"><text:p>{text}</text:p></table:table-cell></table:table-row>"
        )
    };
    let ods = |rows: &str| read(inserting("sheets.ods", "content.xml", rows, "</table:table>"));
    ods(&row(1_000_000, 90, "a")).assert_fails_with("limit of 16,777,216 cells");
    ods(&row(1000, 100, &"a".repeat(10_000))).assert_fails_with("limit of 256 MiB");
    // Office programs pad a sheet so.
    let padding = "<table:table-row table:number-rows-repeated=\"1048000\">\
                   <table:table-cell table:number-columns-repeated=\"16384\"/></table:table-row>";
    assert_eq!(ods(padding).rows.len(), 3);

    let far_right = |row| format!("<row r=\"{row}\"><c r=\"XFD{row}\"><v>1</v></c></row>");
    let rows: String = (10..7000).map(far_right).collect();
    read(inserting("sheets.xlsx", "xl/worksheets/sheet2.xml", &rows, "</sheetData>"))
        .assert_fails_with("limit of 100,000,000 cells");
}

fn with_rows_on(sheet: u32, rows: &str) -> Vec<u8> {
    let part = format!("xl/worksheets/sheet{sheet}.xml");
    edited("sheets.xlsx", &part, |_| format!("<worksheet><sheetData>{rows}</sheetData></worksheet>").into())
}

/// `lines` has a bar between cells.
fn rows_of_text(lines: &str) -> String {
    let cell = |text| format!("<c t=\"inlineStr\"><is><t>{text}</t></is></c>");
    lines.lines().map(|line| format!("<row>{}</row>", String::from_iter(line.split('|').map(cell)))).collect()
}

#[test]
fn a_note_before_the_table_is_passed_over() {
    let first_column = |lines: &str, dialect: &Dialect| {
        read_as(with_rows_on(1, &rows_of_text(lines)), dialect).columns[0].clone()
    };
    for note in [
        "The notices are on the next sheet.",
        "Harbour export\nMade in May\nAsk the office",
        "Read me\nAuthor|Ann\nSource|the harbour",
        "Author:|Ann\nSource:|the harbour",
    ] {
        assert_eq!(first_column(note, &Dialect::default()), "id", "{note}");
    }
    assert_eq!(first_column("column|meaning\ntext|the notice", &expecting(&["text"])), "id");
    for table in ["name\nAnn\nBo", "name|city\nAnn|Oslo"] {
        assert_eq!(first_column(table, &Dialect::default()), "name", "{table}");
    }
}

/// The dates are those that openpyxl gives for these serial numbers.
#[test]
fn a_dates_format_makes_a_date_only_of_what_can_be_one() {
    let cases = [
        ("-18109", "1850-06-01"),
        ("-32102.5", "1812-02-07 12:00:00"),
        ("0.75", "18:00:00"),
        ("1", "1900-01-01"),
        ("61", "1900-03-01"),
        ("45351.99999999537", "2024-03-01"),
        ("2958465", "9999-12-31"),
        ("20240101", "20240101"),
        ("-1e30", "-1e30"),
    ];
    let rows = cases.map(|(serial, _)| format!("<row><c s=\"1\"><v>{serial}</v></c></row>")).concat();
    let outcome = read(with_rows_on(1, &(rows_of_text("day") + &rows)));
    assert_eq!(outcome.rows.concat(), cases.map(|(_, text)| text));
}

#[test]
fn a_long_row_is_refused_before_all_of_it_is_gathered() {
    let shared = format!("<sst><si><t>{}</t></si></sst>", "a".repeat(4 << 20));
    let row = format!("<row>{}</row>", "<c t=\"s\"><v>0</v></c>".repeat(16_000));
    let mut archive = ::zip::ZipWriter::new_append(Cursor::new(with_rows_on(1, &row))).unwrap();
    archive.start_file("xl/SharedStrings.xml", ::zip::write::SimpleFileOptions::default()).unwrap();
    std::io::Write::write_all(&mut archive, shared.as_bytes()).unwrap();
    read(archive.finish().unwrap().into_inner())
        .assert_fails_with("line 1: the row is longer than the limit");

    let spaces = "<table:table-row><table:table-cell office:value-type=\"string\">\
                  <text:p><text:s text:c=\"2000000000\"/></text:p></table:table-cell></table:table-row>";
    read(inserting("sheets.ods", "content.xml", spaces, "</table:table>"))
        .assert_fails_with("limit of 256 MiB");
}

#[test]
fn a_truncated_workbook_is_refused() {
    for book in BOOKS.map(made_by_others) {
        read(&book[..book.len() / 2]).assert_fails_with("damaged");
    }
}
