//! Finding the documents whose columns have given values.

use super::options::DeleteReport;
use crate::error::{Error, Result};
use crate::store::{Snapshot, StoredRow};
use crate::support::context::Context;
use crate::support::ids::DocId;
use crate::support::sets::IdSet;
use crate::support::wording::excerpt;
use crate::table::input::{match_column, no_column_for_rule};

struct Condition<'a> {
    /// `None` stands for the file that a row came from.
    column: Option<&'a str>,
    value: &'a str,
}

/// The live documents that meet all the conditions, each a column and its value.
pub(super) fn documents(
    conditions: &[(String, String)],
    index: &Snapshot,
    context: &Context,
    report: &mut DeleteReport,
) -> Result<IdSet<DocId>> {
    if conditions.is_empty() {
        return Err(Error::Usage("`where` names no column; give one, and the value to delete".into()));
    }
    let resolved = conditions.iter().map(|(column, value)| Condition::new(column, value, index));
    let resolved: Vec<Condition> = resolved.collect::<Result<_>>()?;
    let (mut reader, mut documents) = (index.documents(), IdSet::default());
    context.stage("reading columns", index.live_documents());
    for document in index.live_document_ids(DocId(0)) {
        let row = reader.row(document)?;
        if resolved.iter().all(|condition| condition.holds_for(&row)) {
            documents.insert(document);
        }
        context.advance(1)?;
    }
    if documents.is_empty() {
        let each =
            conditions.iter().map(|(column, value)| format!("\"{}\" in {column:?}", excerpt(value, 80)));
        let wanted = Vec::from_iter(each).join(" and ");
        report
            .notes
            .push(format!("no document has {wanted}; values must match exactly, in case and spaces too"));
    }
    Ok(documents)
}

impl<'a> Condition<'a> {
    fn new(column: &'a str, value: &'a str, index: &Snapshot) -> Result<Condition<'a>> {
        if index.headers().iter().any(|header| match_column(&header.columns, column).is_some()) {
            Ok(Condition { column: Some(column), value })
        } else if column == "source" {
            Ok(Condition { column: None, value })
        } else {
            Err(no_column_for_rule(&index.columns()?, column, "`where`"))
        }
    }

    /// A row from a file without the column meets no condition on it, not even that of the empty value.
    fn holds_for(&self, row: &StoredRow) -> bool {
        let Some(name) = self.column else { return row.origin.source == self.value };
        let Some(column) = match_column(row.columns, name) else { return false };
        let stored = &row.values[column];
        let is_typed =
            || row.whole().notes.iter().any(|note| note.column == column && note.form.is_literal());
        stored == self.value
            || (without_trailing_zeros(stored) == without_trailing_zeros(self.value) && is_typed())
    }
}

/// A typed `2019.0` is `2019`. The digits are compared as text, since floats would confuse long ids.
fn without_trailing_zeros(number: &str) -> &str {
    match number.split_once('.') {
        Some((_, fraction)) if fraction.bytes().all(|byte| byte.is_ascii_digit()) => {
            number.trim_end_matches('0').trim_end_matches('.')
        }
        _ => number,
    }
}
