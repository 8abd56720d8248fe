//! JSON strings: finding their ends, decoding them and writing them.

use std::borrow::Cow;

use wide::u8x16;

use crate::support::wording::is_unprintable;

/// The first bytes in UTF-8 of all the unprintable characters that are not below the space.
const UNPRINTABLE_STARTS: [u8; 4] = [0x7F, 0xC2, 0xD8, 0xE2];

/// The offset of the first quote, backslash, byte below the space or byte of `others`, from `start` on.
/// It looks at 16 bytes at a time.
#[inline(always)]
fn find_special<const N: usize>(text: &[u8], mut start: usize, others: [u8; N]) -> Option<usize> {
    let special_bits = |block: &[u8; 16]| {
        let bytes = u8x16::from_array(*block);
        let mut found = (bytes & u8x16::splat(!0x1F)).simd_eq(u8x16::splat(0))
            | bytes.simd_eq(u8x16::splat(b'"'))
            | bytes.simd_eq(u8x16::splat(b'\\'));
        for other in others {
            found |= bytes.simd_eq(u8x16::splat(other));
        }
        found.to_bitmask()
    };
    while let Some(block) = text.get(start..)?.first_chunk() {
        match special_bits(block) {
            0 => start += block.len(),
            bits => return Some(start + bits.trailing_zeros() as usize),
        }
    }
    (start..text.len()).find(|&at| matches!(text[at], ..b' ' | b'"' | b'\\') || others.contains(&text[at]))
}

/// The length of the string that a text starts with, whatever is in it.
pub(crate) fn string_end(text: &[u8]) -> Option<usize> {
    let mut at = 1;
    loop {
        at = find_special(text, at, [])?;
        match text[at] {
            b'"' => return Some(at + 1),
            b'\\' => at += 2,
            _ => at += 1,
        }
    }
}

/// The same, if the text starts with a string and that is valid.
pub(super) fn valid_string_end(text: &[u8]) -> Option<usize> {
    let mut at = text.starts_with(b"\"").then_some(1)?;
    loop {
        at = find_special(text, at, [])?;
        match text[at] {
            b'"' => return Some(at + 1),
            _ => at += unescape(&text[at..])?.0,
        }
    }
}

/// If the text starts with a valid escape, its length and its character. A lone surrogate has no character.
#[inline]
pub(crate) fn unescape(text: &[u8]) -> Option<(usize, Option<char>)> {
    let code_unit = |at: usize| {
        let digits = text.get(at..at + 6)?.strip_prefix(b"\\u")?;
        digits.iter().try_fold(0, |unit, &digit| Some(unit << 4 | char::from(digit).to_digit(16)?))
    };
    let character = match *text.strip_prefix(b"\\")?.first()? {
        same @ (b'"' | b'\\' | b'/') => same.into(),
        b'n' => '\n',
        b'r' => '\r',
        b't' => '\t',
        b'b' => '\u{8}',
        b'f' => '\u{c}',
        _ => {
            let unit = code_unit(0)?;
            if let 0xD800..0xDC00 = unit
                && let Some(low @ 0xDC00..0xE000) = code_unit(6)
            {
                return Some((12, char::from_u32(0x10000 + ((unit - 0xD800) << 10) + (low - 0xDC00))));
            }
            return Some((6, char::from_u32(unit)));
        }
    };
    Some((2, Some(character)))
}

/// A string's text. Each lone surrogate becomes U+FFFD.
pub(crate) fn decode(string: &str) -> Cow<'_, str> {
    if memchr::memchr(b'\\', string.as_bytes()).is_none() {
        return without_quotes(string).into();
    }
    let mut text = String::with_capacity(string.len());
    decode_into(string, &mut text);
    text.into()
}

/// Appends that text, and returns whether the string is Unicode, with no lone surrogate.
pub(crate) fn decode_into(string: &str, text: &mut String) -> bool {
    let (mut rest, mut is_unicode) = (without_quotes(string), true);
    while let Some(at) = memchr::memchr(b'\\', rest.as_bytes()) {
        let (length, character) = unescape(&rest.as_bytes()[at..]).unwrap_or((1, Some('\\')));
        text.push_str(&rest[..at]);
        text.push(character.unwrap_or(char::REPLACEMENT_CHARACTER));
        is_unicode &= character.is_some();
        rest = &rest[at + length..];
    }
    text.push_str(rest);
    is_unicode
}

fn without_quotes(string: &str) -> &str {
    string.get(1..string.len().saturating_sub(1)).unwrap_or_default()
}

/// Escapes more than JSON requires: also what a terminal would obey, or a reader would take for the end of a line.
pub(crate) fn write_string(text: &str, out: &mut Vec<u8>) {
    out.push(b'"');
    write_escaping(text, true, out);
    out.push(b'"');
}

/// Quotes and backslashes are escaped only `in_string`. Otherwise the text is JSON already.
pub(super) fn write_escaping(text: &str, in_string: bool, out: &mut Vec<u8>) {
    let (mut copied, mut searched) = (0, 0);
    while let Some(at) = find_special(text.as_bytes(), searched, UNPRINTABLE_STARTS) {
        let character = text[at..].chars().next().unwrap_or_default();
        searched = at + character.len_utf8();
        let escape: &[u8] = match character {
            '"' if in_string => br#"\""#,
            '\\' if in_string => br"\\",
            '\n' => br"\n",
            '\r' => br"\r",
            '\t' => br"\t",
            _ if is_unprintable(character) => &format!("\\u{:04x}", u32::from(character)).into_bytes(),
            _ => continue,
        };
        out.extend_from_slice(&text.as_bytes()[copied..at]);
        out.extend_from_slice(escape);
        copied = searched;
    }
    out.extend_from_slice(&text.as_bytes()[copied..]);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_character_is_written_printably_and_read_back() {
        let text = String::from_iter(('\0'..='\u{ffff}').chain(['😀', char::MAX]));
        let mut written = Vec::new();
        write_string(&text, &mut written);
        let written = String::from_utf8(written).unwrap();
        assert!(!written.contains(is_unprintable));
        assert!(serde_json::from_str::<String>(&written).unwrap() == text && decode(&written) == text);

        let escaped = String::from_iter(text.encode_utf16().map(|unit| format!("\\u{unit:04X}")));
        assert!(decode(&format!("\"{escaped}\"")) == text);
        assert_eq!(decode(r#""\b\f\/""#), "\u{8}\u{c}/");
    }

    #[test]
    fn a_special_byte_is_found_at_every_offset() {
        for (before, after) in (0..40).flat_map(|before| [0, 1, 20].map(|after| (before, after))) {
            let text = format!("{}\"\u{2028}\\{}", "a".repeat(before), "b".repeat(after));
            let mut written = Vec::new();
            write_string(&text, &mut written);
            let expected = serde_json::to_string(&text).unwrap().replace('\u{2028}', "\\u2028");
            assert_eq!((written.as_slice(), &*decode(&expected)), (expected.as_bytes(), &*text));
            assert_eq!([string_end(&written), valid_string_end(&written)], [Some(written.len()); 2]);
        }
    }
}
