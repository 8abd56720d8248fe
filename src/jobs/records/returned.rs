//! A table that an earlier run wrote and that comes back to this one, perhaps by way of a spreadsheet.

use crate::error::{Error, Result};
use crate::support::context::Context;
use crate::table::input::{Data, Dialect, ReadItem, RowBatch, Rows, list, match_column};

pub(super) struct Returned {
    pub name: String,
    rows: Rows,
}

impl Returned {
    /// Opens each of the files in turn. `expected` is a column that tells the header, or the sheet of a workbook.
    pub fn for_each(
        data: Data,
        expected: &str,
        context: &Context,
        mut visit: impl FnMut(Returned) -> Result<()>,
    ) -> Result<()> {
        let dialect = Dialect { expected: vec![expected.into()], ..Dialect::default() };
        let sources = data.open(&dialect, &context.scratch)?;
        sources.iter().try_for_each(|it| visit(Returned { name: it.name().into(), rows: it.rows(&dialect)? }))
    }

    pub fn columns(&self) -> &[String] {
        self.rows.columns()
    }

    pub fn column(&self, name: &str) -> Option<usize> {
        match_column(self.columns(), name)
    }

    pub fn lacks(&self, what: &str, remedy: &str) -> Error {
        Error::input(&self.name, None, format!("it lacks {what}, and has {}; {remedy}", list(self.columns())))
    }

    /// `visit` gets a batch and a row of it. A problem that it returns is reported with the row's line.
    pub fn for_each_row(
        mut self,
        context: &Context,
        mut visit: impl FnMut(&RowBatch, usize) -> Result<(), String>,
    ) -> Result<()> {
        while let Some(piece) = self.rows.read()? {
            let batch = match piece {
                ReadItem::Rows(batch) => batch,
                ReadItem::Bad(row) => return Err(Error::input(&self.name, Some(row.line), row.problem)),
            };
            for row in 0..batch.len() {
                visit(&batch, row)
                    .map_err(|problem| Error::input(&self.name, Some(batch.line(row)), problem))?;
            }
            context.proceed()?;
        }
        Ok(())
    }
}
