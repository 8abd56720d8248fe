//! What a deletion is asked to do, and what it reports.

use std::path::PathBuf;

/// What [`Index::delete_by`](crate::Index::delete_by) deletes.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Deletion {
    /// The documents with these ids. If the index has never had one of them, none is deleted.
    Ids(Vec<String>),
    /// The same, with the ids read from a file. That is a table that has the index's id column or a column `id`, or
    /// else one id a line. `-` is standard input.
    IdsFrom(PathBuf),
    /// The documents in which each of these columns has the value beside it. `source` is the file that a row came from,
    /// unless a column has that name.
    Where(Vec<(String, String)>),
    /// Undoes a batch: deletes its documents, and brings back those that they replaced. Its files can then be ingested
    /// again.
    Batch {
        /// The batch's number, from 1.
        number: u32,
        /// Go on even if compaction has removed some of the replaced documents, whose ids then have no document.
        force: bool,
    },
}

/// What a deletion did.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct DeleteReport {
    /// Documents that were deleted.
    pub deleted: u64,
    /// Ids whose documents had been deleted already.
    pub already_deleted: u64,
    /// Replaced documents that an undo brought back.
    pub restored: u64,
    /// Replaced documents that a forced undo could not bring back.
    pub lost: u64,
    /// What is worth knowing, in sentences.
    pub notes: Vec<String>,
}
