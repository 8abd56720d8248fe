//! What the exact method needs to know of a metric in order to skip pairs without missing a match.
//!
//! The method is prefix filtering. A text's features are ordered from the rarest to the commonest, and only the first
//! few, its *prefix*, go into an inverted index. The rest are its *suffix*. Another text, the *probe*, looks up its own
//! features there. What it shares with a prefix, and what it could at most share with the suffix, bound the score.

use crate::compare::features::Features;

/// Overlaps are summed in single precision, so bounds are tested against this share of the threshold.
pub(crate) const MARGIN: f64 = 0.998;

/// The bounds of one metric. The defaults rule nothing out, so they are right for any metric that scores 0 for texts
/// without a shared feature. Overriding them only makes it faster.
pub(crate) trait PrefixFilter {
    /// Moves the prefix to the front of `order`, and returns its length and the suffix's [`mass`](Suffix::mass). A text
    /// that shares nothing with the prefix must be unable to reach the threshold.
    ///
    /// `order` has an entry for each feature, with its class of frequency in the high half and its position in the low.
    fn prefix(&self, _text: &Features, order: &mut [u64], _threshold: f64, _: ProbeSizes) -> (usize, f64) {
        (order.len(), 0.0)
    }

    /// The quick test: what a probe must share with the prefix of an indexed text that has `size` features.
    fn need(&self, _size: f32, _: Suffix, _threshold: f32, _: ProbeSizes) -> NeededOverlap {
        NeededOverlap::default()
    }

    /// The closer test, for pairs that pass the quick one: the highest score that they can have.
    fn bound(&self, _: &PrefixOverlap) -> f32 {
        1.0
    }

    /// The least part of a query's squared weights that a text with this score must share.
    fn share_needed(&self, _score: f64) -> f64 {
        0.0
    }

    /// The least cosine of a match, where features without weights all weigh the same. For a metric that only counts
    /// features, 2 |A ∩ B| / (|A| + |B|) must reach it too.
    fn least_cosine(&self, _threshold: f64) -> f64 {
        0.0
    }

    /// In a match, the least ratio of the smaller text's size to the larger's.
    fn least_size_ratio(&self, _threshold: f32) -> f32 {
        0.0
    }
}

/// How large the probes of an indexed text can be.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum ProbeSizes {
    Any,
    /// Each has at least as many features as the indexed text, which allows a shorter prefix.
    NoSmaller,
}

/// What is known of the features that are left out of the index.
#[derive(Clone, Copy)]
pub(crate) struct Suffix {
    /// Their count; or, if they have weights, their norm.
    pub mass: f32,
    /// The class of frequency of the rarest of them.
    pub class: u8,
}

impl Suffix {
    pub const NONE: Suffix = Suffix { mass: 0.0, class: 0 };
}

/// [`PrefixOverlap::sum`] must exceed `fixed + per_feature × the probe's size`.
#[derive(Clone, Copy, Default)]
pub(crate) struct NeededOverlap {
    pub fixed: f32,
    pub per_feature: f32,
}

/// What the index tells of an indexed text and a probe, before they are compared.
pub(crate) struct PrefixOverlap {
    /// At least the sum of the weights' products over the features that the probe shares with the prefix.
    pub sum: f32,
    pub suffix: Suffix,
    /// The sum of the squared weights of the probe's features that are common enough to be in the suffix.
    pub tail: f32,
    pub indexed_size: f32,
    pub probe_size: f32,
}

impl PrefixOverlap {
    /// The most features that the two can share, where features have no weights.
    pub(super) fn most_shared(&self) -> f32 {
        (self.sum + self.suffix.mass.min(self.tail)).min(self.probe_size).min(self.indexed_size)
    }
}

/// [`PrefixFilter::prefix`] for a text without weights, where a match has at least the part `share` of its features.
pub(super) fn prefix_of_set(order: &mut [u64], share: f64) -> (usize, f64) {
    // A match lacks at most `unshared` features, so a longer prefix has one that it shares. The prefix gets a few more,
    // so that sharing a single feature by chance does not make a pair a candidate.
    let (size, unshared) = (order.len(), (1.0 - share * MARGIN) * order.len() as f64);
    let suffix = size.saturating_sub(unshared.ceil() as usize + 2 + (size / 32).min(unshared as usize / 4));
    if suffix > 0 {
        order.select_nth_unstable(size - suffix);
    }
    (size - suffix, suffix as f64)
}
