//! Where the words of a normalised text start and end.

use super::ascii::{self, BLOCK, as_str};
use super::dictionary;
use super::unicode::{BY_DICTIONARY, UNSPACED, WORD, boundary_from, is};
use super::version::Analysis;
use crate::support::kernels::Kernel;

/// Fills `edges` with the start and the end of each word, in turn. So while it is being filled, its length is odd
/// exactly when a word is open.
pub(super) fn find(kernel: Kernel, analysis: Analysis, text: &[u8], edges: &mut Vec<usize>) {
    edges.clear();
    let by_dictionary = if analysis >= Analysis::Second { BY_DICTIONARY } else { 0 };
    let mut needs_dictionary = false;
    kernel.vectorize(
        #[inline(always)]
        || {
            let mut start = 0;
            while start < text.len() {
                let end = boundary_from(text, start + BLOCK);
                let block = ascii::block_at(text, start);
                if ascii::is_ascii(&block) {
                    scan_ascii(&block, start, edges);
                } else {
                    needs_dictionary |= scan_unicode(as_str(&text[start..end]), start, by_dictionary, edges);
                }
                start = end;
            }
        },
    );
    if is_open(edges) {
        edges.push(text.len());
    }
    if needs_dictionary {
        dictionary::cut(text, edges);
    }
}

#[inline(always)]
fn is_open(edges: &[usize]) -> bool {
    edges.len() % 2 == 1
}

#[inline(always)]
fn scan_ascii(block: &[u8; BLOCK], offset: usize, edges: &mut Vec<usize>) {
    let in_word = ascii::bits(block, |byte| ascii::is_alphanumeric(byte) | (byte == b'_'));
    let mut changes = in_word ^ (in_word << 1 | u64::from(is_open(edges)));
    let count = edges.len() + changes.count_ones() as usize;
    // Always taking 16 edges, and cutting off the surplus afterwards, avoids a loop whose end cannot be predicted.
    while changes != 0 {
        let mut found = [0; 16];
        for edge in &mut found {
            *edge = offset + changes.trailing_zeros() as usize;
            changes &= changes.wrapping_sub(1);
        }
        edges.extend_from_slice(&found);
    }
    edges.truncate(count);
}

/// Characters with the property `by_dictionary` stay in their runs, to be cut later. Returns whether there are any.
fn scan_unicode(text: &str, offset: usize, by_dictionary: u16, edges: &mut Vec<usize>) -> bool {
    let mut has_any = false;
    for (at, character) in text.char_indices() {
        let is_left = is(character, by_dictionary);
        let (at, stands_alone) = (offset + at, is(character, UNSPACED) && !is_left);
        if is_open(edges) != (is(character, WORD) && !stands_alone) {
            edges.push(at);
        }
        if stands_alone {
            edges.extend([at, at + character.len_utf8()]);
        }
        has_any |= is_left;
    }
    has_any
}
