//! The Jaccard similarity, |A ∩ B| / |A ∪ B|.

use super::prefix_filter::{NeededOverlap, PrefixFilter, PrefixOverlap, ProbeSizes, Suffix, prefix_of_set};
use super::scorer::{Scorer, SetScorer};
use super::sets::count_differences;
use crate::compare::features::Features;

pub(crate) struct Jaccard;

impl SetScorer for Jaccard {
    fn similarity(&self, sizes: [usize; 2], shared: usize) -> f64 {
        shared as f64 / (sizes[0] + sizes[1] - shared).max(1) as f64
    }

    fn score_sets(&self, sizes: [usize; 2], sets: [&[u64]; 2], floor: f64) -> Option<f64> {
        let total = sizes[0] + sizes[1];
        let most_differences = (total as f64 * (1.0 - floor) / (1.0 + floor)) as usize + 1;
        if sizes[0].abs_diff(sizes[1]) > most_differences {
            return None;
        }
        let differences = count_differences(sets, most_differences)?;
        let score = self.similarity(sizes, (total - differences) / 2);
        (score >= floor).then_some(score)
    }
}

impl Scorer for Jaccard {
    fn score(&self, a: &Features, b: &Features, floor: f64) -> Option<f64> {
        self.score_sets([a.len(), b.len()], [&a.hashes, &b.hashes], floor)
    }

    fn counting(&self) -> Option<&dyn SetScorer> {
        Some(self)
    }
}

impl PrefixFilter for Jaccard {
    fn share_needed(&self, score: f64) -> f64 {
        score
    }

    fn prefix(&self, _: &Features, order: &mut [u64], threshold: f64, probes: ProbeSizes) -> (usize, f64) {
        match probes {
            ProbeSizes::Any => prefix_of_set(order, threshold),
            ProbeSizes::NoSmaller => prefix_of_set(order, 2.0 * threshold / (1.0 + threshold)),
        }
    }

    fn least_cosine(&self, threshold: f64) -> f64 {
        2.0 * threshold / (1.0 + threshold)
    }

    fn least_size_ratio(&self, threshold: f32) -> f32 {
        threshold
    }

    fn need(&self, size: f32, suffix: Suffix, threshold: f32, _: ProbeSizes) -> NeededOverlap {
        let per_feature = threshold / (1.0 + threshold);
        NeededOverlap { fixed: per_feature * size - suffix.mass, per_feature }
    }

    fn bound(&self, overlap: &PrefixOverlap) -> f32 {
        let shared = overlap.most_shared();
        shared / (overlap.probe_size + overlap.indexed_size - shared)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::compare::metric::{floor_of, symmetric_difference};
    use crate::support::kernels::random;

    #[test]
    fn jaccard_agrees_with_sets_directly_and_through_a_reference() {
        let set = |seed: u64| (0..1 + seed % 17).map(|n| random(seed, n) % 16).collect::<BTreeSet<u64>>();
        for seed in 0..3000 {
            let (a, b) = (set(seed), set(seed * 7 + 1));
            let exact = a.intersection(&b).count() as f64 / a.union(&b).count() as f64;
            let [a, b, reference] = [a, b, set(seed + 5)].map(Vec::from_iter);
            let deltas = [symmetric_difference(&a, &reference), symmetric_difference(&b, &reference)];
            for floor in [0.0, exact, exact + 0.001, 0.5].map(floor_of) {
                let expected = (exact >= floor).then_some(exact);
                assert_eq!(Jaccard.score_sets([a.len(), b.len()], [&a, &b], floor), expected);
                assert_eq!(Jaccard.score_sets([a.len(), b.len()], [&deltas[0], &deltas[1]], floor), expected);
            }
        }
    }
}
