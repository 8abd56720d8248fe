//! A buffer of the next unread text of a file. It is refilled as rows are consumed, and grows to hold a long one.

use std::io::{self, Read};
use std::time::Duration;

use super::container::{self, PeekedStream, Unpacked};
use super::dialect::Dialect;
use super::encoding::{Decoder, Lookahead};
use super::file::{InputFile, ReadOffset, read_failure};
use super::limits::{ROW_LIMIT, row_too_long};
use super::pipe::{Pipe, Readiness};
use super::reread::RowPlace;
use crate::error::{Error, Result};

/// Small enough to stay in the processor's cache between being read and being parsed.
const USUAL_BYTES: usize = 256 << 10;
/// The longest row, its line ending, and the byte after a carriage return.
const MOST_BYTES: usize = ROW_LIMIT + 2;

pub(super) struct TextBuffer {
    file: String,
    decoder: Decoder,
    progress: ReadOffset,
    /// Only for a pipe that is still open.
    pipe: Option<Readiness>,
    /// The file, if it is whole and not packed, so that a part of it can be read again.
    pub plain_file: Option<InputFile>,
    buffer: Vec<u8>,
    start: usize,
    end: usize,
    line: u64,
    at_end: bool,
    /// Kept until the whole rows before it have been consumed.
    failure: Option<io::Error>,
}

impl TextBuffer {
    /// `unpacked` is the content of `file`.
    pub fn new(file: &InputFile, unpacked: Unpacked, dialect: &Dialect) -> Result<TextBuffer> {
        let decoder = Decoder::new(file, dialect, unpacked.stream, Lookahead::WholeFile)?;
        let input = TextBuffer::filled(file.name.clone(), decoder, unpacked.progress, None)?;
        Ok(TextBuffer { plain_file: (!unpacked.was_packed).then(|| file.clone()), ..input })
    }

    pub fn of_file(file: &InputFile, dialect: &Dialect) -> Result<TextBuffer> {
        TextBuffer::new(file, container::unpack(file, dialect.member.as_deref())?, dialect)
    }

    /// For a temporary file that another format has been converted to, which is always in UTF-8.
    pub fn of_converted(file: &InputFile, dialect: &Dialect) -> Result<TextBuffer> {
        TextBuffer::of_file(file, &Dialect { encoding: Some("utf-8".into()), ..dialect.clone() })
    }

    /// `first_lines` have been read from the pipe already.
    pub fn of_pipe(first_lines: &InputFile, pipe: Pipe, dialect: &Dialect) -> Result<TextBuffer> {
        let (readiness, stream) = (pipe.readiness(), PeekedStream::resuming(first_lines.contents()?, pipe));
        let decoder = Decoder::new(first_lines, dialect, stream, Lookahead::None)?;
        TextBuffer::filled(
            first_lines.name.clone(),
            decoder,
            first_lines.reader_at(0).progress(),
            Some(readiness),
        )
    }

    fn filled(
        file: String,
        decoder: Decoder,
        progress: ReadOffset,
        pipe: Option<Readiness>,
    ) -> Result<TextBuffer> {
        let (plain_file, buffer, at_end, failure) = (None, Vec::new(), false, None);
        let mut input = TextBuffer {
            file,
            decoder,
            progress,
            pipe,
            plain_file,
            buffer,
            start: 0,
            end: 0,
            line: 1,
            at_end,
            failure,
        };
        input.fill().map(|()| input)
    }

    #[inline]
    pub fn bytes(&self) -> &[u8] {
        &self.buffer[self.start..self.end]
    }

    /// Whether `bytes` reaches the proper end of the text.
    pub fn at_end(&self) -> bool {
        self.at_end
    }

    /// The line on which `bytes` starts.
    pub fn line(&self) -> u64 {
        self.line
    }

    pub fn decoder(&self) -> &Decoder {
        &self.decoder
    }

    pub fn position(&self) -> u64 {
        self.progress.offset()
    }

    /// Where the next `length` bytes lie in the [plain file](TextBuffer::plain_file), unless they have been converted.
    pub fn place_of_next(&self, length: usize) -> RowPlace {
        if self.plain_file.is_none() || !self.decoder.is_verbatim() {
            return 0..0;
        }
        let start = self.position() - self.bytes().len() as u64;
        start..start + length as u64
    }

    pub fn is_full(&self) -> bool {
        self.bytes().len() >= MOST_BYTES
    }

    /// Whether `fill` would bring more bytes, or find the end, without waiting for another program.
    pub fn can_grow(&self) -> bool {
        !self.at_end && !self.is_full() && self.failure.is_none() && !self.is_live()
    }

    pub fn is_live(&self) -> bool {
        self.pipe.is_some()
    }

    /// Whether all that has come down the pipe has been consumed.
    pub fn would_wait(&self) -> bool {
        let is_silent = |pipe: &Readiness| !pipe.within(Duration::ZERO);
        self.bytes().trim_ascii_start().is_empty() && self.pipe.as_ref().is_some_and(is_silent)
    }

    /// Moves past `length` bytes, which hold `lines` line endings.
    #[inline]
    pub fn consume(&mut self, length: usize, lines: u64) {
        self.start += length;
        self.line += lines;
    }

    /// Reads on, because the row at the start is incomplete. The bytes at least double, so that parsing that
    /// row afresh each time takes linear time in all.
    pub fn fill(&mut self) -> Result<()> {
        if self.is_full() {
            return Err(self.error(row_too_long()));
        }
        if let Some(failure) = self.failure.take() {
            return Err(read_failure(&self.file, Some(self.line), failure));
        }
        self.buffer.copy_within(self.start..self.end, 0);
        (self.start, self.end) = (0, self.end - self.start);
        let size = (2 * self.end).clamp(USUAL_BYTES, MOST_BYTES);
        self.buffer.reserve_exact(size.saturating_sub(self.buffer.len()));
        self.buffer.resize(size, 0);
        self.buffer.shrink_to(4 * size);
        while self.end < size && !self.at_end && self.failure.is_none() {
            match self.decoder.read(&mut self.buffer[self.end..]) {
                Ok(0) => self.at_end = true,
                Ok(count) => self.end += count,
                Err(error) => self.failure = Some(error),
            }
            if self.is_live() {
                break;
            }
        }
        Ok(())
    }

    /// The length of the first line with its ending; 0 at the end of the text.
    pub fn first_line(&mut self) -> Result<usize> {
        loop {
            match line_end(self.bytes(), 0, self.at_end) {
                Some(length) => return Ok(length),
                None => self.fill()?,
            }
        }
    }

    /// An error about the row at the start.
    pub fn error(&self, problem: impl Into<String>) -> Error {
        Error::input(&self.file, Some(self.line), problem)
    }

    pub fn file_error(&self, problem: impl Into<String>) -> Error {
        Error::input(&self.file, None, problem)
    }
}

/// The offset after the line that holds offset `from`, unless it takes more text to know.
#[inline]
pub(super) fn line_end(text: &[u8], from: usize, at_end: bool) -> Option<usize> {
    if text.get(from) == Some(&b'\n') {
        return Some(from + 1);
    }
    let Some(offset) = memchr::memchr2(b'\n', b'\r', &text[from..]) else {
        return at_end.then_some(text.len());
    };
    match text[from + offset..] {
        [b'\r', b'\n', ..] => Some(from + offset + 2),
        [b'\r'] if !at_end => None,
        _ => Some(from + offset + 1),
    }
}

/// Counts line endings: LF, CR, or CR and LF together.
pub(super) fn count_lines(text: &[u8]) -> u64 {
    memchr::memchr2_iter(b'\n', b'\r', text).filter(|&at| !text[at..].starts_with(b"\r\n")).count() as u64
}
