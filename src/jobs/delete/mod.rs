//! Deleting documents: by id, by the values of their columns, or by undoing the batch that added them.

mod ids;
mod matching;
mod options;
mod undo;

pub use options::{DeleteReport, Deletion};

use crate::compare::text::Analyzer;
use crate::error::Result;
use crate::store::Writer;
use crate::support::context::Context;
use crate::support::ids::DocId;
use crate::support::sets::IdSet;

pub(crate) fn delete(
    deletion: &Deletion,
    writer: &Writer,
    analyzer: &Analyzer,
    context: &Context,
) -> Result<DeleteReport> {
    writer.pack_if_full(context)?;
    let (index, mut report) = (writer.snapshot(), DeleteReport::default());
    let commit = |documents: IdSet<DocId>| {
        let mut transaction = writer.begin();
        let deleted = transaction.delete(&documents, analyzer)?;
        transaction.commit().map(|()| deleted)
    };
    report.deleted = match deletion {
        Deletion::Ids(ids) => commit(ids::listed(ids, &index)?.finish(&mut report))?,
        Deletion::IdsFrom(file) => commit(ids::in_file(file, &index, context)?.finish(&mut report))?,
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
    writer.merge_due_runs(context).map(|()| report)
}
