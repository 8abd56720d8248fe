//! The things that a user can ask for. Each job has its options, its work and its report in one file or folder.

pub(crate) mod clusters;
pub(crate) mod dedup;
pub(crate) mod delete;
pub(crate) mod eval;
pub(crate) mod filter;
pub(crate) mod ingest;
pub(crate) mod link;
pub(crate) mod pairs;
pub(crate) mod query;
pub(crate) mod records;
pub(crate) mod report;
pub(crate) mod stats;
pub(crate) mod trim;

// What several jobs share.
mod histogram;
mod lookup;
mod short_items;
mod show;
pub(crate) mod stored;
mod summary;

pub use summary::Summary;
