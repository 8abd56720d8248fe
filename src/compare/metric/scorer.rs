//! The exact similarity of two documents.

use super::prefix_filter::PrefixFilter;
use crate::compare::features::Features;

pub(crate) trait Scorer: PrefixFilter + Sync {
    /// The similarity, from 0 to 1, if it is at least `floor`. A scorer may stop as soon as it cannot be.
    fn score(&self, a: &Features, b: &Features, floor: f64) -> Option<f64>;

    /// Whether it reads the features' TF-IDF weights.
    fn needs_weights(&self) -> bool {
        false
    }

    /// `Some` for a metric that only counts features, which allows quicker searches.
    fn counting(&self) -> Option<&dyn SetScorer> {
        None
    }
}

/// A metric whose score depends only on the sizes of two sets and of their intersection.
pub(crate) trait SetScorer: Sync {
    /// The similarity of two sets of these `sizes` that have so many elements in common.
    fn similarity(&self, sizes: [usize; 2], shared: usize) -> f64;

    /// The similarity of two sets of these `sizes`, if it is at least `floor`.
    ///
    /// `sets` are either the two sets, or their symmetric differences from any third set. Both pairs differ in the same
    /// elements, and among near-copies the second pair is much shorter.
    fn score_sets(&self, sizes: [usize; 2], sets: [&[u64]; 2], floor: f64) -> Option<f64>;
}
