//! A vector as text, which is how it travels through rows and lies in the store.
//!
//! It has two spellings. One is a list of decimals, as CSV and JSON have it. The other is *packed*: the name of the
//! elements' type, a colon, and their little-endian bytes in Base64. Vectors from Arrow and NumPy are packed, because
//! writing and reading decimals would take longer than all the rest of a job. Both spellings are part of the format.

use std::borrow::Cow;

use base64::Engine;
use base64::prelude::BASE64_STANDARD_NO_PAD;
use half::f16;

use super::wording::excerpt;

/// In an index of vectors, a document's stored text is the text that is shown, this character, and the vector. Neither
/// spelling of a vector has the character.
pub(crate) const SEPARATOR: char = '\0';

/// The shown text and the vector of such a stored text. Either may be empty, and a vector alone needs no separator.
pub(crate) fn split(stored: &str) -> (&str, &str) {
    match memchr::memrchr(SEPARATOR as u8, stored.as_bytes()) {
        Some(at) => (&stored[..at], &stored[at + 1..]),
        None => ("", stored),
    }
}

/// The type of a packed vector's elements.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Element {
    Int8,
    Float16,
    Float32,
    Float64,
}

impl Element {
    const ALL: [Element; 4] = [Element::Int8, Element::Float16, Element::Float32, Element::Float64];

    fn prefix(self) -> &'static str {
        ["i8:", "f16:", "f32:", "f64:"][self as usize]
    }

    /// In bytes.
    pub fn width(self) -> usize {
        1 << self as usize
    }

    /// The packed spelling of the vector that has these bytes.
    pub fn pack(self, bytes: &[u8]) -> String {
        let mut text = self.prefix().to_owned();
        BASE64_STANDARD_NO_PAD.encode_string(bytes, &mut text);
        text
    }

    fn numbers(self, bytes: &[u8]) -> Vec<f64> {
        fn each<const WIDTH: usize>(bytes: &[u8], number: impl Fn([u8; WIDTH]) -> f64) -> Vec<f64> {
            bytes.as_chunks().0.iter().map(|&element| number(element)).collect()
        }
        match self {
            Element::Int8 => each(bytes, |it| i8::from_le_bytes(it).into()),
            Element::Float16 => each(bytes, |it| f16::from_le_bytes(it).to_f64_const()),
            Element::Float32 => each(bytes, |it| f32::from_le_bytes(it).into()),
            Element::Float64 => each(bytes, f64::from_le_bytes),
        }
    }
}

/// The type and the bytes of a packed vector's elements. `None` for any other text.
pub(crate) fn unpack(text: &str) -> Option<(Element, Vec<u8>)> {
    let element = Element::ALL.into_iter().find(|element| text.starts_with(element.prefix()))?;
    let bytes = BASE64_STANDARD_NO_PAD.decode(&text[element.prefix().len()..]).ok()?;
    bytes.len().is_multiple_of(element.width()).then_some((element, bytes))
}

/// A packed vector as a list in JSON, and any other text as it is.
pub(crate) fn readable(text: &str) -> Cow<'_, str> {
    let Some((element, bytes)) = unpack(text) else { return text.into() };
    let spell = |number: f64| match element {
        Element::Int8 => number.to_string(),
        Element::Float16 | Element::Float32 => format!("{:?}", number as f32),
        Element::Float64 => format!("{number:?}"),
    };
    format!("[{}]", Vec::from_iter(element.numbers(&bytes).into_iter().map(spell)).join(",")).into()
}

/// The numbers of a vector in either spelling: one at least, and all finite. An error says what is wrong, and the remedy.
pub(crate) fn parse(text: &str) -> Result<Vec<f64>, String> {
    let numbers = match unpack(text) {
        Some((element, bytes)) => element.numbers(&bytes),
        None => parse_list(text)?,
    };
    if numbers.is_empty() {
        return Err("the vector has no numbers; use a null for a row that has no vector".into());
    }
    // A loop with no early exit is vectorised.
    if numbers.iter().fold(true, |all, number| all & number.is_finite()) {
        return Ok(numbers);
    }
    let place = numbers.iter().position(|number| !number.is_finite()).unwrap_or(0);
    Err(format!(
        "number {} of the vector is {}; compute the vector again, or use a null in its place",
        place + 1,
        numbers[place]
    ))
}

/// Besides JSON, it takes what Python and PostgreSQL print: other brackets, spaces for commas, and `np.float32(0.5)`.
fn parse_list(text: &str) -> Result<Vec<f64>, String> {
    let within = |(open, close)| text.trim().strip_prefix(open)?.strip_suffix(close);
    let Some(inside) = [('[', ']'), ('(', ')'), ('{', '}')].into_iter().find_map(within) else {
        return Err(format!("\"{}\" is no vector; write one as [0.1, -0.2]", excerpt(text, 40)));
    };
    let number = |(place, word): (usize, &str)| {
        let unwrapped = word.strip_prefix("np.").and_then(|call| call.split_once('(')?.1.strip_suffix(')'));
        unwrapped.unwrap_or(word).parse().map_err(|_| match word {
            "..." => {
                "the vector was shortened with \"...\" when it was written; save it as Parquet or .npy".into()
            }
            _ => format!(
                "number {} of the vector is \"{}\"; write only numbers, without quotes, as in [0.1, -0.2]",
                place + 1,
                excerpt(word.trim_matches('"'), 40)
            ),
        })
    };
    let mut words = Vec::new();
    for part in inside.split(',') {
        let count = words.len();
        words.extend(part.split_ascii_whitespace());
        // A gap between commas is reported, since skipping it would shift the later numbers.
        words.extend((words.len() == count && part.len() < inside.len()).then_some(""));
    }
    words.into_iter().enumerate().map(number).collect()
}

/// Refuses a vector whose length is not that of the others.
pub(crate) fn check_length(length: usize, expected: usize) -> Result<(), String> {
    if length == expected {
        return Ok(());
    }
    Err(format!(
        "the vector has a length of {length}, but the others have {expected}; make them all with one model"
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lists_are_read_as_programs_print_them() {
        for text in [
            "[0.5,-2,1e-3]",
            " [ 0.5, -2.0, 0.001 ] ",
            "[ 5.0e-01 -2.0e+00\n  1.0e-03]",
            "{0.5,-2,0.001}",
            "(0.5, -2, 0.001)",
            "[np.float32(0.5), np.int8(-2), np.float64(0.001)]",
        ] {
            assert_eq!(parse(text).unwrap(), [0.5, -2.0, 0.001], "{text}");
        }
        for (text, cause) in [
            ("0.5", "is no vector"),
            ("[]", "no numbers"),
            ("[1,,2]", "number 2 of the vector is \"\""),
            ("[1,null]", "number 2 of the vector is \"null\""),
            ("[1,NaN]", "number 2 of the vector is NaN"),
            ("[1e999]", "number 1 of the vector is inf"),
            ("[1 ... 2]", "shortened"),
            ("[[1,2]]", "only numbers"),
        ] {
            assert!(parse(text).unwrap_err().contains(cause), "{text}");
        }
    }

    /// The packed texts are from NumPy's `tobytes` and Python's `base64`.
    #[test]
    fn packed_vectors_have_the_bytes_of_their_type() {
        for (text, list) in [
            ("i8:Af4", "[1,-2]"),
            ("f16:ADwAwA", "[1.0,-2.0]"),
            ("f32:AACAPwAAAMA", "[1.0,-2.0]"),
            ("f64:AAAAAAAA8D8AAAAAAAAAwA", "[1.0,-2.0]"),
        ] {
            let (element, bytes) = unpack(text).unwrap();
            assert_eq!((parse(text).unwrap(), &*readable(text)), (vec![1.0, -2.0], list));
            assert_eq!(element.pack(&bytes), text);
        }
    }
}
