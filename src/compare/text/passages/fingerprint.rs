//! The hash of a sequence of words. That of a window slides to the next window in constant time.
//!
//! A sequence is a polynomial over the field of 2^61 - 1 elements, whose coefficients are its words' bytes. It is
//! evaluated at two random points. Different sequences are different polynomials, and those seldom agree at a random
//! point, whatever the text. Fixed points would let someone write a text that collides with another's.

use std::hash::{BuildHasher, RandomState};

use crate::support::kernels::mix;

const PRIME: u64 = (1 << 61) - 1;
/// The bytes of a word that make one coefficient, which must be less than the prime.
const CHUNK: usize = 7;
/// So many chunks are multiplied and added up before the sum is reduced.
const CHUNKS_IN_GROUP: usize = 8;
const GROUP: usize = CHUNK * CHUNKS_IN_GROUP;

/// Stands for a passage's words. Its bits are evenly spread, so any part of it is a hash too.
pub(crate) type Fingerprint = [u64; 2];

/// A polynomial's value at each of the two points.
#[derive(Clone, Copy)]
pub(super) struct Polynomials([u64; 2]);

impl Polynomials {
    pub const ZERO: Polynomials = Polynomials([0; 2]);
    pub const ONE: Polynomials = Polynomials([1; 2]);

    #[inline(always)]
    pub fn fingerprint(self) -> Fingerprint {
        [mix(self.0[0]), mix(self.0[1])]
    }

    /// `self * factor + addend`.
    #[inline(always)]
    fn multiply_add(self, factor: Polynomials, addend: Polynomials) -> Polynomials {
        let at = |point: usize| {
            reduce(u128::from(self.0[point]) * u128::from(factor.0[point]) + u128::from(addend.0[point]))
        };
        Polynomials([at(0), at(1)])
    }

    fn random() -> Polynomials {
        Polynomials([0, 1].map(|point| RandomState::new().hash_one(point) % PRIME))
    }

    fn power(self, exponent: u32) -> Polynomials {
        (0..u32::BITS).rev().fold(Polynomials::ONE, |power, bit| {
            let square = power.multiply_add(power, Polynomials::ZERO);
            if exponent >> bit & 1 == 1 { square.multiply_add(self, Polynomials::ZERO) } else { square }
        })
    }
}

/// The remainder by the prime of a number below its square. One below 2^124 comes out congruent, but may be too large.
#[inline(always)]
fn reduce(number: u128) -> u64 {
    // 2^61 leaves the remainder 1, so the high bits are added to the low ones.
    let folded = (number as u64 & PRIME) + (number >> 61) as u64;
    folded.min(folded.wrapping_sub(PRIME))
}

pub(super) struct Hasher {
    /// The base in which a word's chunks are digits.
    chunk_base: Polynomials,
    /// Its powers from the first on.
    chunk_weights: [Polynomials; CHUNKS_IN_GROUP],
    /// The base in which a window's words are digits.
    word_base: Polynomials,
    /// The weight of a window's first word, negated.
    minus_first_weight: Polynomials,
}

impl Hasher {
    /// What must follow a word, so that its last chunk can be loaded whole.
    pub const PADDING: [u8; 8] = [0; 8];

    pub fn with_random_keys(window: u32) -> Hasher {
        let (chunk_base, word_base) = (Polynomials::random(), Polynomials::random());
        let first_weight = word_base.power(window.saturating_sub(1));
        Hasher {
            chunk_base,
            chunk_weights: std::array::from_fn(|position| chunk_base.power(position as u32 + 1)),
            word_base,
            minus_first_weight: first_weight.multiply_add(Polynomials([PRIME - 1; 2]), Polynomials::ZERO),
        }
    }

    /// The hash of the first `length` bytes. No word has a zero byte, so the length needs no place in it.
    #[inline(always)]
    pub fn word(&self, padded: &[u8], length: usize) -> Polynomials {
        let chunk = |start: usize| {
            let bytes = u64::from_le_bytes(*padded[start..].first_chunk().expect("the word is padded"));
            Polynomials([bytes & ((1 << (8 * CHUNK.min(length - start))) - 1); 2])
        };
        let (mut hash, mut start) = (chunk(0), CHUNK);
        while start < length {
            hash = hash.multiply_add(self.chunk_base, chunk(start));
            start += CHUNK;
        }
        hash
    }

    /// Adds all the whole groups of `bytes` to a hash, and leaves the rest. With `is_last`, zeros fill the last group.
    pub fn absorb(&self, hash: &mut Polynomials, bytes: &mut Vec<u8>, is_last: bool) {
        if is_last {
            bytes.resize(bytes.len().next_multiple_of(GROUP), 0);
        }
        let (groups, _) = bytes.as_chunks::<GROUP>();
        for group in groups {
            for point in 0..2 {
                let weight = |exponent: usize| u128::from(self.chunk_weights[exponent - 1].0[point]);
                let load = |start: usize| {
                    u64::from_le_bytes(*group[start..].first_chunk().expect("8 bytes are left"))
                };
                // The first chunk has the weight 1. Each of the others is loaded with the byte before it.
                let mut sum =
                    u128::from(hash.0[point]) * weight(CHUNKS_IN_GROUP) + u128::from(load(0) << 8 >> 8);
                for chunk in 1..CHUNKS_IN_GROUP {
                    sum += u128::from(load(chunk * CHUNK - 1) >> 8) * weight(chunk);
                }
                hash.0[point] = reduce(reduce(sum).into());
            }
        }
        bytes.drain(..groups.len() * GROUP);
    }

    #[inline(always)]
    pub fn append(&self, sequence: Polynomials, word: Polynomials) -> Polynomials {
        sequence.multiply_add(self.word_base, word)
    }

    /// The hash of a full window without its first word.
    #[inline(always)]
    pub fn drop_first(&self, window: Polynomials, first_word: Polynomials) -> Polynomials {
        first_word.multiply_add(self.minus_first_weight, window)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn groups_of_bytes_are_hashed_as_their_chunks_are_one_by_one() {
        let hasher = Hasher::with_random_keys(0);
        for bytes in [vec![0xFF; 3 * GROUP], Vec::from_iter((0..5 * GROUP).map(|at| mix(at as u64) as u8))] {
            let chunks = bytes.chunks(GROUP).flat_map(|group| group.chunks(CHUNK).rev());
            let expected = chunks.fold(Polynomials::ONE, |hash, chunk| {
                let chunk = hasher.word(&[chunk, &Hasher::PADDING].concat(), CHUNK);
                hash.multiply_add(hasher.chunk_base, chunk)
            });
            let (mut hash, mut waiting) = (Polynomials::ONE, Vec::new());
            for piece in bytes.chunks(31) {
                waiting.extend(piece);
                hasher.absorb(&mut hash, &mut waiting, false);
            }
            assert_eq!(hash.0, expected.0);
        }
    }

    #[test]
    fn the_field_agrees_with_plain_remainders() {
        let values = [0, 1, 2, PRIME / 2, PRIME - 2, PRIME - 1, mix(1) % PRIME, mix(2) % PRIME];
        for (a, b, c) in
            values.iter().flat_map(|&a| values.iter().flat_map(move |&b| values.map(|c| (a, b, c))))
        {
            let expected = (u128::from(a) * u128::from(b) + u128::from(c)) % u128::from(PRIME);
            let found = Polynomials([a; 2]).multiply_add(Polynomials([b; 2]), Polynomials([c; 2]));
            assert_eq!(found.0, [expected as u64; 2], "{a} * {b} + {c}");
        }
    }
}
