//! Finding the documents that some ids name. The ids may come from a file: a table, or plain text with one id a line.

use std::path::Path;

use super::options::DeleteReport;
use crate::error::{Error, Result};
use crate::store::{DocumentReader, Snapshot};
use crate::support::context::Context;
use crate::support::ids::DocId;
use crate::support::sets::IdSet;
use crate::support::wording::{counted, excerpt};
use crate::table::input::{Dialect, InputFormat, ReadItem, Rows, Source, match_column};
use crate::table::output::is_formula;

/// Collects the documents that some ids name.
pub(super) struct FoundIds<'a> {
    reader: DocumentReader<'a>,
    documents: IdSet<DocId>,
    already_deleted: u64,
    /// The rows of a file that have no id.
    blank_rows: u64,
}

impl<'a> FoundIds<'a> {
    fn new(index: &'a Snapshot) -> FoundIds<'a> {
        FoundIds { reader: index.documents(), documents: IdSet::default(), already_deleted: 0, blank_rows: 0 }
    }

    /// Returns whether the index has ever had the id.
    fn add(&mut self, id: &str) -> Result<bool> {
        match self.reader.find(id)? {
            Some(document) => self.documents.extend([document]),
            None if self.reader.was_deleted(id)? => self.already_deleted += 1,
            None => return Ok(false),
        }
        Ok(true)
    }

    /// The same for an id in a file. If it is not known as it stands, it may have spaces around it, or the apostrophe
    /// that CSV output puts before what a spreadsheet would run as a formula.
    fn add_as_written(&mut self, id: &str) -> Result<bool> {
        let unguarded = id.strip_prefix('\'').filter(|rest| is_formula(rest));
        Ok(self.add(id)? || self.add(unguarded.unwrap_or(id.trim()))?)
    }

    pub fn finish(self, report: &mut DeleteReport) -> IdSet<DocId> {
        report.already_deleted = self.already_deleted;
        if self.already_deleted > 0 {
            report.notes.push(format!("{} had been deleted already", counted(self.already_deleted, "id")));
        }
        if self.blank_rows > 0 {
            report.notes.push(format!("{} of the file had no id", counted(self.blank_rows, "row")));
        }
        self.documents
    }
}

pub(super) fn listed<'a>(ids: &[String], index: &'a Snapshot) -> Result<FoundIds<'a>> {
    let mut found = FoundIds::new(index);
    for id in ids {
        if !found.add(id)? {
            return Err(index.no_such_id(id));
        }
    }
    Ok(found)
}

pub(super) fn in_file<'a>(file: &Path, index: &'a Snapshot, context: &Context) -> Result<FoundIds<'a>> {
    let mut found = FoundIds::new(index);
    // The latest name first. `id` is what the command's own results call them.
    let own_names = index.column_choices().iter().rev().filter_map(|choice| choice.id.clone());
    let names: Vec<String> = own_names.chain(["id".into()]).collect();
    for source in Source::open_all(&[file], &Dialect::default(), &context.scratch)? {
        if source.size() == 0 {
            continue;
        }
        let (mut rows, column) = open(&source, &names)?;
        while let Some(piece) = rows.read()? {
            let batch = match piece {
                ReadItem::Rows(batch) => batch,
                ReadItem::Bad(row) => return Err(Error::input(source.name(), Some(row.line), row.problem)),
            };
            for row in 0..batch.len() {
                let id = batch.field(row, column);
                if id.trim().is_empty() {
                    found.blank_rows += 1;
                } else if !found.add_as_written(id)? {
                    let problem = format!(
                        "the index has never had a document \"{}\", so nothing was deleted. The file must have one id \
                         a line, or be a table with a column {:?}",
                        excerpt(id, 80),
                        names[0]
                    );
                    return Err(Error::input(source.name(), Some(batch.line(row)), problem));
                }
            }
            context.proceed()?;
        }
    }
    Ok(found)
}

/// The rows of the source, and the position of the ids in them.
fn open(source: &Source, names: &[String]) -> Result<(Rows, usize)> {
    let id_column = |rows: &Rows| names.iter().find_map(|name| match_column(rows.columns(), name));
    let as_lines = || Ok((source.rows(&Dialect { lines: true, ..Dialect::default() })?, 0));
    let Ok(rows) = source.rows(&Dialect { expected: names[..1].into(), ..Dialect::default() }) else {
        return as_lines();
    };
    match id_column(&rows) {
        Some(column) => Ok((rows, column)),
        None if !matches!(
            rows.encoded(),
            InputFormat::Parquet | InputFormat::Workbook | InputFormat::Json
        ) =>
        {
            as_lines()
        }
        None if rows.columns().len() == 1 && rows.encoded() != InputFormat::Workbook => Ok((rows, 0)),
        None => {
            let problem =
                format!("there is no column {:?} for `ids_from`; give the ids' column that name", names[0]);
            Err(Error::input(source.name(), None, problem))
        }
    }
}
