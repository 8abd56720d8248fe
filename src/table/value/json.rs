//! Parses and writes JSON without converting it: a value stays a slice of its text, so no digit is lost. Python's `NaN`,
//! `Infinity` and lone surrogates are accepted.

use std::borrow::Cow;
use std::fmt;

use serde::de::{Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;

use crate::support::wording::is_unprintable;

/// A member of an object, or an element of a list.
pub(crate) struct Part<'a> {
    /// With its quotes; empty in a list.
    pub key: &'a str,
    pub value: &'a str,
}

pub(crate) fn is_nested(value: &str) -> bool {
    value.starts_with(['{', '['])
}

/// The parts of an object or a list, in the order written.
pub(crate) fn parts(value: &str) -> serde_json::Result<Vec<Part<'_>>> {
    strict_parts(value).or_else(|error| {
        // Numbers of the same length stand in for what serde refuses, and the slices are then taken from the original.
        let mut masked = value.to_owned();
        for token in tokens(value).filter(|token| matches!(*token, "NaN" | "Infinity" | "-Infinity")) {
            let start = offset(value, token);
            masked.replace_range(start..start + token.len(), &"1".repeat(token.len()));
        }
        if masked == value {
            return Err(error);
        }
        let original =
            |part: &str| if part.is_empty() { "" } else { &value[offset(&masked, part)..][..part.len()] };
        Ok(strict_parts(&masked)?
            .iter()
            .map(|it| Part { key: original(it.key), value: original(it.value) })
            .collect())
    })
}

fn offset(whole: &str, part: &str) -> usize {
    part.as_ptr().addr() - whole.as_ptr().addr()
}

fn strict_parts(value: &str) -> serde_json::Result<Vec<Part<'_>>> {
    struct InOrder;
    impl<'a> Visitor<'a> for InOrder {
        type Value = Vec<Part<'a>>;

        fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
            formatter.write_str("an object")
        }

        fn visit_map<M: MapAccess<'a>>(self, mut map: M) -> Result<Self::Value, M::Error> {
            let next = || map.next_entry::<&RawValue, &RawValue>().transpose();
            std::iter::from_fn(next)
                .map(|it| it.map(|(key, value)| Part { key: key.get(), value: value.get() }))
                .collect()
        }

        fn visit_seq<S: SeqAccess<'a>>(self, mut list: S) -> Result<Self::Value, S::Error> {
            let next = || list.next_element::<&RawValue>().transpose();
            std::iter::from_fn(next).map(|it| it.map(|value| Part { key: "", value: value.get() })).collect()
        }
    }
    let mut deserializer = serde_json::Deserializer::from_str(value);
    let parts = deserializer.deserialize_any(InOrder)?;
    deserializer.end().map(|()| parts)
}

/// The strings, with their quotes, and the bare words and marks of a JSON text.
pub(crate) fn tokens(mut text: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        text = text.trim_ascii_start();
        let is_mark = |byte: &u8| b"{}[],:\"".contains(byte) || byte.is_ascii_whitespace();
        let length = match text.as_bytes() {
            [] => return None,
            [b'"', ..] => string_end(text.as_bytes()).unwrap_or(text.len()),
            bytes => bytes.iter().position(is_mark).unwrap_or(bytes.len()).max(1),
        };
        let token;
        (token, text) = text.split_at(length);
        Some(token)
    })
}

/// The length of the string that a text starts with.
pub(crate) fn string_end(text: &[u8]) -> Option<usize> {
    let mut at = 1;
    loop {
        at += memchr::memchr2(b'"', b'\\', text.get(at..)?)?;
        if text[at] == b'"' {
            return Some(at + 1);
        }
        at += 2;
    }
}

pub(crate) fn depth(value: &str) -> usize {
    let step = |token| match token {
        "{" | "[" => 1,
        "}" | "]" => -1,
        _ => 0,
    };
    tokens(value).fold((0, 0), |(now, most), token| (now + step(token), most.max(now))).1 as usize
}

/// A string's text. Each lone surrogate becomes U+FFFD.
pub(crate) fn decode(string: &str) -> Cow<'_, str> {
    decode_exactly(string).unwrap_or_else(Cow::Owned)
}

/// The error has the text of a string that is not Unicode.
pub(crate) fn decode_exactly(string: &str) -> Result<Cow<'_, str>, String> {
    struct Bytes;
    impl Visitor<'_> for Bytes {
        type Value = Vec<u8>;

        fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
            formatter.write_str("a string")
        }

        fn visit_bytes<E>(self, bytes: &[u8]) -> Result<Vec<u8>, E> {
            Ok(bytes.into())
        }
    }
    if memchr::memchr(b'\\', string.as_bytes()).is_none() {
        return Ok(string.get(1..string.len().saturating_sub(1)).unwrap_or_default().into());
    }
    // As bytes, a lone surrogate is let through in three, of which the first is 0xED.
    let bytes = serde_json::Deserializer::from_str(string).deserialize_bytes(Bytes).unwrap_or_default();
    String::from_utf8(bytes).map(Cow::Owned).map_err(|error| {
        let chunks = error.as_bytes().utf8_chunks();
        chunks.flat_map(|it| [it.valid(), if it.invalid() == [0xED] { "\u{fffd}" } else { "" }]).collect()
    })
}

/// Escapes more than JSON requires: also what a terminal would obey, or a reader would take for the end of a line.
pub(crate) fn write_string(text: &str, out: &mut Vec<u8>) {
    out.push(b'"');
    write_escaping(text, |character| matches!(character, '"' | '\\'), out);
    out.push(b'"');
}

/// Writes JSON on one line, without needless spaces.
pub(crate) fn write_compact(value: &str, out: &mut Vec<u8>) {
    tokens(value).for_each(|token| write_escaping(token, |_| false, out));
}

fn write_escaping(text: &str, also: impl Fn(char) -> bool, out: &mut Vec<u8>) {
    let mut done = 0;
    for (at, character) in text.char_indices().filter(|&(_, c)| also(c) || is_unprintable(c)) {
        out.extend_from_slice(&text.as_bytes()[done..at]);
        match character {
            '"' | '\\' => out.extend_from_slice(&[b'\\', character as u8]),
            '\n' => out.extend_from_slice(b"\\n"),
            '\r' => out.extend_from_slice(b"\\r"),
            '\t' => out.extend_from_slice(b"\\t"),
            _ => out.extend_from_slice(format!("\\u{:04x}", u32::from(character)).as_bytes()),
        }
        done = at + character.len_utf8();
    }
    out.extend_from_slice(&text.as_bytes()[done..]);
}
