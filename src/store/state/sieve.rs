//! A Bloom filter for a packed table, held in memory and learnt from the pages that lookups read anyway.
//!
//! Most lookups find nothing, in any run. Keys are hashes and pages are sorted, so each word of the filter stands for
//! a stretch of keys, and one page settles some hundred words. There is nothing to store, and nothing to load first.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// With three bits a key, about one absent key in a hundred gets through.
const KEYS_A_WORD: u64 = 4;
/// Tells a stretch without keys from one that has not been read.
const LEARNT: u64 = 1;

pub(in crate::store) struct Sieve(Box<[AtomicU64]>);

impl Sieve {
    pub fn bytes_for(keys: u64) -> u64 {
        8 * (keys / KEYS_A_WORD + 1)
    }

    pub fn new(keys: u64) -> Sieve {
        Sieve(bytemuck::zeroed_slice_box((Sieve::bytes_for(keys) / 8) as usize))
    }

    fn place(&self, key: u32) -> usize {
        ((u64::from(key) * self.0.len() as u64) >> 32) as usize
    }

    fn bits(key: u32) -> u64 {
        let hash = key.wrapping_mul(0x9e37_79b1);
        1 << (hash >> 26) | 1 << (hash >> 20 & 63) | 1 << (hash >> 14 & 63)
    }

    #[inline]
    pub fn rules_out(&self, key: u32) -> bool {
        let word = self.0[self.place(key)].load(Relaxed);
        word != 0 && word & Sieve::bits(key) != Sieve::bits(key)
    }

    /// Takes the keys of a page, in order. Its first and last stretches may go on in other pages, and stay unknown.
    pub fn learn(&self, keys: impl DoubleEndedIterator<Item = u32> + Clone) {
        let (Some(first), Some(last)) = (keys.clone().next(), keys.clone().next_back()) else { return };
        let (start, end) = (self.place(first), self.place(last));
        if end < start + 2 || self.0[start + 1].load(Relaxed) != 0 {
            return;
        }
        let mut words = vec![LEARNT; end - start + 1];
        keys.for_each(|key| words[self.place(key).clamp(start, end) - start] |= Sieve::bits(key));
        for (known, word) in self.0[start + 1..end].iter().zip(&words[1..]) {
            known.store(*word, Relaxed);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::support::kernels::random;

    #[test]
    fn it_never_rules_out_a_key_and_learns_to_rule_out_most_others() {
        let mut keys: Vec<u32> = (0..20_000).map(|n| random(1, n / 2) as u32).collect();
        keys.sort_unstable();
        let sieve = Sieve::new(keys.len() as u64);
        let ruled_out = || (0..10_000).filter(|&n| sieve.rules_out(random(2, n) as u32)).count();
        assert_eq!(ruled_out(), 0);
        for page in keys.chunks(511).rev() {
            sieve.learn(page.iter().copied());
            assert!(keys.iter().all(|&key| !sieve.rules_out(key)));
        }
        assert!(ruled_out() > 9600, "{}", ruled_out());
    }
}
