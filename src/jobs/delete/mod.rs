//! Deleting documents: by id, by the values of their columns, or by undoing the batch that added them.

mod id_file;
mod matching;
mod undo;

use std::path::PathBuf;

use crate::compare::text::Analyzer;
use crate::error::Result;
use crate::store::{DocumentReader, Snapshot, Writer};
use crate::support::context::Context;
use crate::support::ids::DocId;
use crate::support::sets::IdSet;
use crate::support::wording::counted;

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

pub(crate) fn delete(
    deletion: &Deletion,
    writer: &Writer,
    analyzer: &Analyzer,
    context: &Context,
) -> Result<DeleteReport> {
    writer.make_room(context)?;
    let (index, mut report) = (writer.snapshot(), DeleteReport::default());
    let commit = |documents: IdSet<DocId>| {
        let mut transaction = writer.begin();
        let deleted = transaction.delete(&documents, analyzer)?;
        transaction.commit().map(|()| deleted)
    };
    report.deleted = match deletion {
        Deletion::Ids(ids) => {
            let mut found = FoundIds::new(&index);
            for id in ids {
                if !found.add(id)? {
                    return Err(index.no_such_id(id));
                }
            }
            commit(found.finish(&mut report))?
        }
        Deletion::IdsFrom(file) => commit(id_file::read(file, &index, context)?.finish(&mut report))?,
        Deletion::Where(conditions) => {
            commit(matching::documents(conditions, &index, context, &mut report)?)?
        }
        &Deletion::Batch { number, force } => {
            undo::batch(number, force, writer, analyzer, context, &mut report)?
        }
    };
    if report.deleted > 0 {
        let rejects = index.default_rejects().filter(|path| path.exists());
        let rejects = rejects.map_or("any rejects.csv".into(), |path| path.display().to_string());
        report.notes.push(format!(
            "deleted data stays readable in the index's files until it is compacted; {rejects} may hold it too, \
             and compacting does not change that file"
        ));
    }
    // The old state would keep the runs that are merged now.
    drop(index);
    writer.tidy(context).map(|()| report)
}

/// Collects the documents that some ids name.
struct FoundIds<'a> {
    reader: DocumentReader<'a>,
    documents: IdSet<DocId>,
    already_deleted: u64,
}

impl<'a> FoundIds<'a> {
    fn new(index: &'a Snapshot) -> FoundIds<'a> {
        FoundIds { reader: index.documents(), documents: IdSet::default(), already_deleted: 0 }
    }

    /// Returns whether the index has ever had the id.
    fn add(&mut self, id: &str) -> Result<bool> {
        match self.reader.find(id)? {
            Some(document) => self.documents.extend([DocId(document)]),
            None if self.reader.was_deleted(id)? => self.already_deleted += 1,
            None => return Ok(false),
        }
        Ok(true)
    }

    fn finish(self, report: &mut DeleteReport) -> IdSet<DocId> {
        report.already_deleted = self.already_deleted;
        if self.already_deleted > 0 {
            report.notes.push(format!("{} had been deleted already", counted(self.already_deleted, "id")));
        }
        self.documents
    }
}
