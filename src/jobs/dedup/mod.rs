//! `dedup`: the user's rows, less each one that resembles a row that is kept.

mod options;
mod page;
mod rows;

pub use options::DedupOptions;
#[cfg(feature = "python")]
pub(crate) use page::outcome;
pub(crate) use rows::write_kept;
