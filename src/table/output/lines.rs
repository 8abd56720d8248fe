//! Plain text with one row on each line, for rows that were read in that way.

use std::io;

use super::row::{Cell, Encoder};
use crate::support::wording::printable;

pub(super) struct LinesEncoder {
    pub on_terminal: bool,
}

impl Encoder for LinesEncoder {
    fn row(&mut self, row: &[Cell], out: &mut Vec<u8>) -> io::Result<()> {
        for cell in row {
            match cell {
                Cell::Text(text) if self.on_terminal => out.extend_from_slice(printable(text).as_bytes()),
                cell => cell.append_to(out),
            }
        }
        out.push(b'\n');
        Ok(())
    }
}
