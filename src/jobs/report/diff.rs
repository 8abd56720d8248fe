//! Two texts as stretches that they share and stretches that differ, cut to a bounded length.

use maud::{Markup, html};
use similar::DiffTag;
use similar::algorithms::{Capture, Compact, Replace, myers};
use unicode_segmentation::UnicodeSegmentation;

use crate::support::wording::printable;

/// The comparison takes quadratic time at worst, so only this many words and spaces take part.
const MOST_TOKENS: usize = 3000;
/// The most bytes shown of a text.
const SHOWN: usize = 1500;
/// In a longer text, a shared stretch keeps this many bytes at each end.
const CONTEXT: usize = 120;

#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Stretch {
    Shared(String),
    Own(String),
    Omitted,
}

pub(crate) fn compare(a: &str, b: &str) -> [Vec<Stretch>; 2] {
    let is_long = a.len().max(b.len()) > SHOWN;
    // A long shared start must not use up the tokens before the first difference.
    let shared = std::iter::zip(a.bytes(), b.bytes()).take_while(|(a, b)| a == b).count();
    let start = if is_long && a != b { a.floor_char_boundary(shared.saturating_sub(2 * CONTEXT)) } else { 0 };
    let tokens = [a, b].map(|text| text[start..].split_word_bounds().take(MOST_TOKENS).collect::<Vec<_>>());
    // `capture_diff_slices` does the same, but would compile every algorithm of its crate.
    let (old, new) = (&tokens[0], &tokens[1]);
    let mut changes = Compact::new(Replace::new(Capture::new()), old, new);
    let Ok(()) = myers::diff(&mut changes, old, 0..old.len(), new, 0..new.len());
    let changes = changes.into_inner().into_inner().into_ops();

    [(0, a), (1, b)].map(|(side, text)| {
        let mut shown =
            Shown { stretches: Vec::from_iter((start > 0).then_some(Stretch::Omitted)), room: SHOWN };
        for (tag, old, new) in changes.iter().map(|change| change.as_tag_tuple()) {
            let words = tokens[side][if side == 0 { old } else { new }].concat();
            match tag {
                DiffTag::Equal if is_long && a != b && words.len() > 3 * CONTEXT => {
                    shown.push(Stretch::Shared, &words[..words.floor_char_boundary(CONTEXT)]);
                    shown.omit();
                    shown.push(Stretch::Shared, &words[words.floor_char_boundary(words.len() - CONTEXT)..]);
                }
                DiffTag::Equal => shown.push(Stretch::Shared, &words),
                _ => shown.push(Stretch::Own, &words),
            }
        }
        if start + tokens[side].iter().map(|token| token.len()).sum::<usize>() < text.len() {
            shown.omit();
        }
        shown.stretches
    })
}

pub(crate) fn marked(stretches: &[Stretch]) -> Markup {
    html! {
        @for stretch in stretches {
            @match stretch {
                Stretch::Shared(words) => (printable(words)),
                Stretch::Own(words) => mark { (printable(words)) },
                Stretch::Omitted => span.note { " […] " },
            }
        }
    }
}

struct Shown {
    stretches: Vec<Stretch>,
    room: usize,
}

impl Shown {
    fn push(&mut self, kind: fn(String) -> Stretch, words: &str) {
        let fitting = &words[..words.floor_char_boundary(self.room)];
        self.stretches.extend((!fitting.is_empty()).then(|| kind(fitting.into())));
        self.room -= fitting.len();
        if fitting.len() < words.len() {
            self.room = 0;
            self.omit();
        }
    }

    fn omit(&mut self) {
        if self.stretches.last() != Some(&Stretch::Omitted) {
            self.stretches.push(Stretch::Omitted);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn marked(stretches: &[Stretch]) -> String {
        let spell = |stretch: &Stretch| match stretch {
            Stretch::Shared(words) => words.clone(),
            Stretch::Own(words) => format!("[{words}]"),
            Stretch::Omitted => "…".into(),
        };
        stretches.iter().map(spell).collect()
    }

    #[test]
    fn marks_the_words_that_differ() {
        let sides = compare("two nights of rain, 好吃", "three nights of rain, 难吃!");
        assert_eq!(
            sides.map(|side| marked(&side)),
            ["[two] nights of rain, [好]吃", "[three] nights of rain, [难]吃[!]"]
        );
    }

    #[test]
    fn a_difference_deep_in_a_long_text_is_shown_in_bounded_space() {
        let filler = "é word ".repeat(50_000);
        let sides = compare(&format!("{filler}cat {filler}"), &format!("{filler}dog {filler}"));
        for (side, word) in sides.iter().zip(["[cat]", "[dog]"]) {
            assert!(marked(side).contains(word) && marked(side).len() < SHOWN, "{}", marked(side));
        }
    }
}
