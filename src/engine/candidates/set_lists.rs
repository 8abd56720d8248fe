//! An inverted index of rare features, for counting how many of a text's features each set has.
//!
//! Nearly every lookup misses the processor's cache. So each step is taken for many features before the next, and no step
//! branches on what it has read. The processor then waits for many misses at once.

use std::hint::black_box;

use rayon::prelude::*;

/// So many places are tried without a branch. Few lists lie further on.
const TRIED: usize = 3;
/// A list is copied so many sets at a time.
const LANES: usize = 16;
const FEATURES_AT_ONCE: usize = 128;

pub(super) struct SetLists {
    /// A list lies at its feature's share of this length, or soon after.
    spread: usize,
    /// In the order of their features. A place that no list needs repeats the next, and spare ones follow the last.
    lists: Vec<List>,
    /// Spare entries follow the last list.
    sets: Vec<u16>,
}

/// Where the sets of a feature lie.
#[derive(Clone, Copy, Default)]
struct List {
    feature: u64,
    start: u32,
    end: u32,
}

impl SetLists {
    /// The most that an entry takes, while the lists are made.
    pub const BYTES_AN_ENTRY: usize = 80;

    /// `listed` has each feature with each set that has it.
    pub fn new(mut listed: Vec<(u64, u16)>) -> SetLists {
        listed.par_sort_unstable();
        let by_feature = || listed.chunk_by(|a, b| a.0 == b.0);
        let (spread, mut start) = (2 * by_feature().count(), 0);
        let mut lists = Vec::with_capacity(spread + 64);
        for own in by_feature() {
            let list = List { feature: own[0].0, start, end: start + own.len() as u32 };
            lists.resize(lists.len().max(home(list.feature, spread)) + 1, list);
            start = list.end;
        }
        lists.resize(lists.len().max(spread) + TRIED + 1, List { feature: u64::MAX, ..List::default() });
        SetLists { spread, lists, sets: listed.iter().map(|it| it.1).chain([0; LANES]).collect() }
    }

    /// Adds to the count of each set how many of these distinct features it has.
    pub fn count(&self, features: &[u64], counts: &mut [u16]) {
        let (mut firsts, mut unread) = ([0; FEATURES_AT_ONCE], [List::default(); FEATURES_AT_ONCE]);
        let mut sets = [0; (FEATURES_AT_ONCE + 1) * LANES];
        for features in features.chunks(FEATURES_AT_ONCE) {
            let firsts = &mut firsts[..features.len()];
            firsts.iter_mut().zip(features).for_each(|(first, &feature)| *first = home(feature, self.spread));
            // Reading through `black_box` only brings the memory into the cache.
            black_box(
                firsts
                    .iter()
                    .fold(0, |all, &first| all ^ self.lists[first].end ^ self.lists[first + TRIED - 1].end),
            );
            let mut lists = 0;
            for (&first, &feature) in firsts.iter().zip(features) {
                unread[lists] = self.least_from(first, feature);
                lists += usize::from(unread[lists].feature == feature);
            }
            black_box(unread[..lists].iter().fold(0, |all, list| all ^ self.sets[list.start as usize]));
            // Each round copies the start of every list that is left. The next copy overwrites the surplus.
            while lists > 0 {
                let (mut left, mut length) = (0, 0);
                for at in 0..lists {
                    let List { start, end, .. } = unread[at];
                    sets[length..][..LANES].copy_from_slice(&self.sets[start as usize..][..LANES]);
                    length += LANES.min((end - start) as usize);
                    (unread[left].start, unread[left].end) = (start + LANES as u32, end);
                    left += usize::from(start + (LANES as u32) < end);
                }
                sets[..length].iter().for_each(|&set| counts[usize::from(set)] += 1);
                lists = left;
            }
        }
    }

    /// The first list from `first` on whose feature is not below this one.
    #[inline(always)]
    fn least_from(&self, first: usize, feature: u64) -> List {
        let tried = &self.lists[first..][..TRIED];
        let mut place = first + tried.iter().filter(|list| list.feature < feature).count();
        while self.lists[place].feature < feature {
            place += 1;
        }
        self.lists[place]
    }
}

fn home(feature: u64, spread: usize) -> usize {
    ((u128::from(feature) * spread as u128) >> 64) as usize
}
