//! What a binding needs to embed the texts of rows with a model of its own, and to add the rows with their vectors.

use crate::error::Result;
use crate::index::{Data, Index};
use crate::jobs::filter::{DecisionSink, FilterOptions, FilterOutputs};
use crate::jobs::ingest::{IngestOptions, IngestReport, Inputs, Purpose, dialect};
use crate::store::ColumnChoice;
use crate::table::input::Source;
use crate::table::output::Output;

/// The model's name, the column of the vectors, and the columns of the text.
pub(crate) type VectorChoices = (Option<String>, Option<String>, Vec<String>);

impl Index {
    /// What an index of vectors remembers of its ingests. `None` for an index of texts.
    pub(crate) fn vector_choices(&self) -> Option<VectorChoices> {
        let snapshot = self.snapshot();
        let choices = snapshot.column_choices();
        let column = ColumnChoice::vector_among(choices).cloned();
        let text = choices.iter().rev().map(|choice| &choice.text).find(|text| !text.is_empty());
        self.settings
            .compares_vectors()
            .then(|| (self.vector_model(), column, text.cloned().unwrap_or_default()))
    }

    /// The texts that this index would read, one for each row that a `.npy` file must have. A row that is malformed, or
    /// that the options leave out, has an empty one. With an `output`, they are the texts of the rows written there.
    pub(crate) fn read_texts(
        &self,
        data: Data,
        reading: &IngestOptions,
        output: Option<&Output>,
    ) -> Result<(Vec<String>, IngestReport)> {
        self.files().reads_data(&data, reading).check()?;
        let sources = self.sources(data, reading)?;
        let skips_rows = output.is_none() && (reading.skip_malformed || reading.limit.is_some());
        let are_whole = skips_rows.then(|| self.which_rows_are_whole(&sources, reading)).transpose()?;
        let inputs = Inputs::open(sources, reading, &self.snapshot(), Purpose::Query, &self.context)?;
        let writer =
            |output| FilterOutputs::create(&self.corpus()?, &inputs, &FilterOptions::default(), output);
        let (mut texts, mut writer) = (Vec::new(), output.map(writer).transpose()?);
        let mut report = inputs.for_each_part("reading", |part| {
            texts.resize(texts.len() + part.chunk.length, String::new());
            part.rows().try_for_each(|row| {
                texts[row.number() as usize - 1] = row.text()?.into();
                writer.as_mut().map_or(Ok(()), |writer| writer.decided(row, None))
            })
        })?;
        report.notes.extend(writer.map(|mut writer| writer.finish()).transpose()?.flatten());
        if let Some(are_whole) = are_whole {
            let mut read = texts.into_iter();
            let text = |is_whole: bool| is_whole.then(|| read.next()).flatten().unwrap_or_default();
            texts = are_whole.into_iter().map(text).collect();
        }
        Ok((texts, report))
    }

    fn which_rows_are_whole(&self, sources: &[Source], reading: &IngestOptions) -> Result<Vec<bool>> {
        let (dialect, mut are_whole) = (dialect(reading, self.snapshot().column_choices()), Vec::new());
        for source in sources {
            source.count_rows(&dialect, &self.context, |rows, is_whole| {
                are_whole.resize(are_whole.len() + rows, is_whole)
            })?;
        }
        Ok(are_whole)
    }

    /// As [`Index::add`], for rows. Unlike an ingest, it adds them again if it is repeated. Returns their numbers.
    pub(crate) fn add_rows(&self, data: Data, reading: &IngestOptions) -> Result<Vec<String>> {
        let inputs = self.inputs(self.sources(data, reading)?, reading, true)?;
        // A bad vector must be found before any row is added.
        inputs.for_each_part("checking vectors", |_| Ok(()))?;
        self.adding_numbered(reading.on_conflict, |ingest| {
            inputs.columns.iter().try_for_each(|columns| ingest.check_ids(columns.has_ids()))?;
            ingest.some_of(&inputs, |_| true)
        })
    }
}
