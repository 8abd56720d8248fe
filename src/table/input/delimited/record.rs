//! Splits one record into fields, by RFC 4180. Unlike a lenient parser, it reports a quote out of place, and
//! where that quote opened, so that the rows after it can be saved.

use memchr::memchr3;

use crate::table::input::batch::FieldBuffer;
use crate::table::input::text_buffer::line_end;
use crate::table::value::{Form, is_missing_word};

#[derive(Clone, Copy, Debug)]
pub(super) struct Syntax {
    /// None in a file of one column.
    pub delimiter: Option<u8>,
    /// Spaces before a field are layout, not text.
    pub spaced: bool,
    pub most_fields: usize,
    /// The text was made from a sheet: strings have quotes, numbers and dates have none, and a record is a line.
    pub is_typed: bool,
}

pub(super) enum Parsed {
    Record(Record),
    /// The first `length` bytes, which are whole lines, cannot be a record.
    Broken {
        fault: Fault,
        length: usize,
    },
    /// The text ends within the record, perhaps in the quotes that opened at this offset.
    Incomplete {
        open_quote: Option<usize>,
    },
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Record {
    /// With the line ending.
    pub length: usize,
    pub terminated: bool,
    /// Line breaks within quotes.
    pub breaks: u64,
    /// The offset of the first quote that encloses a line break.
    pub multiline_quote: Option<usize>,
    /// Some field follows its delimiter without a space.
    pub has_unspaced_field: bool,
    /// Some field follows its delimiter with one.
    pub has_spaced_field: bool,
    /// Some field starts with a quote that is part of its text: `"Jaws" again`.
    pub literal_quotes: bool,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Fault {
    UnclosedQuote,
    StrayQuote,
    TooManyFields,
}

/// Appends the fields of the first record of `text` to `cells`. `at_end` says that no more text will come.
pub(super) fn parse(text: &[u8], at_end: bool, syntax: Syntax, buffer: &mut FieldBuffer) -> Parsed {
    let delimiter = syntax.delimiter.unwrap_or(b'\n');
    let ends_field = |byte: u8| byte == delimiter || byte == b'\n' || byte == b'\r';
    let skip_spaces =
        |from: usize| from + text[from..].iter().take_while(|&&b| b == b' ' && b != delimiter).count();
    let unquoted_end =
        |from: usize| memchr3(delimiter, b'\n', b'\r', &text[from..]).map_or(text.len(), |n| from + n);
    let broken = |fault, from| match line_end(text, from, at_end) {
        Some(length) => Parsed::Broken { fault, length },
        None => Parsed::Incomplete { open_quote: None },
    };
    let first = buffer.len();
    let mut record = Record::default();
    let mut at = 0;
    loop {
        if syntax.spaced {
            at = skip_spaces(at);
        }
        let (start, field) = (at, buffer.len());
        if text.get(start) == Some(&b'"') {
            let Some((closed, breaks)) = unquote(text, start, buffer) else {
                let incomplete = Parsed::Incomplete { open_quote: Some(start) };
                return if at_end { broken(Fault::UnclosedQuote, start) } else { incomplete };
            };
            at = skip_spaces(closed);
            if text.get(at).is_none_or(|&byte| ends_field(byte)) {
                let breaks = if syntax.is_typed { 0 } else { breaks };
                if syntax.is_typed || (closed - start <= 6 && is_missing_word(buffer.get(field))) {
                    buffer.note(field, Form::String, &[]);
                }
                record.breaks += breaks;
                record.multiline_quote = record.multiline_quote.or((breaks > 0).then_some(start));
            } else if breaks > 0 {
                return broken(Fault::UnclosedQuote, start);
            } else {
                at = unquoted_end(start);
                if at < closed || memchr::memchr_iter(b'"', &text[start..at]).count() % 2 == 1 {
                    return broken(Fault::StrayQuote, start);
                }
                record.literal_quotes = true;
                buffer.truncate(field);
                buffer.push(&text[start..at]);
            }
        } else {
            at = unquoted_end(start);
            buffer.push(&text[start..at]);
            if syntax.is_typed {
                match &text[start..at] {
                    [] => buffer.note(field, Form::Null, &[]),
                    value if is_moment(value) => {
                        buffer.note(field, Form::Written, &[b"\"", value, b"\""].concat())
                    }
                    _ => buffer.note(field, Form::Literal, &[]),
                }
            }
        }
        if text.get(at).is_none_or(|&byte| byte == b'\n' || byte == b'\r') {
            return match line_end(text, at, at_end) {
                Some(length) => Parsed::Record(Record { length, terminated: length > at, ..record }),
                None => Parsed::Incomplete { open_quote: None },
            };
        }
        if buffer.len() - first == syntax.most_fields {
            return broken(Fault::TooManyFields, record.multiline_quote.unwrap_or(at));
        }
        at += 1;
        record.has_spaced_field |= text.get(at) == Some(&b' ');
        record.has_unspaced_field |= text.get(at).is_some_and(|&byte| byte != b' ' && !ends_field(byte));
    }
}

/// Whether a field of a sheet that has no quotes is a date or a time, and not a number or a boolean.
fn is_moment(field: &[u8]) -> bool {
    field.contains(&b':') || (field.get(4) == Some(&b'-') && !field.contains(&b'e'))
}

/// Appends the field whose quote is at `open`. Gives the offset after its closing quote, and its line breaks.
#[inline]
fn unquote(text: &[u8], open: usize, buffer: &mut FieldBuffer) -> Option<(usize, u64)> {
    let (mut copied, mut at, mut breaks) = (open + 1, open + 1, 0);
    loop {
        at += memchr3(b'"', b'\n', b'\r', &text[at..])?;
        match text[at..] {
            [b'"', b'"', ..] => {
                buffer.extend(&text[copied..=at]);
                at += 2;
                copied = at;
            }
            [b'"', ..] => {
                buffer.push(&text[copied..at]);
                return Some((at + 1, breaks));
            }
            [b'\r', b'\n', ..] => at += 1,
            _ => (at, breaks) = (at + 1, breaks + 1),
        }
    }
}

/// Whether a record holds only white space and delimiters, as a spreadsheet writes an empty row.
/// DOS programs end a file with the byte 0x1A.
#[inline]
pub(super) fn is_blank(raw: &[u8], delimiter: Option<u8>) -> bool {
    raw.iter().all(|&byte| byte.is_ascii_whitespace() || byte == 0x1A || Some(byte) == delimiter)
}
