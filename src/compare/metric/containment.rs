//! |A ∩ B| / min(|A|, |B|).

use super::measure::{Counting, Measure, Need, Overlap, Partners, Scheme, Suffix, prefix_of_set};
use super::overlap::count_differences;
use crate::compare::features::Features;

pub(super) struct Containment;

impl Counting for Containment {
    fn score_sets(&self, sizes: [usize; 2], sets: [&[u64]; 2], floor: f64) -> Option<f64> {
        let (total, smaller) = (sizes[0] + sizes[1], sizes[0].min(sizes[1]));
        let differences = count_differences(sets, total - 2 * (floor * smaller as f64) as usize)?;
        let score = ((total - differences) / 2) as f64 / smaller.max(1) as f64;
        (score >= floor).then_some(score)
    }
}

impl Measure for Containment {
    /// A paragraph and the book that quotes it have almost no minimum in common.
    fn scheme(&self) -> Option<Scheme> {
        None
    }

    fn score(&self, a: &Features, b: &Features, floor: f64) -> Option<f64> {
        self.score_sets([a.len(), b.len()], [&a.hashes, &b.hashes], floor)
    }

    fn counting(&self) -> Option<&dyn Counting> {
        Some(self)
    }

    /// A text of one feature can match.
    fn share_needed(&self, _: f64) -> f64 {
        0.0
    }

    fn prefix(&self, _: &Features, order: &mut [u64], threshold: f64, partners: Partners) -> (usize, f64) {
        prefix_of_set(order, if partners == Partners::NoSmaller { threshold } else { 0.0 })
    }

    fn need(&self, size: f32, suffix: Suffix, threshold: f32, partners: Partners) -> Need {
        match partners {
            Partners::Any => Need::default(),
            Partners::NoSmaller => Need { fixed: threshold * size - suffix.mass, per_feature: 0.0 },
        }
    }

    fn bound(&self, overlap: &Overlap) -> f32 {
        overlap.most_shared() / overlap.probe_size.min(overlap.indexed_size)
    }
}
