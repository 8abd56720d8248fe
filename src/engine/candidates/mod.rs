//! Pairs of texts that may match. Each source takes a [`Task`], and hands its candidates to a [`Judge`].

mod bitmaps;
mod blockwise;
mod buckets;
mod choice;
mod crowd;
mod dense_rows;
mod exact;
mod first_shared;
mod lookup;
mod prefix_index;
mod prefix_join;
mod probing;
mod rarity;
mod task;

#[cfg(test)]
mod tests;

pub(super) use buckets::{Pairing, from_buckets};
pub(super) use crowd::{find_crowd, from_crowd};
pub(super) use exact::from_exact;
pub(super) use lookup::Screened;
pub(super) use prefix_index::{Candidate, Member, PrefixIndex, Probe, Sums};
pub(super) use probing::Probers;
pub(super) use rarity::{Goal, Rarity};
pub(crate) use task::Wanted;
pub(super) use task::{Judge, Task};
