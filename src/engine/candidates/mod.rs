//! Finds pairs of texts that may match. Each source takes a [`JoinInput`], and gives its candidates to a [`CandidateSink`].
//!
//! `buckets` is the source for the method `lsh`. `exact` chooses among the four sources that miss no pair: `prefix_join`,
//! `bitmaps`, `first_shared` and `tiles`. Embedding `vectors` have sources of their own in place of those four, and so has
//! containment of long windows, in `overlaps`.

mod bitmaps;
mod blockwise;
mod buckets;
mod choice;
mod dense_rows;
mod dot_products;
mod exact;
mod first_shared;
mod input;
mod large_buckets;
mod overlaps;
mod partitions;
mod prefix_index;
mod prefix_join;
mod probing;
mod rarity;
mod rounded;
mod set_lists;
mod shared_counts;
mod tiles;
mod vectors;

#[cfg(test)]
mod tests;

pub(super) use buckets::{Leader, Pairing, from_buckets};
pub(super) use dot_products::DotProducts;
pub(super) use exact::from_exact;
pub(crate) use input::Wanted;
pub(super) use input::{CandidateSink, JoinInput};
pub(super) use large_buckets::{from_large_buckets, texts_in_large_buckets};
pub(super) use overlaps::Overlaps;
pub(super) use prefix_index::{Candidate, Member, PrefixIndex, Probe, Sums};
pub(super) use probing::Probers;
pub(super) use rarity::{Goal, Rarity};
pub(super) use shared_counts::{SharedCounts, Sharing, TextBatch};
pub(super) use vectors::{Block, PROBES_A_TASK, VectorSample, from_vectors};
