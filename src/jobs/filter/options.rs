//! What a filter is asked to do, and what it reports.

use crate::engine::Search;
use crate::jobs::ingest::{IngestOptions, IngestReport};
use crate::table::output::Output;

/// How [`Index::filter`](crate::Index::filter) reads and judges rows. A row *passes* if it resembles nothing in the
/// index.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct FilterOptions {
    /// How the files are read.
    pub reading: IngestOptions,
    /// What counts as a match.
    pub search: Search,
    /// Add each row that passes to the index, so that later rows are checked against it too.
    pub add: bool,
    /// Write the rows that do not pass, in place of those that do.
    pub invert: bool,
    /// Where to list the rows that are not written, as `row,id,similarity`: the row's id or number, and its best match.
    /// Its [`Output::show`] adds columns about that match.
    pub removed: Option<Output>,
    /// That list has each row's number, even if the rows have ids.
    pub(crate) lists_row_numbers: bool,
}

/// What became of the rows.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct FilterReport {
    /// Rows that resemble nothing.
    pub passed: u64,
    /// Rows that have a match.
    pub matched: u64,
    /// The rows that were not judged, and what became of those that were to be added. Its notes say what was
    /// inferred, and how matches were looked for.
    pub ingest: IngestReport,
}
