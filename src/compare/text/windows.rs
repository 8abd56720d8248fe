//! Windows of characters and of words. A text that is shorter than a window is one window.

use std::ops::Range;

use super::ascii::{self, BLOCK};
use super::hash::{self, Padded};
use crate::support::kernels::{Kernel, mix};

/// The windows of `size` words. `starts` has the offset of each word, and that of the word that would follow the last after a space.
pub(super) fn of_words(starts: &[usize], size: usize) -> impl Iterator<Item = Range<usize>> {
    let size = size.min(starts.len() - 1).max(1);
    starts.windows(size + 1).map(move |window| window[0]..window[size] - 1)
}

/// The same without a list of the words, in text that has one space between each and the next.
pub(super) fn of_spaced_words(text: &[u8], size: usize) -> impl Iterator<Item = Range<usize>> {
    let spaces = || memchr::memchr_iter(b' ', text);
    let starts = std::iter::once(0).chain(spaces().map(|space| space + 1));
    let ends = spaces().skip(size - 1).chain((!text.is_empty()).then_some(text.len()));
    starts.zip(ends).map(|(start, end)| start..end)
}

/// The windows of `size` characters, from the one that starts at the byte `start`.
#[inline(always)]
pub(super) fn of_chars(text: &[u8], start: usize, size: usize) -> impl Iterator<Item = Range<usize>> {
    let after = |at: usize| {
        at + 1 + usize::from(text[at] >= 0xc0) + usize::from(text[at] >= 0xe0) + usize::from(text[at] >= 0xf0)
    };
    let (mut end, mut count) = (start, 0);
    while count < size && end < text.len() {
        (end, count) = (after(end), count + 1);
    }
    let first = (count == size || (start == 0 && count > 0)).then_some(start..end);
    std::iter::successors(first, move |last| {
        (last.end < text.len()).then(|| after(last.start)..after(last.end))
    })
}

/// Appends the hash of each window of `size` characters, in no particular order.
pub(super) fn hash_chars(kernel: Kernel, padded: Padded, size: usize, hashes: &mut Vec<u64>) {
    let mut next = Some(0);
    while let Some(start) = next {
        let count = kernel.vectorize(
            #[inline(always)]
            || hash_ascii_windows(padded, start, size, hashes),
        );
        next = hash_other_windows(padded, start + count, size, hashes);
    }
}

/// Hashes windows from `start` until one is all ASCII again, and returns where that one starts.
fn hash_other_windows(padded: Padded, start: usize, size: usize, hashes: &mut Vec<u64>) -> Option<usize> {
    for window in of_chars(padded.text(), start, size) {
        if window.len() == size && window.start > start {
            return Some(window.start);
        }
        hashes.push(padded.hash(window));
    }
    None
}

/// Hashes windows from `start` for as long as they are all ASCII, and returns their number.
#[inline(always)]
fn hash_ascii_windows(padded: Padded, start: usize, size: usize, hashes: &mut Vec<u64>) -> usize {
    let count = (ascii::prefix_length(&padded.text()[start..]) + 1).saturating_sub(size);
    let rest = count % BLOCK;
    for start in (start..start + count - rest).step_by(BLOCK) {
        hashes.extend_from_slice(hash_block(padded, start, size).as_flattened());
    }
    if rest > 0 {
        for (row, lanes) in hash_block(padded, start + count - rest, size).iter().enumerate() {
            let end = hashes.len() + rest.saturating_sub(row).div_ceil(8);
            hashes.extend_from_slice(lanes);
            hashes.truncate(end);
        }
    }
    count
}

/// `[row][lane]` is the hash of the `size` bytes at `start + row + 8 * lane`. Windows that start eight bytes apart
/// have their chunks side by side, so one unaligned vector load feeds a whole row, with no shuffle.
#[inline(always)]
fn hash_block(padded: Padded, start: usize, size: usize) -> [[u64; 8]; 8] {
    let mut rows = [[hash::seed(size); 8]; 8];
    for offset in (0..size).step_by(8) {
        let bytes = padded.load::<{ BLOCK + 8 }>(start + offset);
        let mask = hash::mask(size - offset);
        for (row, lanes) in rows.iter_mut().enumerate() {
            for (lane, chunk) in lanes.iter_mut().zip(bytes[row..row + BLOCK].as_chunks().0) {
                *lane = mix(*lane ^ (u64::from_le_bytes(*chunk) & mask));
            }
        }
    }
    rows
}
