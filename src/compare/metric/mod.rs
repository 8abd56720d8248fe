//! How two documents are scored.
//!
//! Each metric is one file that implements [`Scorer`], which gives the exact similarity, and
//! [`PrefixFilter`](prefix_filter::PrefixFilter), which lets the exact method skip most pairs without scoring them.

mod containment;
mod cosine;
mod dense_cosine;
mod jaccard;
mod match_rule;
mod near_copies;
mod prefix_filter;
mod score;
mod scorer;
mod sets;

pub(super) use containment::Containment;
pub(super) use cosine::Cosine;
pub(super) use dense_cosine::DenseCosine;
pub(super) use jaccard::Jaccard;
pub(crate) use match_rule::MatchRule;
pub(crate) use near_copies::{NearCopies, NearCopy, typical};
pub(crate) use prefix_filter::{MARGIN, NeededOverlap, PrefixOverlap, ProbeSizes, Suffix};
pub(crate) use score::{Score, floor_of};
pub(crate) use scorer::Scorer;
pub(crate) use sets::symmetric_difference;
