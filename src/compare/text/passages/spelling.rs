//! The bytes that stand for a line, paragraph or sentence: its normalised words, each followed by [`WORD_END`].

use crate::compare::text::ascii::{BLOCK, bits, block_at, is_alphanumeric, prefix_length};
use crate::support::kernels::Kernel;

/// It never occurs in UTF-8. A space would not do, since one word can be normalised to several.
pub(super) const WORD_END: u8 = 0xFF;

/// Splits a text at spaces: into its start that is ASCII, a stretch that is not, and the rest.
pub(super) fn split_by_ascii(text: &str) -> (&str, &str, &str) {
    /// Less ASCII than this is not worth ending the stretch for.
    const LEAST_ASCII: usize = 16;
    let (bytes, first_other) = (text.as_bytes(), prefix_length(text.as_bytes()));
    if first_other == text.len() {
        return (text, "", "");
    }
    let start = memchr::memrchr(b' ', &bytes[..first_other]).unwrap_or(0);
    let mut spaces = memchr::memchr_iter(b' ', &bytes[first_other..]).map(|at| first_other + at);
    let end = spaces
        .find(|&at| bytes.get(at..at + LEAST_ASCII).is_some_and(<[u8]>::is_ascii))
        .unwrap_or(text.len());
    (&text[..start], &text[start..end], &text[end..])
}

/// Appends the spelling of an ASCII text, a block at a time, and returns the number of its words.
pub(super) fn spell_ascii(kernel: Kernel, text: &[u8], out: &mut Vec<u8>) -> usize {
    kernel.vectorize(
        #[inline(always)]
        || {
            let (mut words, mut is_open) = (0, 0);
            // The zeros that fill the last block end the last word.
            for number in 0..text.len() / BLOCK + 1 {
                let block = block_at(text, number * BLOCK);
                let in_word = bits(&block, is_in_word);
                let after_word = in_word << 1 | is_open;
                words += (after_word & !in_word).count_ones() as usize;
                is_open = in_word >> (BLOCK - 1);

                let mut spelt = [0; 2 * BLOCK];
                for at in 0..BLOCK {
                    spelt[at] = if is_in_word(block[at]) { block[at].to_ascii_lowercase() } else { WORD_END };
                }
                // Of the bytes between two words only the first is kept. The kept bytes are copied a run at a time.
                let mut kept = in_word | after_word;
                while kept != 0 {
                    let start = kept.trailing_zeros() as usize;
                    let end = out.len() + (kept >> start).trailing_ones() as usize;
                    // A copy of fixed length is quicker than one of the run's own length.
                    out.extend_from_slice(&spelt[start..start + BLOCK]);
                    out.truncate(end);
                    kept &= kept.wrapping_add(1 << start);
                }
            }
            words
        },
    )
}

#[inline(always)]
fn is_in_word(byte: u8) -> bool {
    is_alphanumeric(byte) | (byte == b'_')
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::support::kernels::random;

    #[test]
    fn every_kernel_spells_as_splitting_does() {
        for length in 0..300 {
            // Some texts have long words, and some long gaps.
            let alphabet: &[u8] =
                [&b"aZ_9 ,\n\0@[`{"[..], b"abcdefghijklmnopqrstuvwxyZ ", b"A  .,;"][length % 3];
            let pick = |at| alphabet[random(length as u64, at as u64) as usize % alphabet.len()];
            let text = Vec::from_iter((0..length).map(pick));
            let words =
                text.split(|&byte| !byte.is_ascii_alphanumeric() && byte != b'_').filter(|it| !it.is_empty());
            let expected =
                Vec::from_iter(words.map(|word| [word.to_ascii_lowercase(), vec![WORD_END]].concat()));
            for kernel in Kernel::available() {
                let mut spelling = Vec::new();
                assert_eq!(spell_ascii(kernel, &text, &mut spelling), expected.len());
                assert_eq!(spelling, expected.concat());
            }
        }
    }
}
