//! Storing segments. One commit adds a segment and moves its source's checkpoint, or does neither.

use roaring::RoaringBitmap;

use super::columns::Columns;
use super::cores::Cores;
use super::encode::Segment;
use super::options::IngestReport;
use super::outcome::{Outcome, RefusedRow};
use crate::compare::features::sort_hashes;
use crate::compare::text::Analyzer;
use crate::error::Result;
use crate::store::{
    Checkpoint, Entry, Manifest, Postings, RecordRun, Records, RunWriter, Transaction, Writer, failpoint,
    split,
};
use crate::support::context::{Context, timed};

/// The most that a crash can lose of an ingest's work.
pub(super) fn segment_bytes(context: &Context) -> usize {
    context.share(8).min(32 << 20)
}

/// Where some rows come from.
pub(super) struct Provenance<'a> {
    pub source: &'a str,
    /// The source's size, for the progress bar.
    pub bytes: u64,
    pub columns: &'a Columns,
    /// `None` for rows that are not to be recognised if they come again.
    pub trail: Option<Trail>,
    /// Whether the documents may go in the last batch, whose ingest was cut short.
    pub resumes: bool,
}

impl<'a> Provenance<'a> {
    pub fn untracked(source: &'a str, bytes: u64, columns: &'a Columns) -> Provenance<'a> {
        Provenance { source, bytes, columns, trail: None, resumes: false }
    }
}

/// The checkpoints of the source being read.
pub(super) struct Trail {
    pub own: Checkpoint,
    /// Shorter files that this one starts with, which must learn of the rows taken from them now.
    pub prefixes: Vec<Checkpoint>,
}

/// Commits the rows of one source.
pub(super) struct Committer<'a> {
    writer: &'a Writer,
    analyzer: &'a Analyzer,
    segment_bytes: usize,
    pub from: Provenance<'a>,
    /// Of all that has been committed by this command. It has the batch, once there is one.
    report: &'a mut IngestReport,
    segment: Segment,
    pending: IngestReport,
}

impl<'a> Committer<'a> {
    pub fn new(
        writer: &'a Writer,
        analyzer: &'a Analyzer,
        context: &Context,
        from: Provenance<'a>,
        report: &'a mut IngestReport,
    ) -> Committer<'a> {
        let (segment, pending) = Default::default();
        Committer { writer, analyzer, segment_bytes: segment_bytes(context), from, report, segment, pending }
    }

    pub fn append(&mut self, outcome: Outcome) -> Option<RefusedRow> {
        if let Some(Trail { own, .. }) = &mut self.from.trail {
            (own.rows, own.content, own.cut) = (outcome.rows, outcome.content, outcome.cut);
            own.taken |= outcome.taken;
            own.relies_on_others |= outcome.report.known > 0;
        }
        match self.segment.documents {
            0 => self.segment = outcome.segment,
            _ => self.segment.append(outcome.segment),
        }
        self.pending.include(outcome.report);
        outcome.refused
    }

    pub fn is_full(&self) -> bool {
        self.segment.bytes >= self.segment_bytes
    }

    /// Takes one of the `cores`, if there are any, while it computes.
    pub fn commit(&mut self, cores: Option<&Cores>) -> Result<()> {
        let (segment, mut pending) = (std::mem::take(&mut self.segment), std::mem::take(&mut self.pending));
        if segment.documents > 0 || (pending.known > 0 && self.report.batch.is_some()) {
            let mut transaction = self.writer.begin();
            if self.report.batch.is_none() && !self.from.resumes {
                transaction.begin_batch();
            }
            transaction.manifest.batch_open = self.from.trail.is_some();
            let batch = transaction.manifest.batches;
            if segment.documents > 0 {
                transaction.set_origin(self.from.source, &self.from.columns.header);
                transaction.manifest.named = self.from.columns.is_named();
                self.from.columns.remember_in(&mut transaction.manifest);
                pending.featureless = self.store(segment, &mut transaction, cores)?;
            }
            if let Some(trail) = &mut self.from.trail {
                trail.record(self.from.source, &mut transaction);
            }
            failpoint("segment-stored")?;
            transaction.commit()?;
            pending.batch = Some(batch);
        }
        self.report.include(pending);
        Ok(())
    }

    /// Returns how many of the documents have no features.
    fn store(
        &self,
        mut segment: Segment,
        transaction: &mut Transaction,
        cores: Option<&Cores>,
    ) -> Result<u64> {
        // Those that this very segment both adds and replaces can be read only once it is stored.
        let (earlier, own): (RoaringBitmap, RoaringBitmap) = segment
            .replacements
            .iter()
            .map(|it| it.old.0)
            .partition(|&document| document < transaction.manifest.documents);
        transaction.delete(&earlier, self.analyzer)?;
        transaction.record_replacements(&segment.replacements);
        let featureless = count(&segment, &mut transaction.manifest);

        let manifest = &mut transaction.manifest;
        let documents = manifest.documents..manifest.documents + segment.documents;
        let texts = manifest.texts..manifest.texts + segment.texts;
        (manifest.documents, manifest.texts) = (documents.end, texts.end);
        if segment.is_loose {
            return add_to_fresh_tier(segment, transaction).map(|()| featureless);
        }
        let mut runs = [self.writer.new_run(), self.writer.new_run()];
        let core = cores.map(Cores::take);
        timed("write", || write_runs(&mut segment, &mut runs))?;
        // What is left is waiting for the disk.
        drop((core, segment));
        let [run, postings] = RunWriter::finish_all(runs)?;
        manifest.runs.edit().records.push(RecordRun { run, documents, texts });
        manifest.runs.edit().postings.push(postings);
        transaction.delete(&own, self.analyzer).map(|_| featureless)
    }
}

/// Brings the manifest's sets and counts up to date. Returns how many of the documents have no features.
fn count(segment: &Segment, manifest: &mut Manifest) -> u64 {
    if !segment.blank_texts.is_empty() {
        manifest.blank_texts.edit().extend(&segment.blank_texts);
    }
    let mut featureless = 0;
    for (text, _) in segment.postings[&Postings::Copies].iter().copied().map(split) {
        featureless += u64::from(manifest.blank_texts.contains(text));
        // A replacement earlier in the round may have taken this text's last document.
        if manifest.dead_texts.contains(text) {
            manifest.dead_texts.edit().remove(text);
        }
    }
    manifest.featured += u64::from(segment.documents) - featureless;
    featureless
}

fn add_to_fresh_tier(segment: Segment, transaction: &mut Transaction) -> Result<()> {
    for (table, records) in Records::ALL.into_iter().zip(&segment.blocks) {
        records.iter().for_each(|record| transaction.add_record(table, record));
    }
    for (table, entries) in segment.postings {
        entries.into_iter().for_each(|entry| transaction.add_posting(table, entry));
    }
    transaction.change_frequencies(segment.frequencies)
}

fn write_runs(segment: &mut Segment, [records, postings]: &mut [RunWriter; 2]) -> Result<()> {
    for (table, blocks) in Records::ALL.into_iter().zip(&mut segment.blocks) {
        blocks.drain(..).try_for_each(|block| records.add_block(table, &block))?;
    }
    for (table, entries) in std::mem::take(&mut segment.postings) {
        postings.add_entries(table, &sort_hashes(&entries))?;
    }
    segment.frequencies.sort_unstable();
    Entry::combine(&mut segment.frequencies);
    postings.add_entries(Postings::Frequencies, &segment.frequencies)
}

impl Trail {
    /// The prefixes' new checkpoints take the serial numbers after its own.
    fn record(&mut self, source: &str, transaction: &mut Transaction) {
        let own = &mut self.own;
        own.batch = transaction.manifest.batches;
        own.taken.optimize();
        transaction.save_checkpoint(own, source);
        for (serial, prefix) in (own.serial + 1..).zip(&self.prefixes) {
            if own.taken.min().is_some_and(|row| row < prefix.rows) {
                let (rows, content, mut taken) = (prefix.rows, prefix.content, own.taken.clone());
                taken.remove_range(rows..);
                transaction
                    .save_checkpoint(&Checkpoint { serial, rows, content, taken, cut: None, ..*own }, source);
            }
        }
    }
}
