//! The words and numbers of a name, for the shingle `names:K`.
//!
//! Punctuation between two runs of letters or digits can part them (`Stow-le-Wold`), join them (`KX-TG1032`, `A.G.`) or
//! be part of a number (`2.5`). Symbols that change a name's meaning (`S7+`) are words of their own.

use std::ops::Range;

use super::unicode::{SYMBOL, boundary_from, is};

/// Symbols that only separate or decorate.
const DECORATIONS: &str = "|~©®\u{2044}\u{fffd}";

/// Digits on both sides of a hyphen or slash are one code, such as a telephone number, if both sides are this long.
/// Shorter ones are a range, a fraction or a date.
const SHORTEST_CODE_PART: usize = 3;

/// The words of a name, spelt one after another.
#[derive(Default)]
pub(super) struct NameWords {
    pub text: Vec<u8>,
    /// The start and the end of each word in `text`, in turn.
    pub edges: Vec<usize>,
}

impl NameWords {
    /// Replaces the words by those of `text`. `runs` has the start and the end of each run of letters and digits, in
    /// turn. Without `drop_punctuation`, only the punctuation inside a number joins two runs.
    pub fn read(&mut self, text: &str, runs: &[usize], drop_punctuation: bool) {
        self.text.clear();
        self.edges.clear();
        let (mut previous, mut done) = ("", 0);
        for &[start, end] in runs.as_chunks().0 {
            let (gap, run) = (&text[done..start], &text[start..end]);
            match joint(previous, gap, run, drop_punctuation) {
                Some(joint) => self.extend_word(joint),
                None if gap == " " => self.start_word(),
                None => {
                    self.add_symbols(gap, !previous.is_empty(), run);
                    self.start_word();
                    self.extend_word(start_of_number(gap, run, previous.is_empty()));
                }
            }
            self.extend_word(run);
            (previous, done) = (run, end);
        }
        self.add_symbols(&text[done..], !previous.is_empty(), "");
    }

    #[inline]
    fn start_word(&mut self) {
        self.edges.extend([self.text.len(); 2]);
    }

    #[inline]
    fn extend_word(&mut self, more: &str) {
        self.text.extend_from_slice(more.as_bytes());
        if let Some(end) = self.edges.last_mut() {
            *end = self.text.len();
        }
    }

    /// Each run of symbols in the gap is a word. Some count only in their place: `#` in `C#` but not in `Store #12`,
    /// `-` in `O- blood` but not in `Ely-on-Ax`, and `<` in `<5` but not in `<b>`.
    fn add_symbols(&mut self, gap: &str, follows_word: bool, next: &str) {
        let precedes_number = next.starts_with(|first: char| first.is_ascii_digit());
        let mut is_in_word = false;
        for (at, character) in gap.char_indices() {
            let counts = match character {
                ' ' => false,
                '#' => at == 0 && follows_word,
                '-' => at == 0 && follows_word && (gap.starts_with("- ") || (gap == "-" && next.is_empty())),
                '<' | '>' | '=' => precedes_number,
                '%' => true,
                _ => is(character, SYMBOL) && !DECORATIONS.contains(character),
            };
            if counts && !is_in_word {
                self.start_word();
            }
            if counts {
                self.extend_word(character.encode_utf8(&mut [0; 4]));
            }
            is_in_word = counts;
        }
    }
}

/// What stands for `gap` if the runs around it are one word.
#[inline]
fn joint(before: &str, gap: &str, after: &str, drop_punctuation: bool) -> Option<&'static str> {
    if gap == " " || before.is_empty() {
        return None;
    }
    let is_digit = |character: char| character.is_ascii_digit();
    if before.ends_with(is_digit) && after.starts_with(is_digit) {
        let is_thousands = before != "0" && after.bytes().take_while(u8::is_ascii_digit).count() == 3;
        let is_code = drop_punctuation && before.len().min(after.len()) >= SHORTEST_CODE_PART;
        return match gap {
            "," | "'" if is_thousands => Some(""),
            "." | "," => Some("."),
            "-" | "/" if is_code => Some(""),
            "-" => Some("-"),
            // Normalising has made `11⁄2` of `1½`, which must not be taken for `11/2`.
            "\u{2044}" if before.len() > 1 => Some("\u{2044}"),
            "/" | "\u{2044}" => Some("/"),
            _ => None,
        };
    }
    let is_initial = |run: &str| run.chars().nth(1).is_none();
    let joins = match gap {
        "'" | "&" => true,
        "." if is_initial(before) && is_initial(after) => true,
        "-" | "/" | "." => before.contains(is_digit) || after.contains(is_digit),
        _ => false,
    };
    (joins && drop_punctuation).then_some("")
}

/// The minus of `-5`, or the `0.` that `.5` is short for, where no word comes just before.
fn start_of_number(gap: &str, run: &str, is_first: bool) -> &'static str {
    if !run.starts_with(|first: char| first.is_ascii_digit()) {
        return "";
    }
    let mut signs = [("-", "-"), (".", "0."), ("-.", "-0.")].into_iter();
    let stands_free = |rest: &str| rest.ends_with([' ', '(']) || (rest.is_empty() && is_first);
    signs.find(|(sign, _)| gap.strip_suffix(sign).is_some_and(stands_free)).map_or("", |(_, spelt)| spelt)
}

/// Appends a space and the text's own start, so that windows of `size` characters run from the last word on into the
/// first. `Vu, Bo` then has the windows of `Bo Vu`.
pub(super) fn wrap_around(words: &mut Vec<u8>, size: usize) {
    if !words.is_empty() {
        words.push(b' ');
        let mut start = 0;
        for _ in 1..size {
            let end = boundary_from(words, start + 1);
            words.extend_from_within(std::mem::replace(&mut start, end)..end);
        }
    }
}

/// Visits each number in the words, with a space on both sides.
pub(super) fn for_each_number(words: &[u8], mut visit: impl FnMut(&[u8])) {
    let (mut done, mut spelt) = (0, Vec::new());
    while let Some(number) = next_number(words, done) {
        done = number.end;
        spelt.clear();
        spelt.push(b' ');
        spelt.extend_from_slice(&words[number]);
        spelt.push(b' ');
        visit(&spelt);
    }
}

/// The only full stops that are left in a word are those between digits.
fn next_number(words: &[u8], from: usize) -> Option<Range<usize>> {
    let start = from + words[from..].iter().position(u8::is_ascii_digit)?;
    let length = words[start..].iter().take_while(|&&byte| byte.is_ascii_digit() || byte == b'.').count();
    Some(start..start + length)
}
