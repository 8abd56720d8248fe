//! Answers as rows, in a file or on standard output: all that the command prints.

use std::path::Path;

use super::{Data, Index};
use crate::engine::Search;
use crate::error::Result;
use crate::jobs::dedup::{DedupOptions, write_kept};
use crate::jobs::eval::{EvalOptions, write_quality};
use crate::jobs::ingest::IngestOptions;
use crate::jobs::report::write_report;
use crate::jobs::{Summary, clusters, pairs, query, stats};
use crate::table::output::Output;

/// What [`Index::write_matches`] looks up.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Subject<'a> {
    /// A text.
    Text(&'a str),
    /// The stored document with this id, which is left out of its own matches.
    Id(&'a str),
    /// Each row of a file, which is not added. `-` is standard input.
    Rows(&'a Path, &'a IngestOptions),
}

impl Index {
    /// Writes what [`Index::pairs`] gives, as `id_a,id_b,similarity`. It counts the `documents`, and the candidates
    /// that were `verified`.
    pub fn write_pairs(&self, search: &Search, output: &Output) -> Result<Summary> {
        self.files().writes_output("output", Some(output)).check()?;
        pairs::write_pairs(&self.corpus()?, search, output)
    }

    /// Writes what [`Index::clusters`] gives, as `cluster,id`. It counts the `documents`, the `clusters`, and the
    /// `chains` among those, whose ends are not similar to each other.
    pub fn write_clusters(&self, search: &Search, output: &Output) -> Result<Summary> {
        self.files().writes_output("output", Some(output)).check()?;
        clusters::write_clusters(&self.corpus()?, search, output)
    }

    /// Writes what [`Index::query`] gives, as `id,similarity`; for the rows of a file, after a `query_id`.
    pub fn write_matches(&self, subject: Subject, search: &Search, output: &Output) -> Result<Summary> {
        let files = self.files().writes_output("output", Some(output));
        files.check()?;
        let corpus = self.corpus()?;
        match subject {
            Subject::Text(text) => query::write_matches(&corpus, text, None, search, output),
            Subject::Id(id) => {
                let (document, text) = corpus.index.text_of(id)?;
                query::write_matches(&corpus, &text, Some(document), search, output)
            }
            Subject::Rows(file, reading) => {
                let data = Data::files(&[file]);
                files.reads_data(&data, reading).check()?;
                let inputs = self.inputs(self.sources(data, reading)?, reading, false)?;
                query::write_matches_of_rows(&corpus, &inputs, search, output)
            }
        }
    }

    /// Writes the stored rows, less those that [`Index::duplicates`] lists. It counts the rows that are `kept` and
    /// `dropped`. The index is not changed.
    pub fn dedup(&self, options: &DedupOptions, output: &Output) -> Result<Summary> {
        self.files()
            .returns_rows(output.place())
            .writes_output("removed", options.removed.as_ref())
            .writes_report(&options.report)
            .check()?;
        write_kept(&self.corpus()?, options, output)
    }

    /// Writes the recall of the bands, or the precision and recall of each threshold against labelled pairs. It
    /// counts the `sampled` texts, their `pairs` and those `found`; or at the best threshold, `pairs` and `true_pairs`.
    pub fn eval(&self, options: &EvalOptions, output: &Output) -> Result<Summary> {
        self.eval_data(options.truth.as_ref().map(|file| Data::files(&[file])), options, output)
    }

    /// `truth` takes the place of the options' own.
    pub(crate) fn eval_data(
        &self,
        truth: Option<Data>,
        options: &EvalOptions,
        output: &Output,
    ) -> Result<Summary> {
        self.files()
            .reads(truth.iter().flat_map(Data::paths))
            .writes_output("output", Some(output))
            .check()?;
        write_quality(&self.corpus()?, truth, options, output)
    }

    /// Writes one HTML page about the near-duplicates, which works offline. `-` is standard output.
    pub fn report(&self, search: &Search, page: impl AsRef<Path>) -> Result<Summary> {
        self.files().writes("output", page.as_ref()).check()?;
        write_report(&self.corpus()?, search, page.as_ref())
    }

    /// Writes the settings, the counts and the batches.
    pub fn write_stats(&self, output: &Output) -> Result<()> {
        self.files().writes_output("output", Some(output)).check()?;
        output.announce(&self.context);
        stats::write_facts(&self.snapshot(), output)
    }

    /// Writes each bucket's size and mean similarity, or those of the `top` largest.
    pub fn write_buckets(&self, top: Option<usize>, output: &Output) -> Result<Summary> {
        self.files().writes_output("output", Some(output)).check()?;
        stats::write_buckets(&self.corpus()?, top, output)
    }
}
