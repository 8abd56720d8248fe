//! A feature's hash, and two layouts of text that make it quick to compute.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::ascii::BLOCK;
use crate::support::kernels::mix;

/// The hash of a feature's UTF-8 bytes. This is the definition; the rest of the file gives the same bits faster.
pub(super) fn of(bytes: &[u8]) -> u64 {
    bytes.chunks(8).fold(seed(bytes.len()), |hash, chunk| {
        let mut padded = [0; 8];
        padded[..chunk.len()].copy_from_slice(chunk);
        mix(hash ^ u64::from_le_bytes(padded))
    })
}

#[inline(always)]
pub(super) fn seed(length: usize) -> u64 {
    (length as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

/// Selects a chunk's first `count` bytes, or all eight. `count` is at least 1.
#[inline(always)]
pub(super) fn mask(count: usize) -> u64 {
    u64::MAX >> (64 - 8 * count.min(8))
}

/// Text with spare bytes after it, so that a load of fixed size may start anywhere in it.
#[derive(Clone, Copy)]
pub(super) struct Padded<'a>(&'a [u8]);

impl<'a> Padded<'a> {
    const SPARE: usize = 2 * BLOCK;

    pub fn new(text: &'a mut Vec<u8>) -> Padded<'a> {
        text.extend_from_slice(&[0; Self::SPARE]);
        Padded(text)
    }

    #[inline(always)]
    pub fn text(self) -> &'a [u8] {
        &self.0[..self.0.len() - Self::SPARE]
    }

    /// The text from the byte `start` on.
    pub fn starting_at(self, start: usize) -> Padded<'a> {
        Padded(&self.0[start..])
    }

    #[inline(always)]
    pub fn load<const N: usize>(self, start: usize) -> &'a [u8; N] {
        self.0[start..start + N].try_into().expect("the slice has N bytes")
    }

    #[inline(always)]
    pub fn hash(self, span: Range<usize>) -> u64 {
        let (mut hash, mut start) = (seed(span.len()), span.start);
        while span.end - start > 8 {
            hash = mix(hash ^ u64::from_le_bytes(*self.load(start)));
            start += 8;
        }
        mix(hash ^ (u64::from_le_bytes(*self.load(start)) & mask(span.end - start)))
    }

    #[inline(always)]
    pub fn pack(self, span: Range<usize>) -> Packed {
        /// Any 16 consecutive bytes of this are a mask that keeps the first few bytes of a word.
        const MASKS: [[u8; Packed::CAPACITY]; 2] = [[0xff; _], [0; _]];
        let Some(spare) = Packed::CAPACITY.checked_sub(span.len()) else { return Packed::TOO_LONG };
        let mask = Padded(MASKS.as_flattened()).load(spare);
        Packed(u128::from_le_bytes(*self.load(span.start)) & u128::from_le_bytes(*mask))
    }
}

/// A short word in one integer, padded with zeros. No word holds a zero byte, so the length can be read back.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Packed(pub u128);

impl Packed {
    pub const EMPTY: Packed = Packed(0);
    /// Stands for any word that does not fit. It is not UTF-8.
    pub const TOO_LONG: Packed = Packed(u128::MAX);
    const CAPACITY: usize = size_of::<u128>();

    pub fn new(word: &str) -> Packed {
        let mut bytes = [0; Self::CAPACITY];
        let Some(start) = bytes.get_mut(..word.len()) else { return Packed::TOO_LONG };
        start.copy_from_slice(word.as_bytes());
        Packed(u128::from_le_bytes(bytes))
    }

    #[inline(always)]
    fn len(self) -> usize {
        Self::CAPACITY - self.0.leading_zeros() as usize / 8
    }

    /// Works on the two halves, and without a branch, so that a loop over words can be vectorised.
    #[inline(always)]
    pub fn hash(self) -> u64 {
        let (low, high) = (self.0 as u64, (self.0 >> 64) as u64);
        let (last, room) = select_unpredictable(high == 0, (low, 8), (high, 16));
        let hash = mix(seed(room - last.leading_zeros() as usize / 8) ^ low);
        select_unpredictable(high == 0, hash, mix(hash ^ high))
    }

    #[inline(always)]
    pub fn append_to(self, text: &mut Vec<u8>) {
        let end = text.len() + self.len();
        text.extend_from_slice(&self.0.to_le_bytes());
        text.truncate(end);
    }
}
