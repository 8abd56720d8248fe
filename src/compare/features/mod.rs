//! What is compared of a document: a sorted set of feature hashes, with weights if the metric needs them.

mod counts;
mod extractor;
mod sort;
mod vector;
mod weighting;

pub(crate) use counts::{FeatureCounts, count_distinct, distinct};
pub(crate) use extractor::Extractor;
pub(super) use extractor::{FeatureSet, FilteredSet, TfIdf};
pub(crate) use sort::sort_hashes;
pub(crate) use vector::Features;
pub(crate) use weighting::Weighting;
