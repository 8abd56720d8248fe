//! The list of input formats. A new one is a file with a `recognises` and an `open` function, and a line here.

use super::dialect::Dialect;
use super::file::InputFile;
use super::rows::{Opened, Rows};
use super::signatures::{foreign_format, foreign_text};
use super::text_buffer::TextBuffer;
use super::{container, delimited, json, lines, parquet, workbook};
use crate::error::Result;

/// Recognised by the first bytes of the unpacked file, and given all of it to seek in.
type BinaryFormat = (fn(&[u8]) -> bool, fn(&InputFile, &Dialect) -> Result<Opened>);
/// Recognised by the start of the text, and given it as a stream of UTF-8.
type TextFormat = (fn(&[u8], &Dialect) -> bool, fn(TextBuffer, &Dialect) -> Result<Rows>);

const BINARY: &[BinaryFormat] =
    &[(parquet::recognises, parquet::open), (workbook::recognises, workbook::open)];
/// Text that is none of these is read as delimited.
const TEXT: &[TextFormat] = &[(lines::recognises, lines::open), (json::recognises, json::open)];

/// `is_whole` is false if the file holds only the first lines of a pipe.
pub(super) fn open(file: &InputFile, dialect: &Dialect, is_whole: bool) -> Result<Opened> {
    let unpacked = container::unpack(file, dialect.member.as_deref())?;
    let head = unpacked.stream.head();
    if let Some((_, open)) = BINARY.iter().find(|(recognises, _)| recognises(head)) {
        return open(&unpacked.into_seekable(file)?, dialect);
    } else if let Some(problem) = foreign_format(head) {
        return Err(file.error(problem));
    }
    let input = TextBuffer::new(file, unpacked, dialect)?;
    if is_whole && !dialect.lines && json::may_be_table(input.bytes()) {
        return json::open_table(file, input, dialect);
    }
    open_text(input, dialect).map(|rows| Opened::Rows(rows.into()))
}

pub(super) fn open_text(input: TextBuffer, dialect: &Dialect) -> Result<Rows> {
    let text = input.bytes();
    if let Some((_, open)) = TEXT.iter().find(|(recognises, _)| recognises(text, dialect)) {
        return open(input, dialect);
    }
    match foreign_text(text).or_else(|| json::nameless_list(text).filter(|_| !dialect.no_header)) {
        Some(problem) => Err(input.file_error(problem)),
        None => delimited::open(input, dialect),
    }
}

/// Whether the file is text that is not packed, and so can be read before it has ended.
pub(super) fn is_plain_text(file: &InputFile) -> bool {
    container::unpack(file, None).is_ok_and(|unpacked| {
        let head = unpacked.stream.head();
        let is_binary =
            BINARY.iter().any(|(recognises, _)| recognises(head)) || foreign_format(head).is_some();
        !unpacked.was_packed && !is_binary
    })
}
