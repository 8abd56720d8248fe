//! Which words of a value are compared: none of a missing value, and the strings and numbers of a nested one.

use super::json;

/// Whether a whole field without quotes stands for no value, as R, pandas, databases and spreadsheets write it.
#[inline]
pub(crate) fn is_missing_word(field: &[u8]) -> bool {
    matches!(field, b"NA" | b"NaN" | b"NULL" | b"\\N" | b"#N/A")
}

/// Appends the strings and numbers of a JSON value, decoded and without its keys, each after a space.
pub(crate) fn append_words(value: &str, text: &mut String) {
    let mut tokens = json::tokens(value).peekable();
    while let Some(token) = tokens.next() {
        if token.starts_with('"') && tokens.peek() != Some(&":") {
            text.extend([" ", &json::decode(token)]);
        } else if token.starts_with(|first: char| first.is_ascii_digit() || first == '-' || first == 'I') {
            text.extend([" ", token]);
        }
    }
}
