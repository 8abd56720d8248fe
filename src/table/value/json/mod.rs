//! Parses and writes JSON without converting it: a value stays a slice of its text, so no digit is lost. Python's `NaN`,
//! `Infinity` and lone surrogates are accepted.

mod strings;

use std::fmt;

use serde::de::{Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;

pub(crate) use self::strings::{decode, decode_into, string_end, unescape, write_string};
use self::strings::{valid_string_end, write_escaping};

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
    if let Some(members) = valid_members(value) {
        return Ok(members);
    }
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

/// The members of a valid object that has some. Most bytes of a row are in its strings, and this passes over them several
/// times as fast as serde does. `None` leaves the text to serde, which also says what is wrong with it.
fn valid_members(mut rest: &str) -> Option<Vec<Part<'_>>> {
    fn after(text: &str, mark: char) -> Option<&str> {
        let is_space = |character| matches!(character, ' ' | '\t' | '\n' | '\r');
        Some(text.trim_start_matches(is_space).strip_prefix(mark)?.trim_start_matches(is_space))
    }
    let mut members = Vec::with_capacity(8);
    rest = after(rest, '{')?;
    loop {
        let key = &rest[..valid_string_end(rest.as_bytes())?];
        rest = after(&rest[key.len()..], ':')?;
        let value = match valid_string_end(rest.as_bytes()) {
            Some(end) => &rest[..end],
            None => <&RawValue>::deserialize(&mut serde_json::Deserializer::from_str(rest)).ok()?.get(),
        };
        members.push(Part { key, value });
        match after(&rest[value.len()..], ',') {
            Some(next) => rest = next,
            None => return after(&rest[value.len()..], '}')?.is_empty().then_some(members),
        }
    }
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

pub(crate) fn depth(value: &str) -> usize {
    let step = |token| match token {
        "{" | "[" => 1,
        "}" | "]" => -1,
        _ => 0,
    };
    tokens(value).fold((0, 0), |(now, most), token| (now + step(token), most.max(now))).1 as usize
}

/// Writes JSON on one line, without needless spaces.
pub(crate) fn write_compact(value: &str, out: &mut Vec<u8>) {
    tokens(value).for_each(|token| write_escaping(token, false, out));
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { cases: 2000, rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        /// One piece of a valid object is replaced, which leaves some of them valid.
        #[test]
        fn the_quick_parser_takes_just_the_objects_that_serde_takes(
            place in 0..15_usize,
            piece in r#"[ \t\x0c,:{}\[\]1e-]{0,2}|"(a{15}|é|\\|"|u|d83d|00e9|n|\x01){0,6}"|null|1\.5"#,
        ) {
            let mut pieces = [" ", "{", r#""a""#, ":", r#""b\n""#, " ", ",", r#""c""#, " ", ":", "[", "1", "]", "}", ""];
            pieces[place] = &piece;
            let object = pieces.concat();
            let pairs = |parts: Vec<Part>| Vec::from_iter(parts.iter().map(|it| [it.key, it.value].map(String::from)));
            let expected = strict_parts(&object).ok().filter(|_| object.trim_start().starts_with('{'));
            prop_assert_eq!(valid_members(&object).map(pairs), expected.map(pairs));
        }
    }
}
