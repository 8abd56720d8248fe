//! The strings of a row's text, and the row with parts of them cut out.
//!
//! The text is one field, or the strings that a path leads to in a nested value. Offsets count through those strings as
//! if they were joined by a space. A cut is made in the value as it is written, so that no other byte of it changes.

use std::borrow::Cow;
use std::ops::Range;

use arrow_schema::{DataType, Field};

use crate::table::value::{
    Categories, Form, Note, Path, Typing, WholeRow, is_missing_word, json, listed_categories, map_leaves,
    prefixed_values, put_prefixed,
};

/// Where the rows of one header have their text.
#[derive(Clone)]
pub(super) struct TextField<'a> {
    pub column: usize,
    pub path: Path,
    pub typing: &'a Typing,
}

/// One string of a text.
pub(super) struct TextString<'r> {
    /// Where it starts in the text.
    pub offset: usize,
    pub text: Cow<'r, str>,
    /// If it is part of a nested value, its JSON, which is a slice of the field.
    json: Option<&'r str>,
}

/// The new contents of a field, and of its note if that has a payload.
pub(super) struct CutField {
    text: String,
    payload: Option<Vec<u8>>,
}

impl TextField<'_> {
    pub fn strings<'r>(&self, row: &'r WholeRow) -> Vec<TextString<'r>> {
        let field = &*row.fields[self.column];
        let values = match self.note(row).map(|note| note.form) {
            _ if !self.path.is_empty() => self.path.follow(field),
            Some(form) if form.is_literal() => vec![field],
            // A null, or a date or the like.
            Some(Form::Null | Form::ArrowString) => Vec::new(),
            None if *self.typing == Typing::Untyped && is_missing_word(field.as_bytes()) => Vec::new(),
            _ => return vec![TextString { offset: 0, text: field.into(), json: None }],
        };
        let mut strings: Vec<TextString> = Vec::new();
        for value in values {
            let mut tokens = json::tokens(value).peekable();
            while let Some(token) = tokens.next() {
                if token.starts_with('"') && tokens.peek() != Some(&":") {
                    let offset = strings.last().map_or(0, |last| last.offset + last.text.len() + 1);
                    strings.push(TextString { offset, text: json::decode(token), json: Some(token) });
                }
            }
        }
        strings
    }

    /// The field without these bytes of its text, which are in order and each within one string. `None` if one lies in a
    /// value that only looks like a string, such as a date.
    pub fn cut(&self, row: &WholeRow, strings: &[TextString], cuts: &[Range<usize>]) -> Option<CutField> {
        let (field, note) = (&*row.fields[self.column], self.note(row));
        let mut in_field = Vec::new();
        for string in strings {
            let own = &cuts[cuts.partition_point(|cut| cut.start < string.offset)..];
            let own = own.iter().take_while(|cut| cut.end <= string.offset + string.text.len());
            let own = own.map(|cut| cut.start - string.offset..cut.end - string.offset);
            match string.json {
                Some(json) => {
                    in_field.extend(as_written(json, json.as_ptr().addr() - field.as_ptr().addr(), own))
                }
                None => in_field.extend(own),
            }
        }
        let text = without(field, in_field);
        let payload = match (note, self.typing) {
            (Some(Note { form: Form::Written, payload, .. }), _) if self.path.is_empty() => {
                let written = str::from_utf8(payload).ok()?;
                Some(without(written, as_written(written, 0, cuts.iter().cloned())).into_bytes())
            }
            (Some(Note { form: Form::Written, .. }), _) => Some(serde_json::to_vec(&text).ok()?),
            (Some(Note { form: Form::ArrowLiteral, payload, .. }), Typing::Arrow(fields)) => {
                Some(rebuild(&fields[self.column], payload, field, &text)?)
            }
            (_, Typing::Arrow(fields)) if !holds_any_string(fields[self.column].data_type()) => return None,
            _ => None,
        };
        Some(CutField { text, payload })
    }

    pub fn replace<'r>(&self, row: &mut WholeRow<'r>, new: &'r CutField) {
        row.fields[self.column] = Cow::from(&new.text);
        match (row.notes.iter_mut().find(|note| self.is_own(note)), &new.payload) {
            (Some(note), Some(payload)) => note.payload = payload,
            // What is left is still a string, and not a missing value.
            (None, _) if is_missing_word(new.text.as_bytes()) => {
                row.notes.push(Note { column: self.column, form: Form::String, payload: &[] })
            }
            _ => {}
        }
    }

    /// What is left of a category is none of those that its column lists, and Polars would read it as null.
    pub fn allow_new_categories(&self, typing: &mut Typing) {
        let Typing::Arrow(fields) = typing else { return };
        let mut columns = fields.to_vec();
        let opened = map_leaves(&[columns[self.column].clone()].into(), &mut |_, leaf| {
            let mut categories = Categories::new(&leaf);
            categories.add(listed_categories(&leaf).unwrap_or_default());
            categories.is_incomplete = true;
            categories.attach_to(leaf)
        });
        columns[self.column] = opened[0].clone();
        *fields = columns.into();
    }

    fn note<'r>(&self, row: &WholeRow<'r>) -> Option<Note<'r>> {
        row.notes.iter().copied().find(|note| self.is_own(note))
    }

    fn is_own(&self, note: &Note) -> bool {
        note.column == self.column && note.form != Form::Late
    }
}

/// The text that the offsets count through.
pub(super) fn joined<'s>(strings: &'s [TextString]) -> Cow<'s, str> {
    match strings {
        [only] => Cow::from(&*only.text),
        _ => Vec::from_iter(strings.iter().map(|string| &*string.text)).join(" ").into(),
    }
}

/// The parts of the text between the cuts.
pub(super) fn remainders(
    text: &str,
    cuts: impl IntoIterator<Item = Range<usize>>,
) -> impl Iterator<Item = &str> {
    let cuts = cuts.into_iter().chain(std::iter::once(text.len()..text.len()));
    cuts.scan(0, |from, cut| Some(&text[std::mem::replace(from, cut.end)..cut.start]))
}

fn without(text: &str, cuts: impl IntoIterator<Item = Range<usize>>) -> String {
    remainders(text, cuts).collect()
}

/// Turns ranges of a JSON string's decoded text into ranges of the string as it is written, which starts at `offset`.
fn as_written(
    json: &str,
    offset: usize,
    ranges: impl Iterator<Item = Range<usize>>,
) -> impl Iterator<Item = Range<usize>> {
    // The place that has been reached in each. The opening quote is passed.
    let (mut written, mut decoded) = (1, 0);
    let mut advance_to = move |target: usize| {
        while decoded < target {
            let (length, decoded_length) = json.as_bytes().get(written..).map_or((0, 1), next_character);
            (written, decoded) = (written + length, decoded + decoded_length);
        }
        offset + written
    };
    ranges.map(move |range| advance_to(range.start)..advance_to(range.end))
}

/// The length of the escape or the plain byte that `json` starts with, as it is written and as UTF-8.
fn next_character(json: &[u8]) -> (usize, usize) {
    let decoded_length =
        |character: Option<char>| character.unwrap_or(char::REPLACEMENT_CHARACTER).len_utf8();
    json::unescape(json).map_or((1, 1), |(length, character)| (length, decoded_length(character)))
}

fn holds_any_string(kind: &DataType) -> bool {
    use DataType::*;
    match kind {
        Dictionary(_, entry) => holds_any_string(entry),
        _ => matches!(kind, Utf8 | LargeUtf8 | Utf8View | Binary | LargeBinary | BinaryView),
    }
}

/// The bytes of an Arrow value whose JSON was `old` and is now `new`. The two differ only within strings.
fn rebuild(field: &Field, value: &[u8], old: &str, new: &str) -> Option<Vec<u8>> {
    if old == new {
        return Some(value.into());
    }
    let kind = match field.data_type() {
        DataType::Dictionary(_, entry) => entry,
        kind => kind,
    };
    if holds_any_string(kind) {
        // A string of the JSON extension type is spelt as itself, and bytes that are not UTF-8 in hexadecimal.
        let text = if json::is_nested(new) { new.into() } else { json::decode(new) };
        return str::from_utf8(value).is_ok().then(|| text.as_bytes().into());
    }
    let (old, new, mut rebuilt) = (json::parts(old).ok()?, json::parts(new).ok()?, Vec::new());
    for (position, (part, (old, new))) in prefixed_values(value).zip(old.iter().zip(&new)).enumerate() {
        let rebuild_as = |field: &Field, part: &[u8]| rebuild(field, part, old.value, new.value);
        let part = match (kind, part) {
            (_, None) => None,
            (DataType::Struct(fields), Some(part)) => Some(rebuild_as(&fields[position], part)?),
            (
                DataType::List(item) | DataType::LargeList(item) | DataType::FixedSizeList(item, _),
                Some(part),
            ) => Some(rebuild_as(item, part)?),
            (DataType::Map(entry, _), Some(part)) => {
                let (DataType::Struct(fields), mut pair) = (entry.data_type(), prefixed_values(part)) else {
                    return None;
                };
                let mut entry = Vec::new();
                put_prefixed(pair.next()?, &mut entry);
                match pair.next()? {
                    Some(value) => put_prefixed(Some(&rebuild_as(&fields[1], value)?), &mut entry),
                    None => put_prefixed(None, &mut entry),
                }
                Some(entry)
            }
            _ => return None,
        };
        put_prefixed(part.as_deref(), &mut rebuilt);
    }
    Some(rebuilt)
}
