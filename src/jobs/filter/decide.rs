//! Deciding which rows resemble nothing in an index, and adding those.
//!
//! A row is written out before it is committed, so a crash may repeat a row but never loses one. A stream is decided and
//! committed a row at a time. A file is first added whole to a provisional copy of the index, where `dedup` decides about its
//! rows. Those that pass are then added in one commit. So `filter` has the answers of `dedup`, and is all or nothing.

use std::path::Path;
use std::sync::Arc;

use super::options::{FilterOptions, FilterReport};
use super::repeat::Request;
use crate::compare::text::Analyzer;
use crate::engine::{self, DocumentPair, Effort, Found, Search, Strategy};
use crate::error::{Error, Result};
use crate::jobs::ingest::{Ingest, IngestReport, InputRow, Inputs};
use crate::jobs::lookup::match_rows;
use crate::jobs::stored::{Answer, GrowingIndex, IndexCorpus, Query, first_document_after};
use crate::store::{DocumentReader, Snapshot, Writer};
use crate::support::budget;
use crate::support::context::Context;
use crate::support::ids::DocId;
use crate::support::progress::Progress;
use crate::support::sets::IdSet;

/// A file is judged row by row if it is this small, or this many times smaller than the index.
const SMALL_FILE: u64 = 16 << 10;
const SMALL_SHARE: u64 = 500;

/// A row's best match.
pub(crate) struct Best<'a> {
    pub found: Found,
    /// The id that the document has in the index, or will have.
    pub id: String,
    /// The state that `found` is of.
    pub corpus: &'a IndexCorpus,
}

/// Takes the decisions, in the order of the rows.
pub(crate) trait DecisionSink {
    /// `best` is `None` for a row that passes.
    fn decided(&mut self, row: InputRow, best: Option<Best>) -> Result<()>;
    /// Whether a row is out once it is flushed, and not only at the end.
    fn streams(&self) -> bool {
        true
    }
    /// The file that the rows go to, if it is one that appears whole at the end.
    fn output_file(&self) -> Option<&Path> {
        None
    }
    /// Hands on the rows so far; with `durably`, to the disk if that is where they go.
    fn flush(&mut self, _durably: bool) -> Result<()> {
        Ok(())
    }
    /// Returns anything that is worth telling.
    fn finish(&mut self) -> Result<Option<String>> {
        Ok(None)
    }
}

pub(crate) struct Filter<'a> {
    pub inputs: &'a Inputs<'a>,
    pub options: &'a FilterOptions,
    /// That of the options, with a number for `since: last`: the rows that are added must not count as the latest batch.
    pub search: Search,
    pub analyzer: &'a Arc<Analyzer>,
    pub context: &'a Context,
    pub sink: &'a mut dyn DecisionSink,
    /// Counts what has been done, also when the filter fails.
    pub report: &'a mut FilterReport,
}

impl Filter<'_> {
    /// Changes nothing.
    pub fn against(&mut self, corpus: &IndexCorpus) -> Result<()> {
        let (query, mut reader) =
            (Query::new(corpus, &self.best_only()?)?.for_rows(self.inputs)?, corpus.index.documents());
        let inputs = self.inputs;
        let matched = match_rows(&query, inputs, |row, found| {
            self.decided(row, best(&found, corpus, &mut reader)?)?;
            if inputs.are_live() { self.sink.flush(false) } else { Ok(()) }
        })?;
        self.report.ingest.notes.extend(self.sink.finish()?);
        let effort = Effort { skipped_buckets: matched.skipped_buckets, ..Effort::default() };
        self.conclude(IngestReport { added: 0, ..matched.rows }, &query.strategy(!inputs.are_live()), effort);
        Ok(())
    }

    /// Adds the rows that pass, as one batch.
    pub fn adding_to(&mut self, writer: &Writer) -> Result<()> {
        // A wrong option is refused before any row is read.
        let (index, search) = (writer.snapshot(), self.best_only()?);
        Strategy::for_banding(index.settings(), &index.banding(), &search)?;
        first_document_after(&index, search.since.unwrap_or(0))?;
        drop(index);
        let mut unused = IngestReport::default();
        let ingest = self.ingest(writer, &mut unused);
        self.inputs.columns.iter().try_for_each(|columns| ingest.check_ids(columns.has_ids()))?;
        // Statistics are over the whole of a file, so an index that needs them takes even a small one in bulk.
        let is_small = {
            let index = writer.snapshot();
            let is_short = self.inputs.bytes() <= SMALL_FILE.max(index.bytes() / SMALL_SHARE);
            is_short
                && index.live_documents() > 0
                && !index.is_temporary()
                && !index.settings().needs_statistics()
        };
        let goes_row_by_row = self.inputs.are_live() || (is_small && self.sink.streams());
        if !goes_row_by_row {
            return self.in_bulk(writer);
        }
        let was_deferring = writer.defers_syncs();
        writer.defer_syncs(true);
        let filtered = self.row_by_row(writer);
        writer.defer_syncs(was_deferring);
        filtered.and(if was_deferring { Ok(()) } else { writer.sync_and_pack(self.context) })
    }

    fn row_by_row(&mut self, writer: &Writer) -> Result<()> {
        let (inputs, search, mut effort) = (self.inputs, self.best_only()?, Effort::default());
        let (analyzer, context) = (self.analyzer, self.context);
        let mut index = GrowingIndex::new(analyzer, context);
        let left_out = inputs.for_each_part("filtering", |part| {
            for row in part.rows() {
                let passes = {
                    let text = row.text()?;
                    let corpus = index.expecting(&text, writer.snapshot())?;
                    let Answer { found, skipped_buckets, .. } =
                        Query::new(&corpus, &search)?.text(&text, None)?;
                    effort.skipped_buckets += skipped_buckets;
                    self.decided(row, best(&found, &corpus, &mut corpus.index.documents())?)?;
                    found.is_empty()
                };
                self.sink.flush(false)?;
                if passes {
                    let (on_conflict, report) = (self.options.reading.on_conflict, &mut self.report.ingest);
                    Ingest { writer, analyzer, context, on_conflict, report }.row(row)?;
                }
            }
            if part.is_last_for_now && writer.has_unsynced_commits() {
                self.sink.flush(true)?;
                writer.sync()?;
            }
            Ok(())
        })?;
        self.report.ingest.notes.extend(self.sink.finish()?);
        let corpus = IndexCorpus::new(writer.snapshot(), analyzer.clone(), context.clone())?;
        self.conclude(left_out, &Query::new(&corpus, &search)?.strategy(false), effort);
        Ok(())
    }

    fn in_bulk(&mut self, writer: &Writer) -> Result<()> {
        let (inputs, context) = (self.inputs, self.context);
        let request =
            self.sink.output_file().map(|file| Request::new(inputs, self.options, file)).transpose()?;
        if let Some(report) =
            request.as_ref().map(|it| it.earlier_result(&writer.snapshot())).transpose()?.flatten()
        {
            *self.report = report;
            return Ok(());
        }
        let (trial, base) = (writer.provisional()?, writer.snapshot());
        let first = base.document_count();
        self.ingest(&trial, &mut IngestReport::default()).all_without_ids(inputs)?;
        let corpus = IndexCorpus::new(trial.snapshot(), self.analyzer.clone(), context.clone())?;
        let strategy = Strategy::choose(&corpus, &self.search)?;
        let mut removals = engine::dedup_from(DocId(first), &corpus, &strategy)?;
        let (mut dropped, mut matches) = (IdSet::default(), context.array(budget::RESULT_LIST));
        while let Some(DocumentPair { documents: [kept, document], score }) = removals.next()? {
            dropped.insert(document);
            matches.extend(&[Found { document: kept, score }])?;
        }
        let effort = removals.effort;
        drop(removals);

        let (survivors, mut added) = (writer.provisional()?, IngestReport::default());
        self.ingest(&survivors, &mut added)
            .some_of(inputs, |place| !dropped.contains(DocId(first + place)))?;

        let mut ids = Ids::new(&base, &corpus.index, &dropped);
        let (mut document, mut position) = (first, 0);
        let left_out = inputs.for_each_part("writing", |part| {
            for row in part.rows() {
                let mut best = None;
                if dropped.contains(DocId(document)) {
                    let found: Found = matches.at(position)?;
                    best = Some(Best { found, id: ids.of(found.document)?, corpus: &corpus });
                    position += 1;
                }
                self.decided(row, best)?;
                document += 1;
            }
            Ok(())
        })?;
        context.stage(Progress::COMMITTING, 0);
        self.report.ingest.notes.extend(self.sink.finish()?);
        if let Some(batch) = added.batch {
            request.map(|request| request.save_receipt(batch, self.report, &survivors)).transpose()?;
            writer.commit_provisional(survivors)?;
        }
        self.report.ingest.include(added);
        self.conclude(left_out, &strategy, effort);
        Ok(())
    }

    fn best_only(&self) -> Result<Search> {
        let search = &self.search;
        search.refuse_rules("filter")?;
        if search.distinct || search.top.is_some() {
            return Err(Error::Usage(
                "filter decides about every row; leave out `distinct` and `top`".into(),
            ));
        }
        Ok(Search { top: Some(1), ..search.clone() })
    }

    fn ingest<'i>(&'i self, writer: &'i Writer, report: &'i mut IngestReport) -> Ingest<'i> {
        let on_conflict = self.options.reading.on_conflict;
        Ingest { writer, analyzer: self.analyzer, context: self.context, on_conflict, report }
    }

    fn decided(&mut self, row: InputRow, best: Option<Best>) -> Result<()> {
        *if best.is_some() { &mut self.report.matched } else { &mut self.report.passed } += 1;
        self.sink.decided(row, best)
    }

    fn conclude(&mut self, left_out: IngestReport, strategy: &Strategy, effort: Effort) {
        self.report.ingest.include(left_out);
        self.report.ingest.notes.extend(strategy.describe(effort.skipped_buckets));
    }
}

fn best<'a>(
    found: &[Found],
    corpus: &'a IndexCorpus,
    reader: &mut DocumentReader,
) -> Result<Option<Best<'a>>> {
    found.first().map(|&found| Ok(Best { found, id: reader.id(found.document)?.into(), corpus })).transpose()
}

/// The ids that the documents of a trial have, or will have once those that passed are added.
struct Ids<'a> {
    first_on_trial: u32,
    base: DocumentReader<'a>,
    trial: &'a Snapshot,
    on_trial: DocumentReader<'a>,
    dropped: &'a IdSet<DocId>,
}

impl<'a> Ids<'a> {
    fn new(base: &'a Snapshot, trial: &'a Snapshot, dropped: &'a IdSet<DocId>) -> Ids<'a> {
        let first_on_trial = base.document_count();
        Ids { first_on_trial, base: base.documents(), trial, on_trial: trial.documents(), dropped }
    }

    fn of(&mut self, document: DocId) -> Result<String> {
        if document.0 < self.first_on_trial {
            return Ok(self.base.id(document)?.into());
        }
        let number = || (self.trial.ordinal(document) - self.dropped.numbers().rank(document.0)).to_string();
        Ok(self.on_trial.row(document)?.values.pop().unwrap_or_else(number))
    }
}
