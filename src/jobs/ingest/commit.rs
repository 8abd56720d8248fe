//! Storing segments. One commit adds a segment and moves its source's checkpoint, or does neither.

use super::columns::Columns;
use super::cores::Cores;
use super::options::IngestReport;
use super::task::{RefusedRow, TaskResult};
use crate::compare::text::Analyzer;
use crate::error::Result;
use crate::store::{Checkpoint, Segment, Transaction, Writer, failpoint};
use crate::support::budget;
use crate::support::context::Context;

/// The size at which a segment is committed. It is the most that a crash can lose of an ingest's work.
pub(super) fn segment_bytes(context: &Context) -> usize {
    context.budget(budget::SEGMENT).min(32 << 20)
}

/// Where some rows come from.
pub(super) struct Provenance<'a> {
    pub source: &'a str,
    /// The source's size, for the progress bar.
    pub bytes: u64,
    pub columns: &'a Columns,
    /// `None` for rows that are not to be recognised if they come again.
    pub checkpoints: Option<SourceCheckpoints>,
    /// Whether the documents may go in the last batch, whose ingest was cut short.
    pub resumes: bool,
}

impl<'a> Provenance<'a> {
    pub fn without_checkpoints(source: &'a str, bytes: u64, columns: &'a Columns) -> Provenance<'a> {
        Provenance { source, bytes, columns, checkpoints: None, resumes: false }
    }
}

/// The checkpoints of the source being read.
pub(super) struct SourceCheckpoints {
    pub own: Checkpoint,
    /// Those of shorter files that this one starts with. If rows of theirs are taken now, they get a new checkpoint too.
    pub prefixes: Vec<Checkpoint>,
}

/// Commits the rows of one source.
pub(super) struct Committer<'a> {
    writer: &'a Writer,
    analyzer: &'a Analyzer,
    segment_bytes: usize,
    pub from: Provenance<'a>,
    /// Counts all that this command has committed. It has the batch's number, once there is one.
    report: &'a mut IngestReport,
    /// What the next commit will add, its size, and its counts.
    pub segment: Segment,
    pending_bytes: usize,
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
        let (segment, pending_bytes, pending) = Default::default();
        Committer {
            writer,
            analyzer,
            segment_bytes: segment_bytes(context),
            from,
            report,
            segment,
            pending_bytes,
            pending,
        }
    }

    pub fn append(&mut self, outcome: TaskResult) -> Option<RefusedRow> {
        if let Some(SourceCheckpoints { own, .. }) = &mut self.from.checkpoints {
            (own.rows, own.content, own.cut) = (outcome.rows, outcome.content, outcome.cut);
            own.taken |= outcome.taken;
            own.relies_on_others |= outcome.report.known > 0;
        }
        self.pending_bytes += outcome.segment.bytes();
        match self.segment.documents {
            0 => self.segment = outcome.segment,
            _ => self.segment.append(outcome.segment),
        }
        self.pending.include(outcome.report);
        outcome.refused
    }

    pub fn is_full(&self) -> bool {
        self.pending_bytes >= self.segment_bytes
    }

    /// If there are `cores` to share with other threads, it takes one while it computes.
    pub fn commit(&mut self, cores: Option<&Cores>) -> Result<()> {
        let (segment, mut pending) = (std::mem::take(&mut self.segment), std::mem::take(&mut self.pending));
        self.pending_bytes = 0;
        // Rows that are merely known move the checkpoint, but are no reason to start a batch.
        if segment.documents > 0 || (pending.known > 0 && self.report.batch.is_some()) {
            let mut transaction = self.writer.begin();
            if self.report.batch.is_none() && !self.from.resumes {
                transaction.begin_batch();
            }
            transaction.set_batch_open(self.from.checkpoints.is_some());
            let batch = transaction.batch();
            if segment.documents > 0 {
                let columns = self.from.columns;
                transaction.set_origin(self.from.source, &columns.header, columns.has_ids());
                columns.choice().into_iter().for_each(|choice| transaction.remember_columns(choice));
                pending.featureless =
                    transaction.add_segment(segment, self.analyzer, || cores.map(Cores::take))?;
            }
            if let Some(checkpoints) = &mut self.from.checkpoints {
                checkpoints.record(self.from.source, &mut transaction);
            }
            failpoint("segment-stored")?;
            transaction.commit()?;
            pending.batch = Some(batch);
        }
        self.report.include(pending);
        Ok(())
    }
}

impl SourceCheckpoints {
    /// Saves the checkpoints. Those of the prefixes take the serial numbers after the source's own.
    fn record(&mut self, source: &str, transaction: &mut Transaction) {
        let own = &mut self.own;
        own.batch = transaction.batch();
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
