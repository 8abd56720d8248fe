//! What is compared of a document: a sorted set of feature hashes, with weights if the metric needs them, or
//! an embedding vector.

mod counts;
mod dense;
mod extractor;
mod sort;
mod vector;
mod weighting;

pub(crate) use counts::{FeatureCounts, count_distinct, count_shared, distinct, drop_repeats, has_distinct};
pub(super) use dense::UnitVector;
pub(crate) use extractor::Extractor;
pub(super) use extractor::{FeatureSet, FilteredSet, TfIdf};
pub(crate) use sort::sort_spread;
pub(crate) use vector::Features;
pub(crate) use weighting::Weighting;
