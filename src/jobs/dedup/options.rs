//! What a dedup is asked to do.

use std::path::PathBuf;

use crate::engine::{Prefer, Search};
use crate::table::output::Output;

/// How [`Index::dedup`](crate::Index::dedup) chooses rows.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct DedupOptions {
    /// What counts as a duplicate.
    pub search: Search,
    /// Where to list the rows that are dropped, as `id,kept_id,similarity`. Its [`Output::show`] adds columns of both
    /// rows, such as `text` and `kept_text`.
    pub removed: Option<Output>,
    /// The order in which rows claim their place. The output stays in the order of the index.
    pub prefer: Prefer,
    /// Write every row, with the columns `duplicate_of` and `similarity`, which are empty in those that are kept.
    pub mark: bool,
    /// Also write an HTML page about what was dropped, and what nearly was.
    pub report: Option<PathBuf>,
}
