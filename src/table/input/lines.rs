//! Plain text, a document a line. A blank line is a row too, so that a row's number is its line's.

use super::batch::FieldBuffer;
use super::dialect::Dialect;
use super::rows::{BadRow, InputFormat, RowReader, Rows, Step};
use super::text_buffer::TextBuffer;
use crate::error::Result;

/// A file is taken to have no line feeds if it has none in so many bytes.
const SEARCHED_BYTES: usize = 16 << 20;

pub(super) fn recognises(_: &[u8], dialect: &Dialect) -> bool {
    dialect.lines
}

pub(super) fn open(input: TextBuffer, _: &Dialect) -> Result<Rows> {
    Ok(Rows::with_header(LineReader { input, ending: None }, InputFormat::Lines, vec!["text".into()]))
}

struct LineReader {
    input: TextBuffer,
    /// The last byte of a line, once it is known.
    ending: Option<u8>,
}

/// A lone carriage return ends lines only in a file that has no line feeds. Elsewhere it is part of a text.
fn ending_of(input: &mut TextBuffer) -> Result<u8> {
    while !input.bytes().contains(&b'\n') && input.can_grow() && input.bytes().len() < SEARCHED_BYTES {
        input.fill()?;
    }
    let has = |byte| input.bytes().contains(&byte);
    Ok(if !input.is_live() && has(b'\r') && !has(b'\n') { b'\r' } else { b'\n' })
}

impl RowReader for LineReader {
    fn step(&mut self, buffer: &mut FieldBuffer) -> Result<Step> {
        let input = &mut self.input;
        let ending = match self.ending {
            Some(ending) => ending,
            None => *self.ending.insert(ending_of(input)?),
        };
        let length = loop {
            match memchr::memchr(ending, input.bytes()) {
                Some(end) => break end + 1,
                None if !input.at_end() => input.fill()?,
                None if input.bytes().is_empty() => return Ok(Step::End),
                None => break input.bytes().len(),
            }
        };
        let (raw, line) = (&input.bytes()[..length], input.line());
        let text = raw.strip_suffix(&[ending]).map(|text| text.strip_suffix(b"\r").unwrap_or(text));
        let step = match simdutf8::basic::from_utf8(text.unwrap_or(raw)) {
            Ok(valid) => {
                buffer.push(valid.as_bytes());
                Step::Row { line, may_be_cut: text.is_none() }
            }
            Err(_) => Step::Bad(BadRow::new(line, input.decoder().undecodable(), raw)),
        };
        input.consume(length, 1);
        Ok(step)
    }

    fn input(&self) -> Option<&TextBuffer> {
        Some(&self.input)
    }
}
