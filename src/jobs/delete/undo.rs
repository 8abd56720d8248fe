//! Undoing a batch.

use super::options::DeleteReport;
use crate::compare::text::Analyzer;
use crate::error::{Error, Result};
use crate::store::Writer;
use crate::support::context::Context;
use crate::support::ids::DocId;
use crate::support::sets::IdSet;
use crate::support::wording::{counted, excerpt};

/// How many ids a note lists.
const LISTED_IDS: usize = 10;

/// Returns how many documents were deleted.
pub(super) fn batch(
    batch: u32,
    force: bool,
    writer: &Writer,
    analyzer: &Analyzer,
    context: &Context,
    report: &mut DeleteReport,
) -> Result<u64> {
    let index = writer.snapshot();
    let last = index.batch_count();
    if !(1..=last).contains(&batch) {
        return Err(Error::NotFound(format!(
            "there is no batch {batch}; the index has {last}, which its stats list"
        )));
    }
    let undo = index.plan_undo(&IdSet::from_iter(DocId::range(index.batch(batch)?)))?;
    let lost = counted(undo.lost, "row");
    if undo.lost > 0 && !force {
        return Err(Error::Usage(format!(
            "batch {batch} cannot be undone: {lost} that it replaced would be lost, because compaction has removed the \
             old data. Nothing was changed. Ingest the old rows again with `on_conflict: replace`, or use `force` to \
             delete the batch all the same"
        )));
    }
    if undo.lost > 0 {
        report
            .notes
            .push(format!("{lost} that the batch replaced could not be brought back after compaction"));
    }
    if !undo.inferred.is_empty() {
        let mut reader = index.documents();
        let ids = undo
            .inferred
            .iter()
            .take(LISTED_IDS)
            .map(|it| Ok(format!("\"{}\"", excerpt(&reader.id(it)?, 40))));
        let ids = ids.collect::<Result<Vec<_>>>()?.join(", ");
        let more = if undo.inferred.len() > LISTED_IDS as u64 { ", and more" } else { "" };
        report.notes.push(format!(
            "an earlier release wrote this batch, and did not record what it replaced. So {} got back the document \
             that came before ({ids}{more}); if you had deleted one of those yourself, delete it again",
            counted(undo.inferred.len(), "id")
        ));
    }
    writer.undo(&undo, analyzer, context, |transaction| transaction.mark_undone(batch))?;
    (report.restored, report.lost) = (undo.restored.len(), undo.lost);
    Ok(undo.deleted.len())
}
