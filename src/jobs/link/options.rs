//! What a link is asked to do.

use std::path::PathBuf;

use crate::engine::Search;
use crate::jobs::ingest::IngestOptions;

/// How [`Index::link`](crate::Index::link) reads the left side and picks its matches.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LinkOptions {
    /// How the left side is read.
    pub reading: IngestOptions,
    /// What counts as a match. Here `top` counts for each row, and its default is 1.
    pub search: Search,
    /// Take pairs from the most similar down, and use no row of either side twice.
    pub one_to_one: bool,
    /// Leave out the rows that have no match.
    pub matched: bool,
    /// A file of pairs of ids that match. The precision and recall of each threshold are then written, not the links.
    pub truth: Option<PathBuf>,
    /// Also write an HTML page about the links, and those that just missed the threshold.
    pub report: Option<PathBuf>,
}
