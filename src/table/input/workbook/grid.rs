//! From the cells of a sheet to the lines of a CSV file.

use calamine::{Data, ExcelDateTime};

use crate::error::Result;
use crate::table::input::stored::{Derived, Stored};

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

    pub fn add(&mut self, (row, column): (u32, u32), value: &Data, out: &mut Derived) -> Result<()> {
        let Some(field) = as_field(value) else { return Ok(()) };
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

    pub fn end_row(&mut self, out: &mut Derived) -> Result<()> {
        if self.line.is_empty() {
            return Ok(());
        }
        self.rows += 1;
        out.put_record(bytemuck::bytes_of(&[self.row, self.first_column, self.column]))?;
        out.put_record(&std::mem::take(&mut self.line))
    }

    pub fn write(&self, rows: &Stored, out: &mut Derived) -> Result<()> {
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
fn as_field(value: &Data) -> Option<String> {
    let quoted = |text: &str| format!("\"{}\"", text.replace('"', "\"\""));
    Some(match value {
        Data::Empty | Data::Error(calamine::CellErrorType::NA) => return None,
        Data::String(text) if text.is_empty() => return None,
        Data::Int(number) => number.to_string(),
        Data::Float(number) if number.abs() < i64::MAX as f64 => number.to_string(),
        Data::Float(number) if number.is_finite() => format!("{number:e}"),
        Data::Bool(truth) => truth.to_string(),
        Data::DateTime(moment) => quoted(&spell_moment(moment)),
        Data::DateTimeIso(moment) => quoted(moment.trim_end_matches("T00:00:00").replace('T', " ").as_str()),
        other => quoted(&other.to_string()),
    })
}

fn spell_moment(moment: &ExcelDateTime) -> String {
    let clock = |milliseconds: u64| {
        let (seconds, rest) = (milliseconds / 1000, milliseconds % 1000);
        let fraction = if rest == 0 { String::new() } else { format!(".{rest:03}") };
        format!("{:02}:{:02}:{:02}{fraction}", seconds / 3600, seconds / 60 % 60, seconds % 60)
    };
    let days = moment.as_f64();
    if moment.is_duration() || days < 1.0 {
        return format!(
            "{}{}",
            if days < 0.0 { "-" } else { "" },
            clock((days.abs() * 86_400_000.0).round() as u64)
        );
    }
    let (year, month, day, hour, minute, second, millisecond) = moment.to_ymd_hms_milli();
    match ((u64::from(hour) * 60 + u64::from(minute)) * 60 + u64::from(second)) * 1000
        + u64::from(millisecond)
    {
        0 => format!("{year:04}-{month:02}-{day:02}"),
        time => format!("{year:04}-{month:02}-{day:02} {}", clock(time)),
    }
}
