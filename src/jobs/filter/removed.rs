//! The list of the rows that a filter leaves out, each with its best match.

use super::decide::Best;
use super::options::FilterOptions;
use crate::error::{Error, Result};
use crate::jobs::ingest::{InputRow, Inputs};
use crate::jobs::show::Show;
use crate::jobs::stored::IndexCorpus;
use crate::table::output::{Cell, Column, Kind, RowWriter, WriteOptions};

pub(crate) struct RemovedRows {
    pub writer: RowWriter,
    /// What is shown of each match.
    show: Show,
    goes_by_number: bool,
}

impl RemovedRows {
    /// `None` if no list is asked for.
    pub fn create(
        corpus: &IndexCorpus,
        inputs: &Inputs,
        options: &FilterOptions,
    ) -> Result<Option<RemovedRows>> {
        let Some(output) = &options.removed else { return Ok(None) };
        let show = Show::if_asked(corpus, Some(output))?;
        if options.add && show.has_stored_columns() {
            return Err(Error::usage("with `add`, `show` takes only text, shared, distance and source"));
        }
        let mut columns = Column::list([("row", Kind::Id), ("id", Kind::Id), ("similarity", Kind::Score)]);
        columns.extend(show.columns(&[""]));
        let writing = WriteOptions { is_live: inputs.are_live(), ..WriteOptions::default() };
        Ok(Some(RemovedRows {
            writer: RowWriter::create_as(output, columns, writing)?,
            show,
            goes_by_number: options.lists_row_numbers,
        }))
    }

    pub fn write(&mut self, row: InputRow, best: Option<Best>) -> Result<()> {
        let label = if self.goes_by_number { row.number().to_string().into() } else { row.label() };
        let mut cells = vec![Cell::Text(label)];
        let Some(Best { found, id, corpus }) = best else {
            cells.resize(3 + self.show.columns(&[""]).len(), Cell::Missing);
            return self.writer.write(&cells);
        };
        cells.extend([Cell::Text(id.into()), Cell::Score(found.score.similarity())]);
        if self.show.is_empty() {
            return self.writer.write(&cells);
        }
        let (stored, text) = (corpus.index.documents().row(found.document)?, row.text()?);
        cells.extend(self.show.cells(corpus, &[Some(&stored)], Some((&text, found.score)))?);
        self.writer.write(&cells)
    }
}
