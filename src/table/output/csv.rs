//! RFC 4180 with `\n` line endings, in which no cell is a spreadsheet formula.

use std::io;

use memchr::{memchr, memchr3};

use super::row::{Cell, Encoder, Setup};
use crate::support::wording::printable;

pub(super) fn start(setup: &Setup, out: &mut Vec<u8>) -> io::Result<Box<dyn Encoder>> {
    let encoder = CsvEncoder::new(setup.delimiter, setup.raw, setup.is_terminal);
    if let Some(names) = &setup.header {
        encoder.line(&Vec::from_iter(names.iter().map(|name| Cell::Text(name.into()))), out);
    }
    Ok(Box::new(encoder))
}

pub(super) struct CsvEncoder {
    delimiter: u8,
    guard_formulas: bool,
    guard_terminal: bool,
}

impl CsvEncoder {
    pub fn new(delimiter: u8, raw: bool, on_terminal: bool) -> CsvEncoder {
        CsvEncoder { delimiter, guard_formulas: !raw, guard_terminal: on_terminal && !raw }
    }

    fn line(&self, row: &[Cell], out: &mut Vec<u8>) {
        let start = out.len();
        for (index, cell) in row.iter().enumerate() {
            if index > 0 {
                out.push(self.delimiter);
            }
            match cell.text() {
                Some(text) if matches!(cell, Cell::Quoted(_)) => {
                    out.extend_from_slice(format!("\"{text}\"").as_bytes())
                }
                Some(text) if self.guard_terminal => self.text(&printable(text), out),
                Some(text) => self.text(text, out),
                None => cell.append_to(out),
            }
        }
        // Readers skip an empty line, and the row would be lost.
        if out.len() == start {
            out.extend_from_slice(b"\"\"");
        }
        out.push(b'\n');
    }

    #[inline]
    fn text(&self, text: &str, out: &mut Vec<u8>) {
        let guard = (self.guard_formulas && is_formula(text)).then_some(b'\'');
        if memchr3(self.delimiter, b'"', b'\n', text.as_bytes())
            .or_else(|| memchr(b'\r', text.as_bytes()))
            .is_none()
        {
            out.extend(guard);
            return out.extend_from_slice(text.as_bytes());
        }
        out.push(b'"');
        out.extend(guard);
        for piece in text.split_inclusive('"') {
            out.extend_from_slice(piece.as_bytes());
            out.extend(piece.ends_with('"').then_some(b'"'));
        }
        out.push(b'"');
    }
}

impl Encoder for CsvEncoder {
    fn row(&mut self, row: &[Cell], out: &mut Vec<u8>) -> io::Result<()> {
        self.line(row, out);
        Ok(())
    }
}

/// Whether a spreadsheet might run the text. Some drop white space before they look at a cell.
#[inline]
pub(crate) fn is_formula(text: &str) -> bool {
    let trimmed = text.trim_start();
    match trimmed.as_bytes().first() {
        _ if text.starts_with(['\t', '\r']) => true,
        Some(b'=' | b'@') => true,
        // Rust also parses `-inf` and `+nan`, which a spreadsheet would look up as names.
        Some(b'+' | b'-') => {
            !(trimmed.parse::<f64>().is_ok() && text.bytes().any(|byte| byte.is_ascii_digit()))
        }
        _ => false,
    }
}
