//! The cosines of one short text with many, from an inverted index of all their features.
//!
//! At a low threshold a prefix is most of a short text, and yet its bound lets thousands of pairs through. Adding up every
//! product is then quicker. The products come in the order that the scorer adds them, so each sum is the exact score.

use std::ops::Range;

use foldhash::HashMap;

use crate::compare::features::Features;
use crate::engine::corpus::Corpus;
use crate::engine::plan::Strategy;
use crate::error::Result;
use crate::settings::Shingle;
use crate::support::budget;
use crate::support::kernels::Kernel;

/// Above these, prefixes rule out enough. Below them too many pairs match, and `top` has to raise the threshold.
const THRESHOLDS: Range<f64> = 0.2..0.4;
/// A text of up to this many features is short.
const SHORT: usize = 64;
/// The sums of so many members at a time stay in the first cache.
const SPAN: usize = 3072;
/// So many sums are tested at once.
const LANES: usize = 32;

#[derive(Clone, Copy)]
#[repr(Rust, packed(4))]
struct Entry {
    member: u32,
    weight: f64,
}

pub(in crate::engine) struct DotProducts {
    members: usize,
    /// Each feature's members, in rising order.
    lists: HashMap<u64, Vec<Entry>>,
}

impl DotProducts {
    /// Each probe goes over the sums of all the members, which is worth it only if features are common.
    pub fn suit(corpus: &dyn Corpus, strategy: &Strategy) -> Result<bool> {
        let settings = corpus.settings();
        let may_suit = corpus.scorer().needs_weights()
            && !settings.compares_vectors()
            && matches!(settings.shingle, Shingle::Chars(..=4) | Shingle::Names(..=4))
            && THRESHOLDS.contains(&strategy.threshold)
            && !strategy.search.needs_equal_values();
        if !may_suit {
            return Ok(false);
        }
        let sample = corpus.load(&corpus.sample(100)?, corpus.context().budget(budget::SAMPLE))?;
        Ok(sample.iter().map(Features::len).sum::<usize>() <= SHORT * sample.len())
    }

    /// `None` if it would take more than `budget` bytes.
    pub fn new<'a>(
        members: impl ExactSizeIterator<Item = &'a Features>,
        budget: usize,
    ) -> Option<DotProducts> {
        let (mut index, mut entries) = (DotProducts { members: members.len(), lists: HashMap::default() }, 0);
        for (member, text) in (0..).zip(members) {
            for (&feature, &weight) in text.hashes.iter().zip(&text.weights) {
                index.lists.entry(feature).or_default().push(Entry { member, weight });
            }
            entries += text.len();
            // The lists and their table may have doubled.
            if 2 * size_of::<Entry>() * entries + 128 * index.lists.len() > budget {
                return None;
            }
        }
        Some(index)
    }

    /// Each member whose cosine with the text reaches `floor`, which is above 0. `sums` is all zero before
    /// and after, or empty.
    pub fn probe(&self, text: &Features, floor: f64, sums: &mut Vec<f64>) -> Vec<(u32, f64)> {
        let mut found = Vec::new();
        let list_of = |(feature, &weight)| Some((weight, self.lists.get(feature)?.as_slice()));
        let mut lists = Vec::from_iter(text.hashes.iter().zip(&text.weights).filter_map(list_of));
        sums.resize(SPAN, 0.0);
        for first in (0..self.members).step_by(SPAN) {
            let sums = &mut sums[..(self.members - first).next_multiple_of(LANES).min(SPAN)];
            for (weight, list) in &mut lists {
                let (weight, mut added) = (*weight, 0);
                for entry in *list {
                    let Some(sum) = sums.get_mut(entry.member as usize - first) else { break };
                    *sum += weight * entry.weight;
                    added += 1;
                }
                *list = &list[added..];
            }
            Kernel::chosen().vectorize(
                #[inline(always)]
                || {
                    for (block, sums) in sums.as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
                        if sums.iter().fold(false, |any, &sum| any | (sum >= floor)) {
                            let members = ((first + block * LANES) as u32..).zip(*sums);
                            found.extend(
                                members.filter(|it| it.1 >= floor).map(|(it, sum)| (it, sum.min(1.0))),
                            );
                        }
                        *sums = [0.0; LANES];
                    }
                },
            );
        }
        found
    }
}
