//! Choosing a workbook's sheet, and reading its cells.

use std::fmt::Display;
use std::io::BufReader;

use calamine::{Data, Ods, Reader, SheetType, SheetVisible, Sheets, Xls, XlsOptions, Xlsb, Xlsx};

use super::choice::Outline;
use super::grid::{Grid, as_field};
use super::limits::{HELD_CELL_LIMIT, Workbook, check_book, check_sheet, too_many_cells};
use crate::error::{Error, Result};
use crate::table::input::columns::{list, match_column};
use crate::table::input::container::is_zip;
use crate::table::input::delimited::open_sheet;
use crate::table::input::dialect::Dialect;
use crate::table::input::file::{FileCursor, InputFile};
use crate::table::input::limits::{ROW_LIMIT, row_too_long};
use crate::table::input::rows::Opened;
use crate::table::input::text_buffer::TextBuffer;
use crate::table::panics::catch_quietly;

type Book = Sheets<BufReader<FileCursor>>;

/// Any zip archive that is still packed at this point is a workbook.
pub(in crate::table::input) fn recognises(head: &[u8]) -> bool {
    is_zip(head) || head.starts_with(&[0xD0, 0xCF, 0x11, 0xE0])
}

pub(in crate::table::input) fn open(source: &InputFile, dialect: &Dialect) -> Result<Opened> {
    let kind = Workbook::of(source).map_err(|error| damaged(source, error))?;
    if let Some(problem) = check_book(source, kind).map_err(|error| damaged(source, error))? {
        return Err(source.error(problem));
    }
    let (csv, note) = catch_quietly(|| convert(source, kind, dialect))
        .unwrap_or_else(|| Err(damaged(source, "its cells cannot be decoded")))?;
    Ok(Opened::Converted(Box::new(move |dialect| {
        Ok(open_sheet(TextBuffer::of_converted(&csv, dialect)?, dialect)?.noting(note.clone()))
    })))
}

fn damaged(source: &InputFile, cause: impl Display) -> Error {
    let cause = cause.to_string();
    let problem = match cause.to_lowercase() {
        said if said.contains("password") => {
            "the workbook is protected by a password; save it without one".into()
        }
        said if said.contains("cells") && said.contains("max") => too_many_cells(HELD_CELL_LIMIT),
        _ => format!(
            "this is a damaged workbook, or another kind of office file ({cause}); save or export it as CSV"
        ),
    };
    source.error(problem)
}

fn open_book(source: &InputFile, kind: Workbook) -> Result<Book, calamine::Error> {
    let reader = BufReader::new(source.reader_at(0));
    Ok(match kind {
        Workbook::Xlsx => Sheets::Xlsx(Xlsx::new(reader)?),
        Workbook::Xlsb => Sheets::Xlsb(Xlsb::new(reader)?),
        Workbook::Ods => Sheets::Ods(Ods::new(reader)?),
        Workbook::Xls => {
            let mut options = XlsOptions::default();
            options.max_cells = HELD_CELL_LIMIT as usize;
            Sheets::Xls(Xls::new_with_options(reader, options)?)
        }
    })
}

/// The chosen sheet as CSV, and a note for the user if it is one of several.
fn convert(source: &InputFile, kind: Workbook, dialect: &Dialect) -> Result<(InputFile, Option<String>)> {
    let mut book = open_book(source, kind).map_err(|error| damaged(source, error))?;
    let sheets =
        Vec::from_iter(book.sheets_metadata().iter().filter(|it| it.typ == SheetType::WorkSheet).cloned());
    let names = Vec::from_iter(sheets.iter().map(|sheet| sheet.name.clone()));
    let candidates = match dialect.sheet.as_deref() {
        None => (0..names.len()).filter(|&sheet| sheets[sheet].visible == SheetVisible::Visible).collect(),
        Some(wanted) => {
            let by_position =
                || wanted.parse::<usize>().ok()?.checked_sub(1).filter(|&sheet| sheet < names.len());
            let unknown = || {
                source.error(format!(
                    "there is no sheet {wanted:?} for `sheet`; the sheets are {}",
                    list(&names)
                ))
            };
            vec![match_column(&names, wanted).or_else(by_position).ok_or_else(unknown)?]
        }
    };
    let wanted = dialect.expected.first().filter(|name| !dialect.no_header && name.parse::<usize>().is_err());
    let mut chosen: Option<(&String, Sheet)> = None;
    for name in candidates.into_iter().map(|sheet| &names[sheet]) {
        let sheet = read_sheet(source, &mut book, name, wanted)?;
        let is_the_table = sheet.outline.is_the_table(wanted.is_some());
        if sheet.grid.cells() > 0
            && chosen.as_ref().is_none_or(|(_, best)| sheet.outline.rank() > best.outline.rank())
        {
            chosen = Some((name, sheet));
        }
        if is_the_table {
            break;
        }
    }
    let (name, Sheet { grid, rows, .. }) = chosen
        .ok_or_else(|| source.error(format!("the sheet is empty; `sheet` chooses among {}", list(&names))))?;
    let note = (dialect.sheet.is_none() && names.len() > 1)
        .then(|| format!("read only the sheet {name:?}; `sheet` chooses among {}", list(&names)));
    Ok((source.temporary_with(|out| grid.write(&rows, out))?, note))
}

struct Sheet {
    grid: Grid,
    /// What the grid has set aside.
    rows: InputFile,
    outline: Outline,
}

fn read_sheet(source: &InputFile, book: &mut Book, name: &str, wanted: Option<&String>) -> Result<Sheet> {
    let (mut grid, mut outline) = (Grid::default(), Outline::of_sheet(name));
    let rows = source.temporary_with(|out| {
        visit_cells(source, book, name, |(row, column), value| {
            let Some(field) = as_field(value) else { return Ok(()) };
            outline.add(row, value, wanted);
            grid.add((row, column), &field, out)?;
            // A few bytes of the file can name one long shared string in every cell.
            if grid.row_bytes() > ROW_LIMIT {
                return Err(Error::input(&source.name, Some(u64::from(row) + 1), row_too_long()));
            }
            let problem = check_sheet(grid.cells(), out.size);
            problem.map_or(Ok(()), |problem| Err(source.error(problem)))
        })?;
        grid.end_row(out)
    })?;
    Ok(Sheet { grid, rows, outline })
}

/// Visits the row and the column, from 0, and the value of each cell, row by row.
fn visit_cells(
    source: &InputFile,
    book: &mut Book,
    sheet: &str,
    mut visit: impl FnMut((u32, u32), &Data) -> Result<()>,
) -> Result<()> {
    macro_rules! stream {
        ($book:expr) => {{
            let mut cells = $book.worksheet_cells_reader(sheet).map_err(|error| damaged(source, error))?;
            while let Some(cell) = cells.next_cell().map_err(|error| damaged(source, error))? {
                visit(cell.get_position(), &cell.get_value().clone().into())?;
            }
            Ok(())
        }};
    }
    match book {
        Sheets::Xlsx(book) => stream!(book),
        Sheets::Xlsb(book) => stream!(book),
        book => {
            let range = book.worksheet_range(sheet).map_err(|error| damaged(source, error))?;
            let (top, left) = range.start().unwrap_or_default();
            range
                .used_cells()
                .try_for_each(|(row, column, value)| visit((top + row as u32, left + column as u32), value))
        }
    }
}
