//! A filter for short texts, whose features are too common to add up: each pair is decided at the rarest feature that
//! it shares.
//!
//! All texts list their features in one order, the rarest first. If two first meet at some feature, their cosine is
//! at most the product of the norms of their *rests*, from that feature on. So only features with a large rest are
//! indexed, and a list in falling order of rest ends early. Signatures of the two rests then show which of their
//! features the other lacks, which rules out nearly all that are left.

use rayon::prelude::*;

use super::blockwise::{BlockIndex, Summary};
use super::rarity::{CLASSES, Rarity};
use crate::compare::features::Features;
use crate::engine::corpus::HeapSize;
use crate::support::ids::TextId;
use crate::support::kernels::Kernel;

const ENTRIES_A_STEP: usize = 16;
const CLASS_BITS: u32 = CLASSES.ilog2();

/// A text's features in the common order, with weights whose norm is 1.
pub(super) struct Ranked {
    features: Vec<(u64, f32)>,
    /// How many have a rest that can reach the cosine.
    prefix: usize,
}

impl Ranked {
    pub fn new(text: &Features, rarity: &Rarity, cosine: f64) -> Ranked {
        let equal_weight = (text.len() as f64).sqrt().recip();
        let feature = |(at, &hash): (usize, &u64)| {
            let rank = u64::from(rarity.class(hash)) << (64 - CLASS_BITS) | hash >> CLASS_BITS;
            (rank, *text.weights.get(at).unwrap_or(&equal_weight) as f32)
        };
        let mut features = Vec::from_iter(text.hashes.iter().enumerate().map(feature));
        features.sort_unstable_by_key(|&(rank, _)| rank);
        let (mut prefix, mut rest) = (0, 1.0);
        while prefix < features.len() && rest >= cosine * cosine {
            rest -= f64::from(features[prefix].1).powi(2);
            prefix += 1;
        }
        Ranked { features, prefix }
    }

    fn entries(&self, member: u32) -> impl Iterator<Item = Entry> {
        let whole = (0.0, Entry { rank: 0, signature: [0; 2], rest: 0.0, lightest: 1.0, member });
        let rests = self.features.iter().rev().scan(whole, |(rest, entry), &(rank, weight)| {
            *rest += f64::from(weight).powi(2);
            entry.signature[(rank >> 6) as usize % 2] |= 1 << (rank % 64);
            *entry =
                Entry { rank, rest: *rest as f32, lightest: entry.lightest.min(weight * weight), ..*entry };
            Some(*entry)
        });
        rests.skip(self.features.len() - self.prefix)
    }

    /// The cosine, if the first feature that the two share has this rank.
    fn cosine_from(&self, other: &Ranked, rank: u64) -> Option<f64> {
        let (a, b, mut i, mut j, mut sum) = (&self.features, &other.features, 0, 0, 0.0);
        while i < a.len() && j < b.len() {
            let (x, y) = (a[i].0, b[j].0);
            if x == y {
                if x < rank {
                    return None;
                }
                sum += f64::from(a[i].1 * b[j].1);
            }
            i += usize::from(x <= y);
            j += usize::from(y <= x);
        }
        Some(sum)
    }
}

impl HeapSize for Ranked {
    fn bytes(&self) -> usize {
        80 + size_of_val(self.features.as_slice()) + size_of::<Entry>() * self.prefix
    }
}

impl Summary for Ranked {
    fn size(&self) -> usize {
        self.features.len()
    }
}

/// A text from one of its features on.
#[derive(Clone, Copy)]
struct Entry {
    rank: u64,
    signature: [u64; 2],
    /// The sum of the squared weights, and the least of them.
    rest: f32,
    lightest: f32,
    member: u32,
}

impl Entry {
    /// It has at least so many features that the other lacks.
    #[inline(always)]
    fn beyond(&self, other: &Entry) -> u32 {
        let [low, high] = [0, 1].map(|half| self.signature[half] & !other.signature[half]);
        low.count_ones() + high.count_ones()
    }
}

pub(super) struct FirstShared {
    cosine: f64,
    members: Vec<(TextId, Ranked)>,
    /// By rank, and then from the largest rest down.
    entries: Vec<Entry>,
}

impl BlockIndex for FirstShared {
    type Summary = Ranked;

    fn new(members: Vec<(TextId, Ranked)>, cosine: f64) -> FirstShared {
        let mut entries = Vec::with_capacity(members.iter().map(|(_, text)| text.prefix).sum());
        entries.extend((0..).zip(&members).flat_map(|(member, (_, text))| text.entries(member)));
        // The bits of positive floats sort as they do.
        entries.par_sort_unstable_by_key(|entry: &Entry| (entry.rank, !entry.rest.to_bits()));
        FirstShared { cosine, members, entries }
    }

    fn steps(&self) -> usize {
        self.entries.len().div_ceil(ENTRIES_A_STEP)
    }

    fn join(&self, step: usize, found: &mut Vec<[TextId; 2]>) {
        let (first, mut left) = (step * ENTRIES_A_STEP, Vec::new());
        let mut start = self.start_of(self.entries[first].rank);
        for (at, entry) in self.entries.iter().enumerate().skip(first).take(ENTRIES_A_STEP) {
            start = if self.entries[start].rank == entry.rank { start } else { at };
            self.meet(
                &self.members[entry.member as usize],
                entry,
                &self.entries[start..at],
                &mut left,
                found,
            );
        }
    }

    fn probe(&self, _: usize, probes: &[(TextId, Ranked)], found: &mut Vec<[TextId; 2]>) {
        let mut left = Vec::new();
        for probe in probes {
            for entry in probe.1.entries(0) {
                let list =
                    &self.entries[self.start_of(entry.rank)..self.start_of(entry.rank.saturating_add(1))];
                self.meet(probe, &entry, list, &mut left, found);
            }
        }
    }
}

impl FirstShared {
    fn start_of(&self, rank: u64) -> usize {
        self.entries.partition_point(|entry| entry.rank < rank)
    }

    /// Compares a text with those of a list, at the feature of its `entry`. `left` is a buffer.
    fn meet(
        &self,
        (number, text): &(TextId, Ranked),
        entry: &Entry,
        list: &[Entry],
        left: &mut Vec<f32>,
        found: &mut Vec<[TextId; 2]>,
    ) {
        let least = (self.cosine * self.cosine) as f32;
        let list = &list[..list.partition_point(|other| other.rest * entry.rest >= least)];
        if list.is_empty() {
            return;
        }
        // What is left of its rest without its lightest feature, without its two lightest, and so on.
        left.clear();
        left.push(0.0);
        left.extend(text.features.iter().filter(|it| it.0 >= entry.rank).map(|it| it.1 * it.1));
        left.sort_unstable_by(f32::total_cmp);
        let mut rest = entry.rest;
        for square in left.iter_mut().take(129) {
            rest -= *square;
            *square = rest;
        }
        Kernel::chosen().vectorize(
            #[inline(always)]
            || {
                for other in list {
                    let theirs = other.rest - other.beyond(entry) as f32 * other.lightest;
                    if left[entry.beyond(other) as usize] * theirs >= least {
                        let (partner, ranked) = &self.members[other.member as usize];
                        if text.cosine_from(ranked, entry.rank).is_some_and(|cosine| cosine >= self.cosine) {
                            found.push([*partner, *number]);
                        }
                    }
                }
            },
        );
    }
}
