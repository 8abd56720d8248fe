//! Analysing a long text in memory that grows with its distinct features, and not with all its windows.

use std::ops::Range;

use super::ascii::as_str;
use super::unicode::{BY_DICTIONARY, UNSPACED, WORD, boundary_from, is};

/// A text of more bytes than this is long. Listing all the windows of one takes some 30 bytes for each of its own.
pub(super) const LONG_TEXT: usize = 1 << 20;

/// Cuts normalised text into pieces of somewhat more than `size` bytes, without cutting a word.
pub(super) fn pieces(text: &[u8], size: usize) -> impl Iterator<Item = Range<usize>> {
    let mut start = 0;
    std::iter::from_fn(move || {
        let end = match text.len() - start {
            0 => return None,
            rest if rest <= size => text.len(),
            _ => {
                let least = boundary_from(text, start + size);
                least + distance_to_cut(&text[least..], size)
            }
        };
        Some(std::mem::replace(&mut start, end)..end)
    })
}

/// A space is best, since the words of a name can have punctuation in them.
fn distance_to_cut(text: &[u8], near: usize) -> usize {
    let near = &text[..boundary_from(text, near)];
    let is_between_words = |it: char| !is(it, WORD) || (is(it, UNSPACED) && !is(it, BY_DICTIONARY));
    memchr::memchr(b' ', near)
        .or_else(|| as_str(near).find(is_between_words))
        .or_else(|| as_str(text).find(is_between_words))
        .unwrap_or(text.len())
}

/// Collects hashes, and drops their repeats as it goes.
pub(super) struct DistinctHashes {
    hashes: Vec<u64>,
    /// When `hashes` is this long, it is sorted and its repeats are dropped.
    limit: usize,
    /// Recent hashes by their low bits. This turns away most repeats before they have to be sorted.
    recent: Vec<u64>,
}

impl DistinctHashes {
    const RECENT: usize = 1 << 17;

    pub fn new() -> DistinctHashes {
        // No hash can equal the value that its slot starts with, whose low bits belong to another slot.
        let recent = Vec::from_iter((0..Self::RECENT as u64).map(|slot| !slot));
        DistinctHashes { hashes: Vec::new(), limit: 2 * LONG_TEXT, recent }
    }

    #[inline]
    pub fn add(&mut self, hash: u64) {
        if std::mem::replace(&mut self.recent[hash as usize % Self::RECENT], hash) == hash {
            return;
        }
        self.hashes.push(hash);
        if self.hashes.len() >= self.limit {
            self.hashes.sort_unstable();
            self.hashes.dedup();
            self.limit = self.limit.max(4 * self.hashes.len());
        }
    }

    /// Some repeats may be left.
    pub fn finish(self) -> Vec<u64> {
        self.hashes
    }
}
