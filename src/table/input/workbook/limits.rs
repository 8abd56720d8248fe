//! The kinds of workbook and their limits. A small file can unpack to a vast one, so most are checked before it is decoded.

use std::io::{BufRead, BufReader, Read};

use crate::support::wording::Thousands;
use zip::ZipArchive;
use zip::result::ZipError;

use super::repeats;
use crate::table::input::container::{WORKBOOK_PARTS, is_zip};
use crate::table::input::file::InputFile;
use crate::table::input::limits::{ROW_LIMIT, row_too_long};

/// What has to be held in memory: the strings of an .xlsx or .xlsb file, and all of an .xls or .ods file. Unpacked.
const MEMORY_LIMIT: u64 = 256 << 20;
/// All the parts together, unpacked; and the text of a sheet.
const SIZE_LIMIT: u64 = 4 << 30;
/// A sheet's rows that have a value, times its width.
const CELL_LIMIT: u64 = 100_000_000;
/// The same where empty cells are held in memory too. It is all that an .xls sheet can have.
pub(super) const HELD_CELL_LIMIT: u64 = 1 << 24;

/// The XML of one row of an .xlsx sheet, which takes more than its text.
const ROW_XML_LIMIT: u64 = 2 * ROW_LIMIT as u64;

/// The parts of an archive that are never held whole.
const STREAMED: [&str; 4] = ["worksheets/", "media/", "Pictures/", "calcChain"];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Workbook {
    Xlsx,
    Xlsb,
    Ods,
    Xls,
}

impl Workbook {
    pub fn of(source: &InputFile) -> Result<Workbook, ZipError> {
        let mut head = [0; 4];
        source.reader_at(0).read_exact(&mut head)?;
        if !is_zip(&head) {
            return Ok(Workbook::Xls);
        }
        let archive = ZipArchive::new(source.reader_at(0))?;
        let mut kinds = WORKBOOK_PARTS.into_iter().zip([Workbook::Xlsx, Workbook::Xlsb, Workbook::Ods]);
        kinds
            .find_map(|(part, kind)| archive.index_for_name(part).map(|_| kind))
            .ok_or(ZipError::FileNotFound)
    }
}

/// The problem, if the workbook is over a limit.
pub(super) fn check_book(source: &InputFile, kind: Workbook) -> Result<Option<String>, ZipError> {
    if kind == Workbook::Xls {
        return Ok(over_bytes(source.size, MEMORY_LIMIT));
    }
    let (mut archive, mut held, mut all) = (ZipArchive::new(source.reader_at(0))?, 0_u64, 0_u64);
    for index in 0..archive.len() {
        let name = archive.name_for_index(index).transpose()?.unwrap_or_default();
        let is_streamed = STREAMED.iter().any(|part| name.contains(part));
        let size = archive.by_index_raw(index)?.size();
        (held, all) = (held.saturating_add(if is_streamed { 0 } else { size }), all.saturating_add(size));
    }
    let problem = over_bytes(held, MEMORY_LIMIT).or(over_bytes(all, SIZE_LIMIT));
    if problem.is_some() || kind == Workbook::Xlsb {
        return Ok(problem);
    } else if kind == Workbook::Xlsx {
        for index in 0..archive.len() {
            let is_large = archive.by_index_raw(index)?.size() > ROW_XML_LIMIT;
            let name = archive.name_for_index(index).transpose()?.unwrap_or_default();
            if is_large && name.contains("worksheets/") && has_long_row(archive.by_index(index)?)? {
                return Ok(Some(row_too_long().replacen("the row", "a row of the workbook", 1)));
            }
        }
        return Ok(None);
    }
    let expanded = repeats::measure(BufReader::new(archive.by_name("content.xml")?));
    Ok(over_cells(expanded.cells, HELD_CELL_LIMIT).or(over_bytes(expanded.bytes, MEMORY_LIMIT)))
}

/// `calamine` gathers a whole cell before it can be measured, so the XML is first searched for where its rows end.
fn has_long_row(sheet: impl Read) -> std::io::Result<bool> {
    let (mut sheet, mut length) = (BufReader::with_capacity(1 << 20, sheet), 0);
    while let chunk @ [_, ..] = sheet.fill_buf()? {
        let is_tag = |at: usize| {
            let around = at.checked_sub(1).and_then(|before| chunk.get(before..at + 4));
            matches!(around, Some([b'<' | b'/' | b':', .., b' ' | b'>']))
        };
        let (has_tag, size) = (memchr::memmem::find_iter(chunk, "row").any(is_tag), chunk.len());
        length = if has_tag { 0 } else { length + size as u64 };
        if length > ROW_XML_LIMIT {
            return Ok(true);
        }
        sheet.consume(size);
    }
    Ok(false)
}

/// The same for as much of a sheet as has been read.
pub(super) fn check_sheet(cells: u64, bytes: u64) -> Option<String> {
    over_cells(cells, CELL_LIMIT).or_else(|| over_bytes(bytes, SIZE_LIMIT))
}

pub(super) fn too_many_cells(limit: u64) -> String {
    format!("the workbook is over the limit of {} cells; export the sheet as CSV", Thousands(limit))
}

fn over_cells(cells: u64, limit: u64) -> Option<String> {
    (cells > limit).then(|| too_many_cells(limit))
}

fn over_bytes(bytes: u64, limit: u64) -> Option<String> {
    (bytes > limit).then(|| {
        let mebibytes = Thousands(limit >> 20);
        format!("unpacked, the workbook is over the limit of {mebibytes} MiB; export the sheet as CSV")
    })
}

#[cfg(test)]
mod tests {
    use std::io::repeat;

    use super::*;

    #[test]
    fn a_long_row_is_told_from_many_rows() {
        let row = |mebibytes: u64| "<x:row r=\"1\">".as_bytes().chain(repeat(b'a').take(mebibytes << 20));
        assert!(!has_long_row(row(70).chain(row(70))).unwrap());
        assert!(has_long_row(row(1).chain(row(140))).unwrap());
    }
}
