//! Text that is safe to show on a terminal, and how much of the terminal it takes.

use std::borrow::Cow;

use unicode_segmentation::UnicodeSegmentation;
use unicode_width::UnicodeWidthStr;

/// An excerpt reads no more bytes than this for each of its cells, however many marks are piled on a letter.
const BYTES_PER_CELL: usize = 32;

/// Controls, line and paragraph separators, and the characters that reorder text (Bidi_Control).
pub(crate) fn is_unprintable(character: char) -> bool {
    character.is_control()
        || matches!(character, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// The text with nothing that a terminal would obey. Tabs and line breaks become spaces, and the rest U+FFFD.
pub(crate) fn printable(text: &str) -> Cow<'_, str> {
    if !text.contains(is_unprintable) {
        return text.into();
    }
    let neutralise = |character: char| match character {
        _ if !is_unprintable(character) => character,
        _ if character.is_whitespace() => ' ',
        _ => char::REPLACEMENT_CHARACTER,
    };
    text.chars().map(neutralise).collect()
}

/// The start of the text, printable and with single spaces, in at most `width` cells. `…` marks a cut.
pub(crate) fn excerpt(text: &str, width: usize) -> String {
    let text = text.trim();
    let start = &text[..text.floor_char_boundary(width.saturating_mul(BYTES_PER_CELL))];
    let mut line = String::new();
    let (mut used, mut cut) = (0, 0);
    let words = start.split_whitespace().flat_map(|word| [" ", word]).skip(1);
    'words: for word in words {
        for grapheme in printable(word).graphemes(true) {
            used += grapheme.width();
            if used > width {
                break 'words;
            }
            line.push_str(grapheme);
            if used < width {
                cut = line.len();
            }
        }
    }
    if width > 0 && (used > width || start.len() < text.len()) {
        line.truncate(line[..cut].trim_end().len());
        line.push('…');
    }
    line
}

/// The width of printable text, in terminal cells.
pub(crate) fn cells(text: &str) -> usize {
    if text.is_ascii() { text.len() } else { text.graphemes(true).map(UnicodeWidthStr::width).sum() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nothing_is_left_for_a_terminal_to_obey() {
        assert_eq!(printable("\x1b[2Jred\x07\u{9b}1m\x7f"), "�[2Jred��1m�");
        assert_eq!(printable("a\tb\r\nc\u{2028}d"), "a b  c d");
        assert_eq!(printable("gpj.\u{202e}exe\u{2066}"), "gpj.�exe�");
        assert!(matches!(printable("שלום 中文 👩‍👩‍👧"), Cow::Borrowed(_)));
    }

    #[test]
    fn excerpts_are_cut_between_graphemes() {
        for (text, width, expected) in [
            ("  one\n\n two ", 7, "one two"),
            ("one two three", 7, "one tw…"),
            ("one two", 5, "one…"),
            ("很快好吃", 8, "很快好吃"),
            ("很快好吃", 7, "很快好…"),
            ("很快好吃", 6, "很快…"),
            ("👩‍👩‍👧🇫🇷❤️", 5, "👩‍👩‍👧🇫🇷…"),
            ("e\u{301}e\u{301}e\u{301}", 2, "e\u{301}…"),
            ("a\x1bb", 9, "a�b"),
            ("ab", 1, "…"),
            ("ab", 0, ""),
            ("ab", usize::MAX, "ab"),
        ] {
            assert_eq!(excerpt(text, width), expected);
        }
    }

    #[test]
    fn a_pile_of_marks_is_cut_short() {
        let shown = excerpt(&format!("a{}", "\u{301}".repeat(100_000)), 10);
        assert!(shown.len() < 400 && shown.ends_with('…'));
    }
}
