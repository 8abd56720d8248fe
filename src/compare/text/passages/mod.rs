//! A text's passages: the stretches that `trim` compares and cuts.
//!
//! Words are found in the text as it came, so that each passage has a place in it. They are then normalised one at a
//! time, and a passage is known by the fingerprint of its words.

mod anchors;
mod fingerprint;
mod spelling;
mod unit;

use std::collections::VecDeque;
use std::ops::Range;

pub(crate) use anchors::AnchorFinder;
pub(crate) use fingerprint::Fingerprint;
pub use unit::Unit;

use self::fingerprint::{Hasher, Polynomials};
use self::spelling::{WORD_END, spell_ascii, split_by_ascii};
use super::ascii::is_space;
use super::normalize::Normalizer;
use super::unicode::{BY_DICTIONARY, UNSPACED, WORD, is};
use super::{Analysis, words};
use crate::settings::Settings;
use crate::support::kernels::Kernel;

/// A longer text is read in pieces of about this many bytes, so that its words are never all in memory.
const PIECE_BYTES: usize = 64 << 10;

/// Finds passages. Only the fingerprints of one finder can be compared, since each has keys of its own.
pub(crate) struct PassageFinder {
    unit: Unit,
    min_words: usize,
    hasher: Hasher,
    normalizer: Normalizer,
    kernel: Kernel,
}

/// One thread's buffers.
#[derive(Default)]
pub(crate) struct PassageBuffers {
    words: WordBuffers,
    /// The start and the hash of each word of the current window.
    window: VecDeque<(usize, Polynomials)>,
    /// The words of a line, paragraph or sentence that have yet to be hashed.
    spelling: Vec<u8>,
}

#[derive(Default)]
struct WordBuffers {
    edges: Vec<usize>,
    lower_case: Vec<u8>,
    normalised: Vec<u8>,
}

impl PassageFinder {
    /// `min_words` applies to lines, paragraphs and sentences.
    pub fn new(unit: Unit, min_words: usize) -> PassageFinder {
        let window = if let Unit::Words(size) = unit { size } else { 0 };
        PassageFinder {
            unit,
            min_words,
            hasher: Hasher::with_random_keys(window),
            normalizer: Normalizer::new(&Settings::default(), Analysis::LATEST),
            kernel: Kernel::chosen(),
        }
    }

    /// Visits each passage in order, with the bytes that its cut would take. Returns the number of words in the text,
    /// or in its longest line, paragraph or sentence if one of those is the unit.
    pub fn find(
        &self,
        text: &str,
        buffers: &mut PassageBuffers,
        mut visit: impl FnMut(Fingerprint, Range<usize>),
    ) -> usize {
        if let Unit::Words(size) = self.unit {
            return self.find_windows(text, size as usize, buffers, visit);
        }
        let mut most_words = 0;
        self.unit.for_each_span(text, |span| {
            let (hash, words) = self.hash_all_words(&text[span.clone()], buffers);
            if words >= self.min_words {
                visit(hash.fingerprint(), span);
            }
            most_words = most_words.max(words);
        });
        most_words
    }

    /// Returns their number too.
    fn hash_all_words(&self, text: &str, buffers: &mut PassageBuffers) -> (Polynomials, usize) {
        let PassageBuffers { words: WordBuffers { edges, normalised, .. }, spelling, .. } = buffers;
        let (mut hash, mut count) = (Polynomials::ONE, 0);
        for (offset, piece) in pieces(text) {
            let mut rest = piece;
            while !rest.is_empty() {
                let (ascii, other);
                (ascii, other, rest) = split_by_ascii(rest);
                count += spell_ascii(self.kernel, ascii.as_bytes(), spelling);
                words::find(self.kernel, Analysis::LATEST, other.as_bytes(), edges);
                for word in edges.as_chunks().0.iter().map(|&[start, end]| &other[start..end]) {
                    if word.is_ascii() {
                        spelling.extend(word.bytes().map(|byte| byte.to_ascii_lowercase()));
                    } else {
                        self.normalizer.run(self.kernel, word, normalised);
                        spelling.extend_from_slice(normalised);
                    }
                    spelling.push(WORD_END);
                }
                count += edges.len() / 2;
            }
            self.hasher.absorb(&mut hash, spelling, offset + piece.len() == text.len());
        }
        (hash, count)
    }

    fn find_windows(
        &self,
        text: &str,
        size: usize,
        PassageBuffers { words, window, .. }: &mut PassageBuffers,
        mut visit: impl FnMut(Fingerprint, Range<usize>),
    ) -> usize {
        let (mut hash, mut end) = (Polynomials::ZERO, 0);
        window.clear();
        self.for_each_word(text, words, |place, word| {
            hash = self.hasher.append(hash, word);
            window.push_back((place.start, word));
            if window.len() == size
                && let Some((start, first_word)) = window.pop_front()
            {
                // A Han symbol is both a word and punctuation, so the last cut's end may lie beyond this word.
                if end < place.end {
                    end = skip_punctuation_and_space(text, place.end);
                }
                visit(hash.fingerprint(), start..end);
                hash = self.hasher.drop_first(hash, first_word);
            }
        })
    }

    /// Visits the place and the hash of each word, and returns their number.
    #[inline(always)]
    fn for_each_word(
        &self,
        text: &str,
        WordBuffers { edges, lower_case, normalised }: &mut WordBuffers,
        mut visit: impl FnMut(Range<usize>, Polynomials),
    ) -> usize {
        let mut count = 0;
        for (offset, piece) in pieces(text) {
            words::find(self.kernel, Analysis::LATEST, piece.as_bytes(), edges);
            lower_case.clear();
            lower_case.extend(piece.bytes().map(|byte| byte.to_ascii_lowercase()));
            lower_case.extend_from_slice(&Hasher::PADDING);
            let is_all_ascii = piece.is_ascii();
            for &[start, end] in edges.as_chunks().0 {
                let hash = if is_all_ascii || lower_case[start..end].is_ascii() {
                    self.hasher.word(&lower_case[start..], end - start)
                } else {
                    self.hash_normalised(&piece[start..end], normalised)
                };
                visit(offset + start..offset + end, hash);
            }
            count += edges.len() / 2;
        }
        count
    }

    #[inline(never)]
    fn hash_normalised(&self, word: &str, normalised: &mut Vec<u8>) -> Polynomials {
        self.normalizer.run(self.kernel, word, normalised);
        let length = normalised.len();
        normalised.extend_from_slice(&Hasher::PADDING);
        self.hasher.word(normalised, length)
    }
}

pub(crate) fn has_word(text: &str) -> bool {
    text.contains(|character| is(character, WORD | UNSPACED))
}

/// The text in pieces that split no word, each with its offset.
fn pieces(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let is_boundary = |it: char| !is(it, WORD) || (is(it, UNSPACED) && !is(it, BY_DICTIONARY));
    let mut end = 0;
    std::iter::from_fn(move || {
        let (start, least) = (end, text.ceil_char_boundary(end + PIECE_BYTES));
        end = text[least..].find(is_boundary).map_or(text.len(), |at| least + at);
        (start < end).then(|| (start, &text[start..end]))
    })
}

/// Where the punctuation from `start` on, and then the space after that, end.
#[inline(always)]
fn skip_punctuation_and_space(text: &str, start: usize) -> usize {
    // Most words are followed by one space and the next word.
    if let [b' ', next, ..] = text.as_bytes()[start..]
        && next.is_ascii()
        && !is_space(next)
    {
        return start + 1;
    }
    let rest = text[start..].trim_start_matches(|it: char| !is(it, WORD) && !it.is_whitespace());
    text.len() - rest.trim_start().len()
}
