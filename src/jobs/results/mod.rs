//! How does an answer become rows? Each file writes those of one command, and sums up what it found.

mod clusters;
mod dedup;
mod eval;
mod link;
mod pairs;
mod query;
mod stats;
mod summary;

pub(crate) use clusters::write_clusters;
pub use dedup::DedupOptions;
pub(crate) use dedup::write_kept;
pub use eval::EvalOptions;
pub(crate) use eval::write_quality;
pub(crate) use link::write_links;
pub(crate) use pairs::write_pairs;
pub(crate) use query::{write_matches, write_matches_of_rows};
pub(crate) use stats::{write_buckets, write_facts};
pub use summary::Summary;
