//! All that the search needs to know of a metric.

use serde::{Deserialize, Serialize};

use crate::compare::features::Features;

/// A kind of signature.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Scheme {
    /// A byte a slot, which agrees as often as the Jaccard similarity says.
    MinHash,
    /// A bit a slot, which agrees as often as the angle between the texts says.
    Hyperplanes,
}

/// The commonest features of a text, which the exact method leaves out of its index.
#[derive(Clone, Copy)]
pub(crate) struct Suffix {
    /// Their count; or, if they have weights, their norm.
    pub mass: f32,
    /// None of them is in a rarer class.
    pub class: u8,
}

/// What the exact method knows of an indexed text and a probing one, before it compares them.
pub(crate) struct Overlap {
    /// The sum of the weights' products over the indexed features, or more.
    pub sum: f32,
    pub suffix: Suffix,
    /// The sum of the squared weights of those of the probe's features that could be in the suffix.
    pub tail: f32,
    pub indexed_size: f32,
    pub probe_size: f32,
}

impl Overlap {
    /// The most features that the two can share, where features have no weights.
    pub(super) fn most_shared(&self) -> f32 {
        (self.sum + self.suffix.mass.min(self.tail)).min(self.probe_size).min(self.indexed_size)
    }
}

/// The texts that will look for an indexed one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Partners {
    Any,
    /// Only those with at least as many features, which lets less of it be indexed.
    NoSmaller,
}

/// What an overlap's `sum` must exceed: so much, and more for each of the probe's features.
#[derive(Clone, Copy, Default)]
pub(crate) struct Need {
    pub fixed: f32,
    pub per_feature: f32,
}

pub(crate) trait Measure: Sync {
    /// `None` if no signature tells this similarity.
    fn scheme(&self) -> Option<Scheme>;

    /// The similarity, if it is at least `floor`.
    fn score(&self, a: &Features, b: &Features, floor: f64) -> Option<f64>;

    /// Only for a metric that counts features. Near-copies can then be compared by how they differ from a third.
    fn counting(&self) -> Option<&dyn Counting> {
        None
    }

    /// The least part of a query's squared weights that a text with this score must share.
    fn share_needed(&self, score: f64) -> f64;

    /// Moves to the front of `order`, which has each feature's position in its low half, the rarest features: so
    /// many that a text without any of them cannot reach the threshold. Returns how many, and the mass of the rest.
    fn prefix(&self, text: &Features, order: &mut [u64], threshold: f64, partners: Partners) -> (usize, f64);

    /// The least cosine of a match, where features without weights all weigh the same. 0 if there is no such limit.
    /// For a metric that counts, 2 |A ∩ B| / (|A| + |B|) reaches it too.
    fn least_cosine(&self, _threshold: f64) -> f64 {
        0.0
    }

    /// The least ratio of the smaller text's features to the larger's, in a match.
    fn least_size_ratio(&self, _threshold: f32) -> f32 {
        0.0
    }

    /// The quick test, for an indexed text of this size.
    fn need(&self, size: f32, suffix: Suffix, threshold: f32, partners: Partners) -> Need;

    /// The closer test, for those that pass: the most that the score can be.
    fn bound(&self, overlap: &Overlap) -> f32;
}

/// A metric whose score depends only on the sizes of two sets and of their intersection.
pub(crate) trait Counting: Sync {
    /// The similarity of two sets of these `sizes`, if it is at least `floor`. `sets` are the two, or their symmetric
    /// differences from any one third set: those differ from each other in the same elements.
    fn score_sets(&self, sizes: [usize; 2], sets: [&[u64]; 2], floor: f64) -> Option<f64>;
}

/// Sums are single-precision, so the bounds are tested against a threshold this much lower.
pub(crate) const MARGIN: f64 = 0.998;

/// The prefix of a text without weights, of whose features a match shares at least `share`.
pub(super) fn prefix_of_set(order: &mut [u64], share: f64) -> (usize, f64) {
    // Fewer than any match must share, and a few fewer still, so that one shared feature is not enough.
    let (size, unshared) = (order.len(), (1.0 - share * MARGIN) * order.len() as f64);
    let suffix = size.saturating_sub(unshared.ceil() as usize + 2 + (size / 32).min(unshared as usize / 4));
    if suffix > 0 {
        order.select_nth_unstable(size - suffix);
    }
    (size - suffix, suffix as f64)
}
