//! The hash of a sequence of words, which slides from one window to the next in constant time.
//!
//! A sequence is a polynomial over the field of 2^61 - 1 elements, whose coefficients are its words' bytes. It is
//! evaluated at two random points. Different sequences are different polynomials, and those seldom agree at a random
//! point, whatever the text. Fixed points would let someone write a text that collides with another's.

use std::array;
use std::hash::{BuildHasher, RandomState};

use crate::support::kernels::mix;

const PRIME: u64 = (1 << 61) - 1;
/// The bytes of a word that make one coefficient, which must be less than the prime.
const CHUNK: usize = 7;

/// Stands for a passage's words. Its bits are evenly spread, so any part of it is a hash too.
pub(crate) type Fingerprint = [u64; 2];

/// A polynomial's value at each of the two points.
#[derive(Clone, Copy)]
pub(super) struct Polynomials([u64; 2]);

impl Polynomials {
    pub const ZERO: Polynomials = Polynomials([0; 2]);
    /// The start of a sequence whose length is not fixed. Zero would ignore leading words that normalise to nothing.
    pub const ONE: Polynomials = Polynomials([1; 2]);

    #[inline(always)]
    pub fn fingerprint(self) -> Fingerprint {
        self.0.map(mix)
    }

    /// `self * factor + addend`.
    #[inline(always)]
    fn multiply_add(self, factor: Polynomials, addend: Polynomials) -> Polynomials {
        Polynomials(array::from_fn(|point| {
            let sum = u128::from(self.0[point]) * u128::from(factor.0[point]) + u128::from(addend.0[point]);
            // 2^61 leaves the remainder 1, so the high bits are added to the low ones.
            let folded = (sum as u64 & PRIME) + (sum >> 61) as u64;
            folded.min(folded.wrapping_sub(PRIME))
        }))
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

pub(super) struct Hasher {
    /// The base in which a word's chunks are digits.
    chunk_base: Polynomials,
    /// The base in which a sequence's words are digits.
    word_base: Polynomials,
    /// The weight of a window's first word, negated.
    minus_first_weight: Polynomials,
}

impl Hasher {
    /// What must follow a word, so that its last chunk can be loaded whole.
    pub const PADDING: [u8; 8] = [0; 8];

    pub fn with_random_keys(window: u32) -> Hasher {
        let word_base = Polynomials::random();
        let first_weight = word_base.power(window.saturating_sub(1));
        Hasher {
            chunk_base: Polynomials::random(),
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
