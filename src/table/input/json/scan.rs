//! Finding where a JSON value ends, without parsing it.

use crate::table::value::json::string_end;

/// The offset of the first comma, colon or closing bracket that is outside all strings and nested values.
pub(super) fn value_end(text: &[u8]) -> Option<usize> {
    first_outside(text, b",:]}")
}

/// The same for an element of a list, which a stray mark does not end.
pub(super) fn element_end(text: &[u8]) -> Option<usize> {
    first_outside(text, b",]")
}

/// The same for the rest of a list.
pub(super) fn list_end(text: &[u8]) -> Option<usize> {
    first_outside(text, b"]")
}

fn first_outside(text: &[u8], marks: &[u8]) -> Option<usize> {
    let (mut at, mut depth) = (0, 0_usize);
    loop {
        match text.get(at)? {
            mark if depth == 0 && marks.contains(mark) => return Some(at),
            b'{' | b'[' => depth += 1,
            b'}' | b']' => depth = depth.saturating_sub(1),
            b'"' => at += string_end(&text[at..])? - 1,
            _ => {}
        }
        at += 1;
    }
}
