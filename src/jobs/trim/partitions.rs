//! The occurrences of passages, dealt out by fingerprint so that equal passages meet in a part that is small.

use bytemuck::{Pod, Zeroable};

use crate::compare::text::passages::Fingerprint;
use crate::error::Result;
use crate::support::spill::{Array, Scratch};

/// Each partition may have a temporary file open, and some systems allow a process only 256.
pub(super) const PARTITIONS: usize = 128;

/// The 96 bits of a fingerprint that are stored. The choice of a partition takes 7 others, so two passages are taken
/// for equal if they agree in 103 bits. Among a trillion passages, that happens by chance once in 20 million runs.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Key([u32; 3]);

impl Key {
    /// Picks a bit in a [`KeySet`].
    #[inline(always)]
    fn low_bits(self) -> usize {
        (u64::from(self.0[1]) << 32 | u64::from(self.0[0])) as usize
    }

    /// Picks a part when a partition is split.
    pub fn high_bits(self) -> u32 {
        self.0[2]
    }
}

/// A row's number in this job, and some bytes of its text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Place {
    pub row: u32,
    pub start: u32,
    pub end: u32,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Occurrence {
    pub key: Key,
    pub place: Place,
}

impl Occurrence {
    /// The occurrence, and the number of its partition.
    #[inline(always)]
    pub fn new([low, high]: Fingerprint, place: Place) -> (Occurrence, u8) {
        let key = Key([low as u32, (low >> 32) as u32, high as u32]);
        (Occurrence { key, place }, ((high >> 32) as usize % PARTITIONS) as u8)
    }
}

/// Occurrences in the order of the rows.
pub(super) type Partition = Array<Occurrence>;

/// Empty partitions that together hold `budget` bytes in memory.
pub(super) fn partitions(count: usize, scratch: &Scratch, budget: usize) -> Vec<Partition> {
    /// Below this, a partition would write to its file too often.
    const LEAST_BUFFER: usize = 8 << 10;
    (0..count).map(|_| Array::new(scratch, (budget / count).max(LEAST_BUFFER))).collect()
}

pub(super) fn for_each_chunk(
    partition: &Partition,
    mut visit: impl FnMut(&[Occurrence]) -> Result<()>,
) -> Result<()> {
    partition.chunks(4096).try_for_each(|chunk| visit(&chunk?))
}

/// A bit for each key, which other keys may share. So it can hold a key that was never inserted, but loses none.
pub(super) struct KeySet {
    words: Vec<u64>,
    mask: usize,
}

impl KeySet {
    /// For so many keys, in at most `budget` bytes.
    pub fn new(keys: usize, budget: usize) -> KeySet {
        const BITS_PER_KEY: usize = 32;
        let bits =
            1usize << (keys.saturating_mul(BITS_PER_KEY)).min(budget.saturating_mul(8)).max(64).ilog2();
        KeySet { words: vec![0; bits / 64], mask: bits - 1 }
    }

    /// Returns whether it seemed to be there already.
    #[inline(always)]
    pub fn insert(&mut self, key: Key) -> bool {
        let (was_there, bit) = (self.may_contain(key), key.low_bits() & self.mask);
        self.words[bit / 64] |= 1 << (bit % 64);
        was_there
    }

    #[inline(always)]
    pub fn may_contain(&self, key: Key) -> bool {
        let bit = key.low_bits() & self.mask;
        self.words[bit / 64] >> (bit % 64) & 1 == 1
    }
}
