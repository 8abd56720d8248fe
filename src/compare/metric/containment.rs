//! Containment, |A ∩ B| / min(|A|, |B|), which is 1 where one text quotes all of the other.
//!
//! It has no sketch, because a paragraph and the book that quotes it share almost no MinHash minimum. It is always
//! searched by the exact method, which is quick for it: windows of several words are rare, so few texts share each.

use super::prefix_filter::{NeededOverlap, PrefixFilter, PrefixOverlap, ProbeSizes, Suffix, prefix_of_set};
use super::scorer::{Scorer, SetScorer};
use super::sets::count_differences;
use crate::compare::features::Features;

pub(crate) struct Containment;

impl SetScorer for Containment {
    fn similarity(&self, sizes: [usize; 2], shared: usize) -> f64 {
        shared as f64 / sizes[0].min(sizes[1]).max(1) as f64
    }

    fn score_sets(&self, sizes: [usize; 2], sets: [&[u64]; 2], floor: f64) -> Option<f64> {
        let (total, smaller) = (sizes[0] + sizes[1], sizes[0].min(sizes[1]));
        let differences = count_differences(sets, total - 2 * (floor * smaller as f64) as usize)?;
        let score = self.similarity(sizes, (total - differences) / 2);
        (score >= floor).then_some(score)
    }
}

impl Scorer for Containment {
    fn score(&self, a: &Features, b: &Features, floor: f64) -> Option<f64> {
        self.score_sets([a.len(), b.len()], [&a.hashes, &b.hashes], floor)
    }

    fn counting(&self) -> Option<&dyn SetScorer> {
        Some(self)
    }
}

impl PrefixFilter for Containment {
    fn prefix(&self, _: &Features, order: &mut [u64], threshold: f64, probes: ProbeSizes) -> (usize, f64) {
        prefix_of_set(order, if probes == ProbeSizes::NoSmaller { threshold } else { 0.0 })
    }

    fn need(&self, size: f32, suffix: Suffix, threshold: f32, probes: ProbeSizes) -> NeededOverlap {
        match probes {
            ProbeSizes::Any => NeededOverlap::default(),
            ProbeSizes::NoSmaller => {
                NeededOverlap { fixed: threshold * size - suffix.mass, per_feature: 0.0 }
            }
        }
    }

    fn bound(&self, overlap: &PrefixOverlap) -> f32 {
        overlap.most_shared() / overlap.probe_size.min(overlap.indexed_size)
    }
}
