//! JSON Lines, and JSON arrays of objects. The columns are the keys of the first objects; later keys are kept in notes.

use std::collections::HashMap;
use std::ops::Range;

use super::scan::{element_end, list_end};
use crate::error::Result;
use crate::table::input::batch::FieldBuffer;
use crate::table::input::columns::{list, match_path};
use crate::table::input::dialect::Dialect;
use crate::table::input::limits::{COLUMN_LIMIT, too_deep};
use crate::table::input::rows::{BadRow, InputFormat, RowReader, Rows, Step};
use crate::table::input::text_buffer::{TextBuffer, count_lines, line_end};
use crate::table::value::json::{self, Part};
use crate::table::value::{DEPTH_LIMIT, Form, Typing};

/// How much text is searched for keys: usually, and while an expected one is missing.
const SAMPLE_BYTES: usize = 1 << 20;
const LONG_SAMPLE_BYTES: usize = 16 << 20;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Framing {
    Lines,
    Array,
}

pub(in crate::table::input) fn recognises(text: &[u8], _: &Dialect) -> bool {
    framing_of(text).is_some()
}

/// How a text that starts with these bytes holds its objects, if it is JSON.
fn framing_of(text: &[u8]) -> Option<Framing> {
    let mut text = text.trim_ascii_start();
    // A comment or a code fence is a bad row of a JSON file, not the header of a CSV file.
    while [&b"//"[..], b"#", b"```"].iter().any(|mark| text.starts_with(mark)) {
        text = text[line_end(text, 0, true)?..].trim_ascii_start();
    }
    let (first, rest) = text.split_first()?;
    match (first, rest.trim_ascii_start().first()?) {
        (b'{', b'"' | b'}') => Some(Framing::Lines),
        (b'[', b'{') => Some(Framing::Array),
        _ => None,
    }
}

/// The problem, if the text is one list of lists or of strings. As CSV it would be a header without rows.
pub(in crate::table::input) fn nameless_list(text: &[u8]) -> Option<String> {
    let inside = text.trim_ascii().strip_prefix(b"[")?.trim_ascii_start();
    let is_all = list_end(inside).is_none_or(|end| end + 1 == inside.len());
    (matches!(inside, [b'[' | b'"', ..]) && is_all).then(|| {
        "this is a JSON list whose values have no names; write objects, as pandas does with orient=\"records\"".into()
    })
}

pub(in crate::table::input) fn open(input: TextBuffer, dialect: &Dialect) -> Result<Rows> {
    let framing = framing_of(input.bytes()).unwrap_or(Framing::Lines);
    open_framed(input, framing, &dialect.expected)
}

pub(super) fn open_lines(input: TextBuffer, dialect: &Dialect) -> Result<Rows> {
    open_framed(input, Framing::Lines, &dialect.expected)
}

fn open_framed(mut input: TextBuffer, framing: Framing, expected: &[String]) -> Result<Rows> {
    if framing == Framing::Array {
        let start = memchr::memchr(b'[', input.bytes()).map_or(0, |bracket| bracket + 1);
        input.consume(start, count_lines(&input.bytes()[..start]));
    }
    let mut keys = Keys::default();
    let mut searched = 0;
    loop {
        while let Some(item) = framing.next_item(&input.bytes()[searched..], input.at_end()) {
            let text = String::from_utf8_lossy(&input.bytes()[searched..][item.value]);
            members(&text).iter().flatten().for_each(|member| keys.add(&json::decode(member.key)));
            searched += item.length;
            if item.is_last || keys.names.len() > COLUMN_LIMIT {
                break;
            }
        }
        let has_all = expected.iter().all(|name| match_path(&keys.names, name).is_some());
        let enough = if has_all { SAMPLE_BYTES } else { LONG_SAMPLE_BYTES };
        if keys.names.len() > COLUMN_LIMIT {
            return Err(
                input.error(format!("the objects are over the limit of {COLUMN_LIMIT} keys; keep fewer"))
            );
        } else if searched > 0 && (input.bytes().len() >= enough || !input.can_grow()) || input.at_end() {
            break;
        }
        input.fill()?;
    }
    if keys.names.is_empty() {
        return Err(input.error("no line holds a whole JSON object with keys; write one object a line"));
    }
    let (header, values) = (keys.names.clone(), Values::default());
    Ok(Rows::with_header(
        JsonReader { input, framing, keys, values, closed: false },
        InputFormat::Json,
        header,
    )
    .typed(Typing::Json, Default::default()))
}

/// A line, or an element of the array with the comma or bracket after it.
struct Item {
    value: Range<usize>,
    length: usize,
    is_last: bool,
}

impl Framing {
    fn next_item(self, text: &[u8], at_end: bool) -> Option<Item> {
        let (end, length, is_last) = match self {
            Framing::Lines => {
                line_end(text, 0, at_end).filter(|&end| end > 0).map(|end| (end, end, false))?
            }
            Framing::Array => element_end(text).map(|end| (end, end + 1, text[end] == b']'))?,
        };
        let start = end - text[..end].trim_ascii_start().len();
        Some(Item { value: start..start + text[start..end].trim_ascii_end().len(), length, is_last })
    }
}

#[derive(Default)]
struct Keys {
    names: Vec<String>,
    columns: HashMap<String, usize, foldhash::fast::RandomState>,
}

impl Keys {
    fn add(&mut self, key: &str) {
        if !self.columns.contains_key(key) {
            self.columns.insert(key.to_owned(), self.names.len());
            self.names.push(key.to_owned());
        }
    }
}

/// The values of one object, until they are put in the order of the columns.
#[derive(Default)]
struct Values {
    text: String,
    /// For each column, where in `text` its value is.
    places: Vec<Option<Range<usize>>>,
}

struct JsonReader {
    input: TextBuffer,
    framing: Framing,
    keys: Keys,
    values: Values,
    /// The array's closing bracket has been read.
    closed: bool,
}

impl RowReader for JsonReader {
    fn step(&mut self, buffer: &mut FieldBuffer) -> Result<Step> {
        loop {
            let (text, at_end) = (self.input.bytes(), self.input.at_end());
            if self.closed && !text.trim_ascii().is_empty() {
                return Err(self
                    .input
                    .error("there is more after the JSON array; put all the objects in one"));
            }
            let Some(item) = self.framing.next_item(text, at_end) else {
                if !at_end {
                    self.input.fill()?;
                    continue;
                } else if self.framing == Framing::Array && !self.closed {
                    return Err(self
                        .input
                        .error("the JSON array is never closed, so the file seems truncated; complete it"));
                }
                return Ok(Step::End);
            };
            let line = self.input.line() + count_lines(&text[..item.value.start]);
            let lines = if self.framing == Framing::Lines { 1 } else { count_lines(&text[..item.length]) };
            let raw = &text[item.value];
            let step = match simdutf8::basic::from_utf8(raw) {
                Ok("") => Step::Blank,
                Ok(object) => match append(object, &self.keys, &mut self.values, buffer) {
                    Ok(()) => Step::Row { line, may_be_cut: false },
                    Err(problem) => Step::Bad(BadRow::new(line, problem, raw)),
                },
                Err(_) => Step::Bad(BadRow::new(line, self.input.decoder().undecodable(), raw)),
            };
            self.closed = item.is_last;
            self.input.consume(item.length, lines);
            return Ok(step);
        }
    }

    fn input(&self) -> Option<&TextBuffer> {
        Some(&self.input)
    }
}

/// Appends an object's values: strings decoded, null as nothing, and the rest as written.
fn append(object: &str, keys: &Keys, values: &mut Values, buffer: &mut FieldBuffer) -> Result<(), String> {
    let (first, Values { text, places }) = (buffer.len(), values);
    text.clear();
    places.clear();
    places.resize(keys.names.len(), None);
    for Part { key, value } in members(object)? {
        if json::is_nested(value) && json::depth(value) > DEPTH_LIMIT {
            return Err(too_deep());
        }
        let name = json::decode(key);
        let Some(&column) = keys.columns.get(name.as_ref()) else {
            buffer.note(first, Form::Late, [key, ":", value].concat().as_bytes());
            continue;
        };
        let start = text.len();
        let form = match value {
            "null" => Form::Null,
            _ if value.starts_with('"') => {
                if json::decode_into(value, text) {
                    Form::String
                } else {
                    Form::Written
                }
            }
            _ => {
                text.push_str(value);
                Form::Literal
            }
        };
        buffer.note(first + column, form, if form == Form::Written { value.as_bytes() } else { &[] });
        if places[column].replace(start..text.len()).is_some() {
            return Err(format!("the object has the key {} twice; remove one", list(&[name])));
        }
    }
    places.iter().for_each(|place| buffer.push(&text.as_bytes()[place.clone().unwrap_or_default()]));
    Ok(())
}

fn members(object: &str) -> Result<Vec<Part<'_>>, String> {
    let cause = match json::parts(object) {
        Ok(members) if object.starts_with('{') => return Ok(members),
        Ok(_) => "it is a list".into(),
        Err(error) => error.to_string(),
    };
    let cause = cause.split(" at line ").next().unwrap_or_default().chars().take(120).collect::<String>();
    Err(format!("the row is not a valid JSON object ({cause}); mend it, keeping one whole object to a line"))
}
