//! Converts the cells of a sheet to the lines of a CSV file.

use arrow_schema::TimeUnit::Millisecond;
use calamine::{Data, ExcelDateTime, ExcelDateTimeType};

use crate::error::Result;
use crate::table::input::file::{InputFile, TempWriter};
use crate::table::value::{clock, date};

/// The rows of a sheet, which are set aside until its width is known.
#[derive(Default)]
pub(super) struct Grid {
    /// The row being filled: its number, the column of its last cell, and its text from its first cell on.
    row: u32,
    column: u32,
    line: Vec<u8>,
    first_column: u32,
    rows: u64,
    width: u32,
    /// The empty columns before the table.
    margin: Option<u32>,
}

impl Grid {
    /// The cells with a value so far, and the empty ones in their rows.
    pub fn cells(&self) -> u64 {
        self.rows * u64::from(self.width)
    }

    /// The bytes of the row being filled.
    pub fn row_bytes(&self) -> usize {
        self.line.len()
    }

    pub fn add(&mut self, (row, column): (u32, u32), field: &str, out: &mut TempWriter) -> Result<()> {
        if row != self.row || column <= self.column || self.line.is_empty() {
            self.end_row(out)?;
            (self.row, self.column, self.first_column) = (row, column, column);
        }
        self.line.extend(std::iter::repeat_n(b',', (column - self.column).min(1 << 16) as usize));
        self.line.extend_from_slice(field.as_bytes());
        (self.column, self.width) = (column, self.width.max(column.saturating_add(1)));
        self.margin = Some(self.margin.map_or(column, |margin| margin.min(column)));
        Ok(())
    }

    pub fn end_row(&mut self, out: &mut TempWriter) -> Result<()> {
        if self.line.is_empty() {
            return Ok(());
        }
        self.rows += 1;
        out.put_record(bytemuck::bytes_of(&[self.row, self.first_column, self.column]))?;
        out.put_record(&std::mem::take(&mut self.line))
    }

    pub fn write(&self, rows: &InputFile, out: &mut TempWriter) -> Result<()> {
        let (mut records, mut lines) = (rows.records(0..rows.size), 0);
        let commas = |count: u32| vec![b','; count as usize];
        while let Some((place, line)) = records.next()?.zip(records.next()?) {
            let [row, first, last]: [u32; 3] = bytemuck::pod_read_unaligned(&place);
            // Empty rows keep their lines, so that a line's number is its row's.
            out.put(&vec![b'\n'; row.min(1 << 20).saturating_sub(lines) as usize])?;
            lines = row.saturating_add(1);
            let parts =
                [commas(first - self.margin.unwrap_or(0)), line, commas(self.width - 1 - last), vec![b'\n']];
            parts.iter().try_for_each(|part| out.put(part))?;
        }
        Ok(())
    }
}

/// `None` for a cell without a value.
pub(super) fn as_field(value: &Data) -> Option<String> {
    let quoted = |text: &str| format!("\"{}\"", text.replace('"', "\"\""));
    Some(match value {
        Data::Empty | Data::Error(calamine::CellErrorType::NA) => return None,
        Data::String(text) if text.is_empty() => return None,
        Data::Int(number) => number.to_string(),
        Data::Float(number) if number.abs() < i64::MAX as f64 => number.to_string(),
        Data::Float(number) if number.is_finite() => format!("{number:e}"),
        Data::Bool(truth) => truth.to_string(),
        Data::DateTime(moment) => match spell_moment(moment) {
            Some(text) => text,
            None => return as_field(&Data::Float(moment.as_f64())),
        },
        Data::DateTimeIso(moment) => {
            let text = moment.trim_end_matches("T00:00:00").replace('T', " ");
            let is_plain = text.chars().all(|it| it.is_ascii_digit() || "-:. ".contains(it));
            if is_plain && text.get(4..5) == Some("-") { text } else { quoted(&text) }
        }
        other => quoted(&other.to_string()),
    })
}

/// `None` for a number that has a date's format and is outside the years 1 to 9999, such as the id 20240101.
fn spell_moment(moment: &ExcelDateTime) -> Option<String> {
    const A_DAY: i64 = 86_400_000;
    let serial = moment.as_f64();
    let milliseconds = (serial * A_DAY as f64).round() as i64;
    if moment.is_duration() || serial.abs() < 1.0 {
        let sign = if serial < 0.0 { "-" } else { "" };
        return Some(format!("{sign}{}", clock(milliseconds.checked_abs()?, Millisecond)));
    }
    // The serial number of 1970-01-01. Excel counts a 29 February 1900, so January and February are a day off.
    let start_of_1970 = match serial {
        _ if *moment == ExcelDateTime::new(serial, ExcelDateTimeType::DateTime, true) => 24_107,
        1.0..60.0 => 25_568,
        _ => 25_569,
    };
    let (days, time) = (milliseconds.div_euclid(A_DAY) - start_of_1970, milliseconds.rem_euclid(A_DAY));
    (-719_162..=2_932_896).contains(&days).then(|| match time {
        0 => date(days),
        time => format!("{} {}", date(days), clock(time, Millisecond)),
    })
}
