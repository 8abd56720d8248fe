//! Plain text, a document a line. A blank line is a row too, so that a row's number is its line's.

use super::batch::Cells;
use super::rows::{BadRow, Encoded, Format, Rows, Step};
use super::window::Window;
use crate::error::Result;

/// So many bytes without a line feed show that there are none.
const EVIDENCE: usize = 16 << 20;

pub(super) fn open(window: Window) -> Rows {
    Rows::with_header(Lines { window, ending: None }, vec!["text".into()])
}

struct Lines {
    window: Window,
    /// The last byte of a line, once it is known.
    ending: Option<u8>,
}

/// A lone carriage return ends lines only in a file that has no line feeds. Elsewhere it is part of a text.
fn ending_of(window: &mut Window) -> Result<u8> {
    while !window.bytes().contains(&b'\n') && window.can_grow() && window.bytes().len() < EVIDENCE {
        window.fill()?;
    }
    let has = |byte| window.bytes().contains(&byte);
    Ok(if !window.is_live() && has(b'\r') && !has(b'\n') { b'\r' } else { b'\n' })
}

impl Format for Lines {
    fn step(&mut self, cells: &mut Cells) -> Result<Step> {
        let window = &mut self.window;
        let ending = match self.ending {
            Some(ending) => ending,
            None => *self.ending.insert(ending_of(window)?),
        };
        let length = loop {
            match memchr::memchr(ending, window.bytes()) {
                Some(end) => break end + 1,
                None if !window.at_end() => window.fill()?,
                None if window.bytes().is_empty() => return Ok(Step::End),
                None => break window.bytes().len(),
            }
        };
        let (raw, line) = (&window.bytes()[..length], window.line());
        let text = raw.strip_suffix(&[ending]).map(|text| text.strip_suffix(b"\r").unwrap_or(text));
        let step = match simdutf8::basic::from_utf8(text.unwrap_or(raw)) {
            Ok(valid) => {
                cells.push(valid.as_bytes());
                Step::Row { line, may_be_cut: text.is_none() }
            }
            Err(_) => Step::Bad(BadRow::new(line, window.decoder().undecodable(), raw)),
        };
        window.consume(length, 1);
        Ok(step)
    }

    fn encoded(&self) -> Encoded {
        Encoded::Lines
    }

    fn window(&self) -> Option<&Window> {
        Some(&self.window)
    }

    fn position(&self) -> u64 {
        self.window.position()
    }

    fn notes(&self) -> Vec<String> {
        self.window.decoder().note().into_iter().collect()
    }
}
