//! An Excel workbook of one sheet. Its rows wait in a temporary file until the workbook is packed.
//!
//! A cell is a number or a date only if Excel can hold its value exactly. Everything else is text, and never a formula.

use std::io::{self, Write};

use rust_xlsxwriter::{
    Color, DataValidation, DocProperties, ExcelDateTime, Format, IgnoreError, Workbook, Worksheet, XlsxError,
};

use super::row::{Cell, Column, Encoder, Kind, Setup, rounded};
use crate::support::wording::{Thousands, excerpt};
use crate::table::panics::catch_quietly;
use crate::table::value::days_since_1970;

const MOST_ROWS: u32 = 1_048_576;
const MOST_COLUMNS: usize = 16_384;
/// Excel counts them in UTF-16.
const MOST_CHARACTERS: usize = 32_767;
/// Excel rounds a number to so many digits.
const MOST_DIGITS: usize = 15;
/// In characters. A column is as wide as its longest cell, up to this.
const WIDEST_COLUMN: usize = 60;
const REMEDY: &str = "write a .csv or .parquet file instead";

pub(super) fn start(setup: &Setup, _: &mut Vec<u8>) -> io::Result<Box<dyn Encoder>> {
    Ok(Box::new(XlsxEncoder::new(setup.columns, setup.header.as_deref())?))
}

struct XlsxEncoder {
    workbook: Workbook,
    columns: Vec<Column>,
    widths: Vec<usize>,
    /// The rows so far, with the header.
    rows: u32,
    first_row_of_data: u32,
    /// An upper bound on the size of the sheet's XML.
    bytes: u64,
    /// The columns to highlight in the next row.
    highlighted: Vec<usize>,
    /// By [`Style`], plain and highlighted.
    formats: Vec<[Format; 2]>,
}

/// How Excel shows a cell. The values are positions in [`NUMBER_FORMATS`].
#[derive(Clone, Copy, Debug, PartialEq)]
enum Style {
    General,
    /// `General` would show twelve digits or more with an exponent.
    Integer,
    Score,
    Date,
    DateAndTime,
    Time,
    Duration,
}

const NUMBER_FORMATS: [&str; 7] =
    ["General", "0", "0.000000", "yyyy-mm-dd", "yyyy-mm-dd hh:mm:ss", "hh:mm:ss", "[h]:mm:ss"];

impl XlsxEncoder {
    fn new(columns: &[Column], header: Option<&[String]>) -> io::Result<XlsxEncoder> {
        if columns.len() > MOST_COLUMNS {
            let (count, most) = (Thousands(columns.len() as u64), Thousands(MOST_COLUMNS as u64));
            return Err(io::Error::other(format!(
                "there are {count} columns, and Excel holds {most}; {REMEDY}"
            )));
        }
        let mut workbook = Workbook::new();
        // The same rows give the same bytes only if the file does not say when it was made.
        let long_ago = ExcelDateTime::from_ymd(2000, 1, 1).map_err(failure)?;
        workbook.set_properties(&DocProperties::new().set_creation_datetime(&long_ago));
        let sheet = workbook.add_worksheet_with_constant_memory().map_err(failure)?;
        let (mut widths, bold) = (vec![0; columns.len()], Format::new().set_bold());
        for ((column, name), width) in (0..).zip(header.into_iter().flatten()).zip(&mut widths) {
            check_length(name, 0, name)?;
            *width = name.len();
            guarded(|| sheet.write_string_with_format(0, column, name, &bold).map(drop))?;
        }
        let rows = u32::from(header.is_some());
        sheet.set_freeze_panes(rows, 0).map_err(failure)?;
        let formats = NUMBER_FORMATS.map(|number_format| {
            let plain = Format::new().set_num_format(number_format);
            [plain.clone(), plain.set_background_color(Color::RGB(0xFFEB9C))]
        });
        Ok(XlsxEncoder {
            workbook,
            columns: columns.into(),
            widths,
            rows,
            first_row_of_data: rows,
            bytes: 0,
            highlighted: Vec::new(),
            formats: formats.into(),
        })
    }

    fn set_up_columns(&mut self) -> Result<(), XlsxError> {
        let sheet = self.workbook.worksheet_from_index(0)?;
        let (first, last) = (self.first_row_of_data, self.rows.saturating_sub(1).max(self.first_row_of_data));
        for ((position, column), &width) in (0..).zip(&self.columns).zip(&self.widths) {
            sheet.set_column_width(position, width.clamp(6, WIDEST_COLUMN) as f64 + 2.0)?;
            if !column.choices.is_empty() {
                let list = DataValidation::new().allow_list_strings(column.choices)?;
                sheet.add_data_validation(first, position, last, position, &list)?;
            }
        }
        // Otherwise Excel flags each id, and offers to make it a number.
        let last_column = self.columns.len().saturating_sub(1) as u16;
        sheet.ignore_error_range(0, 0, last, last_column, IgnoreError::NumberStoredAsText).map(drop)
    }
}

impl Encoder for XlsxEncoder {
    fn highlight(&mut self, columns: &[usize]) {
        self.highlighted = columns.into();
    }

    fn row(&mut self, row: &[Cell], _: &mut Vec<u8>) -> io::Result<()> {
        if self.rows == MOST_ROWS {
            let most = Thousands((MOST_ROWS - self.first_row_of_data).into());
            return Err(io::Error::other(format!(
                "there are more rows than the {most} that Excel holds; {REMEDY}"
            )));
        }
        let sheet = self.workbook.worksheet_from_index(0).map_err(failure)?;
        let mut bytes = Vec::new();
        for (position, (cell, column)) in row.iter().zip(&self.columns).enumerate() {
            bytes.clear();
            cell.append_to(&mut bytes);
            let text = String::from_utf8_lossy(&bytes);
            check_length(&text, self.rows, &column.name)?;
            self.widths[position] = self.widths[position].max(text.len());
            // An escaped control character takes seven bytes.
            self.bytes += 7 * text.len() as u64 + 100;
            let is_highlighted = self.highlighted.contains(&position);
            let format = |style: Style| &self.formats[style as usize][usize::from(is_highlighted)];
            let (row, position) = (self.rows, position as u16);
            let write = |sheet: &mut Worksheet| match (cell, as_number(cell, column.kind)) {
                (_, Some((number, style))) => {
                    sheet.write_number_with_format(row, position, number, format(style)).map(drop)
                }
                (Cell::Json(json), _) if matches!(&**json, "true" | "false") => sheet
                    .write_boolean_with_format(row, position, json == "true", format(Style::General))
                    .map(drop),
                _ if text.is_empty() && !is_highlighted => Ok(()),
                _ => sheet.write_string_with_format(row, position, &*text, format(Style::General)).map(drop),
            };
            guarded(|| write(sheet))?;
        }
        self.highlighted.clear();
        self.rows += 1;
        Ok(())
    }

    fn finish(&mut self, out: &mut (dyn Write + Send)) -> io::Result<()> {
        // Some programs cannot read the large kind of zip archive, so it is used only where it may be needed.
        self.workbook.use_zip_large_file(self.bytes > u32::MAX.into());
        guarded(|| self.set_up_columns().and_then(|()| self.workbook.save_to_writer(out)))
    }
}

/// The crate panics if it cannot write its temporary file.
fn guarded(work: impl FnOnce() -> Result<(), XlsxError>) -> io::Result<()> {
    let Some(outcome) = catch_quietly(work) else {
        let folder = std::env::temp_dir();
        let problem =
            format!("its rows cannot be set aside in {}; make room there, or set TMPDIR", folder.display());
        return Err(io::Error::other(problem));
    };
    outcome.map_err(failure)
}

fn failure(error: XlsxError) -> io::Error {
    match error {
        XlsxError::IoError(error) | XlsxError::ZipError(zip::result::ZipError::Io(error)) => error,
        other => io::Error::other(other.to_string()),
    }
}

/// `row` counts from 0.
fn check_length(text: &str, row: u32, column: &str) -> io::Result<()> {
    if text.len() <= MOST_CHARACTERS || text.encode_utf16().count() <= MOST_CHARACTERS {
        return Ok(());
    }
    Err(io::Error::other(format!(
        "row {} of the sheet has {} characters in column {:?}, and a cell of Excel holds {}; {REMEDY}",
        Thousands(u64::from(row) + 1),
        Thousands(text.encode_utf16().count() as u64),
        excerpt(column, 80),
        Thousands(MOST_CHARACTERS as u64),
    )))
}

/// `None` unless the cell is a number or a date that Excel holds exactly.
fn as_number(cell: &Cell, kind: Kind) -> Option<(f64, Style)> {
    match cell {
        Cell::Integer(number) if kind != Kind::Id => exact_number(&number.to_string()),
        Cell::Score(score) if score.is_finite() => Some((rounded(*score), Style::Score)),
        Cell::Json(json) => exact_number(json),
        Cell::Moment(text) => serial_number(text),
        _ => None,
    }
}

fn exact_number(json: &str) -> Option<(f64, Style)> {
    let number = json.parse::<f64>().ok().filter(|number| number.is_finite())?;
    if !json.contains(['.', 'e', 'E']) {
        return (json.trim_start_matches('-').len() <= MOST_DIGITS).then_some((number, Style::Integer));
    }
    let significant_digits = |spelt: &str| {
        let mantissa = spelt.split(['e', 'E']).next().unwrap_or_default();
        mantissa.replace(['-', '.'], "").trim_matches('0').to_owned()
    };
    (significant_digits(json) == significant_digits(&format!("{number:e}")))
        .then_some((number, Style::General))
}

/// Days as Excel counts them. It has no time zones, nothing finer than a millisecond, and no sound date before
/// March 1900.
fn serial_number(text: &str) -> Option<(f64, Style)> {
    let day = |date: &str| Some(days_since_1970(date)? + 25_569).filter(|day| (61..=2_958_465).contains(day));
    let part_of_day = |time: &str| {
        let (whole, fraction) = time.split_once('.').unwrap_or((time, ""));
        let seconds = whole
            .split(':')
            .try_fold(0, |sum, part| Some(sum * 60 + u64::from(part.parse::<u32>().ok()?)))?;
        let fraction: f64 =
            format!("0.{fraction}0").parse().ok().filter(|_| fraction.trim_end_matches('0').len() <= 3)?;
        Some((seconds as f64 + fraction) / 86_400.0)
    };
    match text.split_once(' ') {
        Some((date, time)) => Some((day(date)? as f64 + part_of_day(time)?, Style::DateAndTime)),
        None if !text.contains(':') => Some((day(text)? as f64, Style::Date)),
        None => part_of_day(text).map(|days| (days, if days < 1.0 { Style::Time } else { Style::Duration })),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn encoder(columns: usize) -> io::Result<XlsxEncoder> {
        XlsxEncoder::new(&vec![Column::new("note", Kind::Text); columns], Some(&vec!["note".into(); columns]))
    }

    #[test]
    fn what_is_past_excels_limits_is_refused() {
        assert!(encoder(16_384).is_ok());
        assert!(
            encoder(16_385).err().unwrap().to_string().contains("16,385 columns, and Excel holds 16,384")
        );

        let mut sheet = encoder(1).unwrap();
        let write =
            |sheet: &mut XlsxEncoder, text: String| sheet.row(&[Cell::Text(text.into())], &mut Vec::new());
        write(&mut sheet, "é".repeat(32_767)).unwrap();
        let problem = write(&mut sheet, "🙂".repeat(16_384)).unwrap_err().to_string();
        assert!(
            problem.starts_with("row 3 of the sheet has 32,768 characters in column \"note\""),
            "{problem}"
        );

        sheet.rows = 1_048_575;
        write(&mut sheet, "last".into()).unwrap();
        assert!(
            write(&mut sheet, "more".into()).unwrap_err().to_string().contains("than the 1,048,575 that")
        );
    }

    #[test]
    fn cells_can_be_highlighted_and_offer_choices() {
        let columns =
            [Column::new("a", Kind::Text), Column::new("verdict", Kind::Text).with_choices(&["yes", "no"])];
        let (mut sheet, mut file) = (XlsxEncoder::new(&columns, None).unwrap(), Vec::new());
        sheet.highlight(&[0]);
        (0..2).for_each(|_| sheet.row(&[Cell::Text("x".into()), Cell::Missing], &mut file).unwrap());
        sheet.finish(&mut file).unwrap();

        let mut archive = zip::ZipArchive::new(io::Cursor::new(file)).unwrap();
        let mut part = |name| io::read_to_string(archive.by_name(name).unwrap()).unwrap();
        let cells = part("xl/worksheets/sheet1.xml");
        assert!(cells.contains(r#"<c r="A1" s="1""#) && !cells.contains(r#"<c r="A2" s="1""#), "{cells}");
        assert!(cells.contains(r#"sqref="B1:B2"><formula1>"yes,no"<"#), "{cells}");
        assert!(part("xl/styles.xml").contains("FFFFEB9C"));
    }

    #[test]
    fn only_what_excel_holds_exactly_is_a_number() {
        for number in ["0", "-7", "999999999999999", "4.50", "0.30000000000000004", "1E+2", "-0.0"] {
            assert_eq!(exact_number(number).map(|it| it.0), number.parse().ok());
        }
        for text in ["1000000000000000", "0.12345678901234567890", "1e400", "1e-400", "NaN", "[1]"] {
            assert_eq!(exact_number(text), None, "{text}");
        }
    }

    /// The numbers are those of openpyxl's `to_excel`.
    #[test]
    fn dates_have_excels_serial_numbers() {
        assert_eq!(serial_number("2011-07-05"), Some((40_729.0, Style::Date)));
        assert_eq!(serial_number("2011-07-05 18:00:00.000000"), Some((40_729.75, Style::DateAndTime)));
        assert_eq!(serial_number("36:00:00"), Some((1.5, Style::Duration)));
        for text in
            ["1850-06-01", "2011-07-05 18:00:00.000001", "2011-07-05 18:00:00+00:00", "-01:00:00", "infinity"]
        {
            assert_eq!(serial_number(text), None, "{text}");
        }
    }
}
