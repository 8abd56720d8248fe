//! A step's input and output.

use std::fmt;
use std::io::{BufRead, Write};
use std::str::FromStr;

use crate::error::{Error, IoContext, Result};

pub(super) struct Lines<'a> {
    input: &'a mut dyn BufRead,
    output: &'a mut dyn Write,
    /// Read, and not yet taken.
    ahead: Option<String>,
}

impl<'a> Lines<'a> {
    pub fn new(input: &'a mut dyn BufRead, output: &'a mut dyn Write) -> Lines<'a> {
        Lines { input, output, ahead: None }
    }

    /// Spark's strings need not be UTF-8, so other bytes become U+FFFD.
    pub fn next(&mut self) -> Result<Option<String>> {
        if self.ahead.is_some() {
            return Ok(self.ahead.take());
        }
        let mut bytes = Vec::new();
        if self.input.read_until(b'\n', &mut bytes).doing("read", "standard input")? == 0 {
            return Ok(None);
        }
        bytes.pop_if(|last| *last == b'\n');
        Ok(Some(
            String::from_utf8(bytes).unwrap_or_else(|bad| String::from_utf8_lossy(bad.as_bytes()).into()),
        ))
    }

    /// The next line, which is left to be taken.
    pub fn peek(&mut self) -> Result<Option<&str>> {
        self.ahead = self.next()?;
        Ok(self.ahead.as_deref())
    }

    /// The first field of the next line.
    pub fn next_group(&mut self) -> Result<Option<String>> {
        Ok(self.peek()?.map(|line| first_field(line).into()))
    }

    /// The next line, if `group` is its first field.
    pub fn next_in(&mut self, group: &str) -> Result<Option<String>> {
        self.ahead = self.next()?;
        Ok(self.ahead.take_if(|line| first_field(line) == group))
    }

    pub fn write(&mut self, line: fmt::Arguments) -> Result<()> {
        writeln!(self.output, "{line}").doing("write", "standard output")
    }
}

fn first_field(line: &str) -> &str {
    line.split_once('\t').map_or(line, |(first, _)| first)
}

/// The last may hold tabs.
pub(super) fn fields<const N: usize>(line: &str) -> Result<[&str; N]> {
    Vec::from_iter(line.splitn(N, '\t')).try_into().map_err(|_| malformed(line))
}

pub(super) fn number<T: FromStr>(field: &str) -> Result<T> {
    field.parse().map_err(|_| malformed(field))
}

pub(super) fn bytes(field: &str) -> Result<Vec<u8>> {
    hex::decode(field).map_err(|_| malformed(field))
}

pub(super) fn malformed(part: &str) -> Error {
    let start: String = part.chars().take(60).collect();
    Error::input(
        "standard input",
        None,
        format!("{start:?} is not what this step reads; use the Spark job of this release"),
    )
}

/// A text as one field. To the analysis, all white space is the same.
pub(super) fn flattened(text: &str) -> String {
    text.replace(['\t', '\n', '\r'], " ")
}

pub(super) fn joined(numbers: impl Iterator<Item = impl itoa::Integer>) -> String {
    let (mut list, mut digits) = (String::new(), itoa::Buffer::new());
    numbers.for_each(|number| list.extend([digits.format(number), ","]));
    list.pop();
    list
}
