//! The two outputs of `filter`: whole rows, and the list of those that were left out.

use std::path::{Path, PathBuf};

use super::decide::{Best, DecisionSink};
use super::options::FilterOptions;
use super::removed::RemovedRows;
use super::repeat::whole_file;
use crate::error::Result;
use crate::jobs::ingest::{InputRow, Inputs};
use crate::jobs::stored::IndexCorpus;
use crate::support::wording::counted;
use crate::table::input::InputFormat;
use crate::table::output::{Output, RowScan, RowWriter, Spelling, WholeWriter, WriteOptions};
use crate::table::value::WholeRow;

pub(crate) struct FilterOutputs<'a> {
    /// `None` once it is finished, as is `removed`.
    rows: Option<WholeWriter<'a>>,
    removed: Option<RemovedRows>,
    invert: bool,
    output_file: Option<PathBuf>,
}

impl<'a> FilterOutputs<'a> {
    pub fn create(
        corpus: &IndexCorpus,
        inputs: &'a Inputs,
        options: &FilterOptions,
        output: &Output,
    ) -> Result<FilterOutputs<'a>> {
        let removed = RemovedRows::create(corpus, inputs, options)?;
        let mut survey = |visit: &mut dyn FnMut(usize, &WholeRow)| {
            let pass = inputs.for_each_part("surveying", |part| {
                part.rows().for_each(|row| visit(part.input, &row.batch().whole(row.position)));
                Ok(())
            });
            pass.map(drop)
        };
        let is_live = inputs.are_live();
        let writing =
            WriteOptions { is_live, spelling: Some(spelling(inputs.encoded)), ..WriteOptions::default() };
        let headers = inputs.columns.iter().map(|columns| &columns.written).collect();
        let rows = WholeWriter::create(
            output,
            headers,
            Vec::new(),
            writing,
            (!is_live).then_some(&mut survey as RowScan),
        )?;
        let mut outputs = FilterOutputs {
            rows: Some(rows),
            removed,
            invert: options.invert,
            output_file: whole_file(output).map(Into::into),
        };
        if is_live {
            outputs.flush(false)?;
        }
        Ok(outputs)
    }
}

/// Rows go out as they came in, unless something else is asked for.
fn spelling(encoded: InputFormat) -> Spelling {
    match encoded {
        InputFormat::Csv | InputFormat::Parquet | InputFormat::Workbook => Spelling::Csv,
        InputFormat::CsvWithoutHeader => Spelling::CsvWithoutHeader,
        InputFormat::Json => Spelling::Jsonl,
        InputFormat::Lines => Spelling::Lines,
    }
}

impl DecisionSink for FilterOutputs<'_> {
    fn decided(&mut self, row: InputRow, best: Option<Best>) -> Result<()> {
        match (&mut self.rows, &mut self.removed) {
            (Some(rows), _) if best.is_some() == self.invert => {
                rows.write(row.part.input, &row.batch().whole(row.position), &[])
            }
            (_, Some(removed)) => removed.write(row, best),
            (_, None) => Ok(()),
        }
    }

    fn output_file(&self) -> Option<&Path> {
        self.output_file.as_deref()
    }

    fn streams(&self) -> bool {
        self.rows.as_ref().is_some_and(|rows| rows.writer.streams())
    }

    fn flush(&mut self, durably: bool) -> Result<()> {
        let rows = self.rows.as_mut().map(|rows| &mut rows.writer);
        self.removed
            .iter_mut()
            .map(|list| &mut list.writer)
            .chain(rows)
            .try_for_each(|writer| writer.flush(durably))
    }

    fn finish(&mut self) -> Result<Option<String>> {
        let lost = self.rows.as_ref().map_or(0, |rows| rows.rows_with_lost_keys);
        let rows = self.rows.take().map(|rows| rows.writer);
        self.removed
            .take()
            .map(|list| list.writer)
            .into_iter()
            .chain(rows)
            .try_for_each(RowWriter::finish_durably)?;
        Ok((lost > 0).then(|| {
            format!(
                "{} had keys that the first lines lack, which were left out; `format: jsonl` keeps them",
                counted(lost, "row")
            )
        }))
    }
}
