//! The stored columns that a question depends on.

use rayon::prelude::*;

use super::texts::Corpus;
use crate::error::Result;
use crate::store::StoredRow;
use crate::support::context::timed;
use crate::table::input::{match_column, no_column_for_rule};

const DOCUMENTS_A_TASK: u32 = 1024;

pub(in crate::engine) enum StoredColumn<'a> {
    Named(&'a str),
    /// The file that a row came from.
    Source,
}

impl<'a> StoredColumn<'a> {
    pub fn find(corpus: &Corpus, name: &'a str, flag: &str) -> Result<StoredColumn<'a>> {
        let headers = &corpus.index.manifest.headers;
        if headers.is_empty() || headers.iter().any(|header| match_column(&header.columns, name).is_some()) {
            return Ok(StoredColumn::Named(name));
        }
        if name == "source" {
            return Ok(StoredColumn::Source);
        }
        Err(no_column_for_rule(&corpus.index.columns()?, name, flag))
    }

    /// Empty in a row that lacks the column.
    pub fn of<'r>(&self, row: &'r StoredRow) -> &'r str {
        match self {
            StoredColumn::Named(name) => match_column(row.columns, name).map_or("", |at| &row.values[at]),
            StoredColumn::Source => &row.origin.source,
        }
    }
}

/// What has been read of a live document.
pub(in crate::engine) struct Read<T> {
    pub text: u32,
    pub value: T,
}

impl Corpus {
    /// Visits every document's number in order, with what `read` makes of its row unless it is deleted.
    pub(in crate::engine) fn visit_rows<T: Send>(
        &self,
        read: impl Fn(&StoredRow) -> Result<T> + Sync,
        mut visit: impl FnMut(u32, Option<Read<T>>) -> Result<()>,
    ) -> Result<()> {
        let (manifest, at_once) = (&self.index.manifest, 8 * rayon::current_num_threads());
        let read_from = |&first: &u32| {
            let mut reader = self.index.documents();
            let mut read_one = |document| {
                Ok(Read { text: reader.text_number(document)?, value: read(&reader.row(document)?)? })
            };
            (first..manifest.documents.min(first.saturating_add(DOCUMENTS_A_TASK)))
                .map(|it| (!manifest.deleted.contains(it)).then(|| read_one(it)).transpose())
                .collect::<Result<Vec<_>>>()
        };
        self.context.stage("reading columns", manifest.documents.into());
        for firsts in
            Vec::from_iter((0..manifest.documents).step_by(DOCUMENTS_A_TASK as usize)).chunks(at_once)
        {
            let tasks: Vec<_> = firsts.par_iter().map(|first| timed("load", || read_from(first))).collect();
            for (&first, rows) in firsts.iter().zip(tasks) {
                rows?.into_iter().zip(first..).try_for_each(|(row, document)| visit(document, row))?;
                self.context.advance(DOCUMENTS_A_TASK.into())?;
            }
        }
        Ok(())
    }
}
