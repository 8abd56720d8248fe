//! Keeping the rows that resemble nothing in an index.

use std::path::Path;

use super::{Data, Index};
use crate::engine::Search;
use crate::error::Result;
use crate::jobs::filter::{
    Best, DecisionSink, Filter, FilterOptions, FilterOutputs, FilterReport, warn_of_short_documents,
};
use crate::jobs::ingest::{IngestOptions, InputRow, Inputs, Purpose, dialect, find_vectors};
use crate::jobs::stored::Match;
use crate::table::input::Source;
use crate::table::output::Output;

impl Index {
    /// Writes the rows of the files that resemble nothing in the index, whole and in their order. `-` is standard input.
    ///
    /// With [`FilterOptions::add`] those rows are added too, as one batch, and on an empty index they are the rows that
    /// [`Index::duplicates`] would leave. A row is written before it is committed. A pipe is answered a row at a time,
    /// unless the output is a file, which appears only when it is whole.
    pub fn filter(
        &self,
        files: &[impl AsRef<Path>],
        options: &FilterOptions,
        output: &Output,
    ) -> Result<FilterReport> {
        let mut report = FilterReport::default();
        self.filter_counting(Data::files(files), options, output, &mut report).map(|()| report)
    }

    /// Fills in the report even if the filter fails.
    pub(crate) fn filter_counting(
        &self,
        data: Data,
        options: &FilterOptions,
        output: &Output,
        report: &mut FilterReport,
    ) -> Result<()> {
        let (reading, scratch) = (&options.reading, &self.context.scratch);
        let files = self.files().reads_data(&data, reading).returns_rows(output.place());
        files.writes_output("removed", options.removed.as_ref()).check()?;
        output.announce(&self.context);
        let sources = match data.only_file() {
            Some(file)
                if output.can_stream() && reading.can_be_read_once() && !self.snapshot().is_temporary() =>
            {
                vec![Source::follow(file, reading.encoding.as_deref(), scratch)?]
            }
            _ => self.sources(data, reading)?,
        };
        let inputs = self.inputs(sources, reading, options.add)?;
        let mut outputs = FilterOutputs::create(&self.corpus()?, &inputs, options, output)?;
        self.run_filter(&inputs, options, &mut outputs, report)?;
        report.ingest.notes.extend(self.warning_of_filter()?);
        Ok(())
    }

    /// What a filter may have missed. It can take a pass over the index.
    pub(crate) fn warning_of_filter(&self) -> Result<Option<String>> {
        warn_of_short_documents(&self.snapshot(), &self.analyzer)
    }

    /// For each text, its best match; or `None` if it resembles nothing in the index. Of the options, only `search` and
    /// `add` count.
    pub fn filter_texts(
        &self,
        texts: impl IntoIterator<Item = impl AsRef<str>>,
        options: &FilterOptions,
    ) -> Result<Vec<Option<Match>>> {
        let reading = IngestOptions { lines: true, ..IngestOptions::default() };
        let inputs = self.inputs(vec![Source::of_texts(texts)], &reading, options.add)?;
        let mut decisions = BestMatches(Vec::new());
        self.run_filter(&inputs, options, &mut decisions, &mut FilterReport::default()).map(|()| decisions.0)
    }

    pub(super) fn sources(&self, data: Data, reading: &IngestOptions) -> Result<Vec<Source>> {
        data.open(&dialect(reading, self.snapshot().column_choices()), &self.context.scratch)
    }

    pub(super) fn inputs<'a>(
        &'a self,
        mut sources: Vec<Source>,
        reading: &'a IngestOptions,
        adding: bool,
    ) -> Result<Inputs<'a>> {
        let purpose = if adding { Purpose::Ingest } else { Purpose::Query };
        find_vectors(&mut sources, reading, &self.snapshot(), &self.context)?;
        Inputs::open(sources, reading, &self.snapshot(), purpose, &self.context)
    }

    pub(super) fn run_filter(
        &self,
        inputs: &Inputs,
        options: &FilterOptions,
        sink: &mut dyn DecisionSink,
        report: &mut FilterReport,
    ) -> Result<()> {
        let mut search = options.search.clone();
        if search.since == Some(Search::LAST_BATCH) {
            search.since = Some(self.stats().batches.saturating_sub(1));
        }
        let mut filter = Filter {
            inputs,
            options,
            search,
            analyzer: &self.analyzer,
            context: &self.context,
            sink,
            report,
        };
        if options.add {
            if self.settings.compares_vectors() && !inputs.are_live() {
                // A small file is added row by row, and a bad vector must not leave it half added.
                inputs.for_each_part("checking vectors", |_| Ok(()))?;
            }
            self.growing(|writer| filter.adding_to(writer))
        } else {
            filter.against(&self.corpus()?)
        }
    }
}

struct BestMatches(Vec<Option<Match>>);

impl DecisionSink for BestMatches {
    fn decided(&mut self, _: InputRow, best: Option<Best>) -> Result<()> {
        self.0.push(best.map(|best| Match { id: best.id, similarity: best.found.score.similarity() }));
        Ok(())
    }
}
