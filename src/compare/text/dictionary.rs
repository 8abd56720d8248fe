//! Cutting Thai, Lao, Khmer and Myanmar into words, with ICU's dictionaries.

use std::ops::Range;

use icu_segmenter::WordSegmenter;

use super::ascii::as_str;
use super::unicode::{BY_DICTIONARY, MARK, is};

/// The segmenter's time grows with the square of a run, so a longer one is cut every so many characters.
const LONGEST_RUN: usize = 1000;

/// Letters that NFKC takes apart, and that the dictionaries have whole.
const WHOLE_LETTERS: [(&str, char); 4] = [
    ("\u{e4d}\u{e32}", '\u{e33}'),
    ("\u{ecd}\u{eb2}", '\u{eb3}'),
    ("\u{eab}\u{e99}", '\u{edc}'),
    ("\u{eab}\u{ea1}", '\u{edd}'),
];

/// Cuts each word that has letters of those scripts into shorter words. `edges` has the words' starts and ends in turn.
pub(super) fn cut(text: &[u8], edges: &mut Vec<usize>) {
    for word in std::mem::take(edges).as_chunks().0.iter().map(|&[start, end]| start..end) {
        // A run ends where the word goes into or out of those scripts.
        let (mut run, mut length, mut by_dictionary) = (word.start, 0, false);
        for (offset, character) in as_str(&text[word.clone()]).char_indices() {
            let needs_dictionary = is(character, BY_DICTIONARY);
            if length == 0 {
                by_dictionary = needs_dictionary;
            } else if !is(character, MARK)
                && (needs_dictionary != by_dictionary || (needs_dictionary && length >= LONGEST_RUN))
            {
                add_run(text, run..word.start + offset, by_dictionary, edges);
                (run, length, by_dictionary) = (word.start + offset, 0, needs_dictionary);
            }
            length += 1;
        }
        add_run(text, run..word.end, by_dictionary, edges);
    }
}

fn add_run(text: &[u8], run: Range<usize>, by_dictionary: bool, edges: &mut Vec<usize>) {
    if !by_dictionary {
        return edges.extend([run.start, run.end]);
    }
    // The run as the dictionary spells it, and for each of its bytes the place in the text.
    let (mut spelt, mut places, mut rest) = (String::new(), Vec::new(), as_str(&text[run.clone()]));
    while let Some(first) = rest.chars().next() {
        let whole = WHOLE_LETTERS.iter().find(|(parts, _)| rest.starts_with(parts));
        let (letter, length) =
            whole.map_or((first, first.len_utf8()), |(parts, letter)| (*letter, parts.len()));
        spelt.push(letter);
        places.resize(spelt.len(), run.end - rest.len());
        rest = &rest[length..];
    }
    places.push(run.end);
    let mut start = run.start;
    for end in WordSegmenter::new_dictionary(Default::default()).segment_str(&spelt).map(|end| places[end]) {
        if end > start {
            edges.extend([std::mem::replace(&mut start, end), end]);
        }
    }
}
