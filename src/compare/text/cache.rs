//! A cache from words to their terms. A few thousand words make up most of any text, so stemming and the other rules
//! seldom have to run.

use std::borrow::Cow;

use super::ascii::as_str;
use super::hash::{self, Packed, Padded};
use super::rules::WordRules;

/// The cache starts small, so that one short query pays for little, and grows to 2 MiB as it misses.
const FEWEST_SLOTS: usize = 1 << 8;
const MOST_SLOTS: usize = 1 << 16;

/// Words go through each step in batches, so that the processor can wait for the memory of many slots at once.
const BATCH: usize = 128;

/// The terms of some consecutive words. A word that is left out has none.
pub(super) struct TermBatch<'a> {
    terms: &'a [Packed],
    /// What each [`Packed::TOO_LONG`] stands for, in order.
    long_terms: &'a [Cow<'a, str>],
}

impl TermBatch<'_> {
    #[inline(always)]
    pub fn append_hashes(self, hashes: &mut Vec<u64>) {
        let start = hashes.len();
        hashes.resize(start + self.terms.len(), 0);
        for (hash, term) in hashes[start..].iter_mut().zip(self.terms) {
            *hash = term.hash();
        }
        let stand_ins =
            hashes[start..].iter_mut().zip(self.terms).filter(|(_, term)| **term == Packed::TOO_LONG);
        for (term, (hash, _)) in self.long_terms.iter().zip(stand_ins) {
            *hash = hash::of(term.as_bytes());
        }
    }

    /// Appends each term and a space to `text`, and the length that it then has to `ends`.
    #[inline(always)]
    pub fn append_spellings(self, text: &mut Vec<u8>, ends: &mut Vec<usize>) {
        let mut long_terms = self.long_terms.iter();
        for &term in self.terms {
            match term {
                Packed::TOO_LONG => text.extend(long_terms.next().into_iter().flat_map(|term| term.bytes())),
                term => term.append_to(text),
            }
            text.push(b' ');
            ends.push(text.len());
        }
    }
}

/// A direct-mapped table. Its keys are whole words, not hashes, so what it holds can never change an answer.
#[derive(Default)]
pub(super) struct TermCache {
    rules_id: Option<u64>,
    slots: Vec<Slot>,
    misses: usize,
}

#[derive(Clone, Copy)]
#[repr(align(32))]
struct Slot {
    word: Packed,
    /// Empty if the word is left out.
    term: Packed,
}

impl TermCache {
    /// Visits the words' terms in order. `edges` has the words' starts and ends in turn.
    #[inline(always)]
    pub fn for_each_batch(
        &mut self,
        rules: &WordRules,
        text: Padded,
        edges: &[usize],
        mut visit: impl FnMut(TermBatch),
    ) {
        let mut terms = [Packed::EMPTY; BATCH];
        let mut long_terms = Vec::new();
        for words in edges.as_chunks().0.chunks(BATCH) {
            let terms = &mut terms[..words.len()];
            long_terms.clear();
            self.prepare(rules);
            let kept = self.translate(rules, text, words, terms, &mut long_terms);
            visit(TermBatch { terms: &terms[..kept], long_terms: &long_terms });
        }
    }

    /// Empties the cache if it holds the terms of other rules, and enlarges it if it misses often.
    fn prepare(&mut self, rules: &WordRules) {
        let size = if self.rules_id != Some(rules.id) {
            FEWEST_SLOTS
        } else if self.misses > self.slots.len() && self.slots.len() < MOST_SLOTS {
            self.slots.len() * 4
        } else {
            return;
        };
        let slots = vec![Slot { word: Packed::EMPTY, term: Packed::EMPTY }; size];
        *self = TermCache { rules_id: Some(rules.id), slots, misses: 0 };
    }

    /// Fills the start of `terms`, and returns their number. It sets aside in `long_terms` those that do not fit.
    #[inline(always)]
    fn translate<'a>(
        &mut self,
        rules: &WordRules,
        text: Padded<'a>,
        words: &[[usize; 2]],
        terms: &mut [Packed],
        long_terms: &mut Vec<Cow<'a, str>>,
    ) -> usize {
        let spelling = |[start, end]: [usize; 2]| as_str(&text.text()[start..end]);
        words.iter().zip(&mut *terms).for_each(|(&[start, end], term)| *term = text.pack(start..end));
        if rules.keep_every_word() {
            let long = words.iter().zip(&*terms).filter(|(_, term)| **term == Packed::TOO_LONG);
            long_terms.extend(long.map(|(&word, _)| rules.term(spelling(word))));
            return terms.len();
        }
        let (slots, mut places, mut kept) = (self.slots.as_mut_slice(), [0; BATCH], 0);
        let places = &mut places[..terms.len()];
        places.iter_mut().zip(&*terms).for_each(|(at, &word)| *at = place(word, slots.len()));
        // Few words miss the processor's cache. Only in a loop this short do their misses overlap.
        std::hint::black_box(places.iter().fold(0, |all, &at| all ^ slots[at].word.0 as u8));
        for (index, &at) in places.iter().enumerate() {
            let (word, slot) = (terms[index], &mut slots[at]);
            let mut term = slot.term;
            if slot.word != word {
                term = slot.replace(word, rules.term(spelling(words[index])), long_terms);
                self.misses += 1;
            }
            // The processor could not predict whether a word is left out.
            terms[kept] = term;
            kept += usize::from(term != Packed::EMPTY);
        }
        kept
    }
}

impl Slot {
    /// Takes a word and its term if both fit. Returns the term, which it sets aside if that is too long.
    #[cold]
    fn replace<'a>(
        &mut self,
        word: Packed,
        spelling: Cow<'a, str>,
        long_terms: &mut Vec<Cow<'a, str>>,
    ) -> Packed {
        let term = Packed::new(&spelling);
        if term == Packed::TOO_LONG {
            long_terms.push(spelling);
        } else if word != Packed::TOO_LONG {
            *self = Slot { word, term };
        }
        term
    }
}

/// A word's slot in a table of `slots` slots, which is a power of two.
#[inline(always)]
fn place(word: Packed, slots: usize) -> usize {
    let spread = (word.0 as u64 ^ (word.0 >> 61) as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (spread >> (64 - MOST_SLOTS.ilog2())) as usize & (slots - 1)
}
