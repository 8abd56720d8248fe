//! A Bloom filter for one table of a run. It is not stored, but filled in memory from the pages that lookups read anyway.
//!
//! Most lookups find nothing in most runs. RocksDB's own filters cannot help, as they would know only the last key of each
//! page. With this one, a single query loads nothing extra, and a long-lived reader soon skips most runs.
//!
//! Keys are hashes and pages are sorted, so each 64-bit word of the filter stands for one range of keys, and one page fills
//! about a hundred words. A word that is still 0 rules nothing out.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// With three bits a key, about one absent key in a hundred gets through.
const KEYS_A_WORD: u64 = 4;
/// Set in every word that has been filled, so that a range without keys differs from one that has not been read.
const LEARNT: u64 = 1;

pub(in crate::store) struct BloomFilter(Box<[AtomicU64]>);

impl BloomFilter {
    pub fn bytes_for(keys: u64) -> u64 {
        8 * (keys / KEYS_A_WORD + 1)
    }

    pub fn new(keys: u64) -> BloomFilter {
        BloomFilter(bytemuck::zeroed_slice_box((BloomFilter::bytes_for(keys) / 8) as usize))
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
        word != 0 && word & BloomFilter::bits(key) != BloomFilter::bits(key)
    }

    /// Takes the keys of a page, in order. Its first and last ranges may go on in other pages, so their words stay 0.
    pub fn learn(&self, keys: impl DoubleEndedIterator<Item = u32> + Clone) {
        let (Some(first), Some(last)) = (keys.clone().next(), keys.clone().next_back()) else { return };
        let (start, end) = (self.place(first), self.place(last));
        if end < start + 2 || self.0[start + 1].load(Relaxed) != 0 {
            return;
        }
        let mut words = vec![LEARNT; end - start + 1];
        keys.for_each(|key| words[self.place(key).clamp(start, end) - start] |= BloomFilter::bits(key));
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
        let filter = BloomFilter::new(keys.len() as u64);
        let ruled_out = || (0..10_000).filter(|&n| filter.rules_out(random(2, n) as u32)).count();
        assert_eq!(ruled_out(), 0);
        for page in keys.chunks(511).rev() {
            filter.learn(page.iter().copied());
            assert!(keys.iter().all(|&key| !filter.rules_out(key)));
        }
        assert!(ruled_out() > 9600, "{}", ruled_out());
    }
}
