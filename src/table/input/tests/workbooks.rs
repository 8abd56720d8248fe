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

#[test]
fn a_truncated_workbook_is_refused() {
    for book in BOOKS.map(made_by_others) {
        read(&book[..book.len() / 2]).assert_fails_with("damaged");
    }
}
