//! The cosine similarity. Weights have a norm of 1, so it is their dot product.

use super::prefix_filter::{NeededOverlap, PrefixFilter, PrefixOverlap, ProbeSizes, Suffix};
use super::scorer::Scorer;
use crate::compare::features::Features;

/// A suffix's norm may be up to the threshold, but is held to this share of it. The longer prefix rules out more pairs.
const SUFFIX_NORM: f64 = 0.85;

pub(crate) struct Cosine;

impl Scorer for Cosine {
    fn needs_weights(&self) -> bool {
        true
    }

    fn score(&self, a: &Features, b: &Features, floor: f64) -> Option<f64> {
        let (mut i, mut j, mut dot) = (0, 0, 0.0);
        while i < a.len() && j < b.len() {
            let (x, y) = (a.hashes[i], b.hashes[j]);
            if x == y {
                dot += a.weights[i] * b.weights[j];
            }
            i += usize::from(x <= y);
            j += usize::from(y <= x);
        }
        (dot >= floor).then_some(dot.min(1.0))
    }
}

impl PrefixFilter for Cosine {
    fn share_needed(&self, score: f64) -> f64 {
        score * score
    }

    fn least_cosine(&self, threshold: f64) -> f64 {
        threshold
    }

    fn prefix(&self, text: &Features, order: &mut [u64], threshold: f64, _: ProbeSizes) -> (usize, f64) {
        order.sort_unstable();
        let (mut length, mut squares) = (text.len(), 0.0);
        while length > 1 {
            let more = squares + text.weights[order[length - 1] as u32 as usize].powi(2);
            if more >= (threshold * SUFFIX_NORM).powi(2) {
                break;
            }
            (length, squares) = (length - 1, more);
        }
        (length, squares.sqrt())
    }

    fn need(&self, _: f32, suffix: Suffix, threshold: f32, _: ProbeSizes) -> NeededOverlap {
        NeededOverlap { fixed: threshold - suffix.mass, per_feature: 0.0 }
    }

    fn bound(&self, overlap: &PrefixOverlap) -> f32 {
        overlap.sum + overlap.suffix.mass * overlap.tail.sqrt()
    }
}
