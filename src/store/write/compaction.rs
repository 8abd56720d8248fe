//! Keeping an index quick to open and to search: packing the fresh tier, merging runs, and purging what is deleted.
//!
//! RocksDB's own compaction cannot do this: it merges keys, and here the entries inside pages must be merged. Runs are merged
//! with others of a similar size, so that a lookup has only a few to search and no byte is rewritten often.

use std::ops::Range;

use super::rewrite::{Edit, concatenate, pack_fresh_tier, rewrite_postings, rewrite_records};
use super::writer::Writer;
use crate::error::Result;
use crate::settings::Shingle;
use crate::store::failpoint::failpoint;
use crate::store::state::RecordRun;
use crate::store::tables::Records;
use crate::support::context::{Context, timed};
use crate::support::spill::Scratch;

/// The fresh tier is packed when the log has this many bytes, which every new reader has to replay.
const FULL_LOG: u64 = 512 << 10;
/// While syncs are deferred, those of packing would be most of the cost, so it is done more seldom.
const FULL_DEFERRED_LOG: u64 = 4 << 20;
/// A write that would put more bytes than this in the log is quicker as a run.
const LARGEST_SMALL_WRITE: usize = 256 << 10;
/// What a key of the fresh tier takes in the log.
const BYTES_A_KEY: usize = 28;

/// Up to this many runs of postings are left alone.
const FEW_RUNS: usize = 4;
/// An older run joins a merge unless it is this many times the size of the newer ones together.
const GROWTH: u64 = 4;
/// Runs count as at least this size, since a smaller one costs as much to write.
const LEAST_BYTES: u64 = 32 << 10;
/// A record is found by its number however many runs there are, but each run is a file to open.
const LARGE_RECORD_RUN: u64 = 24 << 20;
const RECORD_RUNS_A_MERGE: usize = 5;
const COMPACTED_RECORD_RUN: u64 = 32 << 20;

/// How many of the last runs of postings to merge: 0, or at least 2. Each byte is merged O(log n) times.
fn postings_due(sizes: &[u64]) -> usize {
    let (mut newer, mut count) = (0, 0);
    for (merged, &size) in (1..).zip(sizes.iter().rev()) {
        if size < GROWTH * newer {
            count = merged;
        }
        newer += LEAST_BYTES.max(size);
    }
    if sizes.len() > FEW_RUNS { count } else { 0 }
}

/// The same for records: several at once, when the oldest is at most half the size of the rest together.
fn records_due(sizes: &[u64]) -> usize {
    let (mut newer, mut count) = (0, 0);
    for (merged, &size) in (1..).zip(sizes.iter().rev().take_while(|&&size| size < LARGE_RECORD_RUN)) {
        if merged >= RECORD_RUNS_A_MERGE && size <= newer / 2 && newer < 2 * LARGE_RECORD_RUN {
            count = merged;
        }
        newer += LEAST_BYTES.max(size);
    }
    count
}

impl Drop for Writer {
    fn drop(&mut self) {
        if !self.is_provisional() && !self.has_commit_in_doubt() && self.has_unsynced_commits() {
            // A caller who needs to know that this worked asks for it first.
            self.sync_and_pack(&Context::new(Scratch::new(None))).ok();
        }
    }
}

impl Writer {
    /// Whether so many rows, of so many bytes, should go to the fresh tier.
    pub fn is_small(&self, rows: usize, bytes: usize) -> bool {
        let manifest = &self.snapshot().manifest;
        // Where terms are listed, each feature has up to two keys.
        let keys = match manifest.settings.shingle {
            _ if !manifest.lists_terms() => rows * manifest.banding.bands as usize,
            Shingle::Chars(_) | Shingle::Names(_) => 2 * bytes,
            Shingle::Words(_) => bytes / 3,
        };
        !self.is_provisional() && bytes + BYTES_A_KEY * (keys + 8 * rows) <= LARGEST_SMALL_WRITE
    }

    /// Packs the fresh tier if it is full. Call it before a write: after one, its failure would be taken for the write's.
    pub fn pack_if_full(&self, context: &Context) -> Result<()> {
        let full = if self.defers_syncs() { FULL_DEFERRED_LOG } else { FULL_LOG };
        self.pack_if_log_reaches(full, context)
    }

    /// Makes every commit durable, and packs the fresh tier if it has grown past its usual size while syncs were deferred.
    pub fn sync_and_pack(&self, context: &Context) -> Result<()> {
        self.sync()?;
        self.pack_if_log_reaches(FULL_LOG, context)
    }

    fn pack_if_log_reaches(&self, limit: u64, context: &Context) -> Result<()> {
        if self.is_provisional() || self.log_bytes() < limit {
            return Ok(());
        }
        self.pack()?;
        self.merge_due_runs(context)
    }

    /// Runs are in the order of their documents, so those of the fresh tier must be packed before a run can follow.
    pub fn prepare_for_runs(&self) -> Result<()> {
        let is_empty = self.snapshot().manifest.fresh(Records::Documents).is_empty();
        if is_empty { Ok(()) } else { self.pack() }
    }

    /// Starts a provisional writer, whose commits only it can see. They become one real commit if it is given to
    /// [`Writer::commit_provisional`], and are otherwise forgotten. This writer must commit nothing else meanwhile.
    ///
    /// That is how a job of many steps is made all or nothing, and how `filter` searches a file together with the index.
    pub fn provisional(&self) -> Result<Writer> {
        self.prepare_for_runs().map(|()| self.new_provisional())
    }

    /// Turns the fresh tier into runs, and begins an empty one.
    pub(super) fn pack(&self) -> Result<()> {
        if self.is_provisional() {
            return Ok(());
        }
        timed("pack", || {
            let mut transaction = self.begin();
            let manifest = &mut transaction.manifest;
            pack_fresh_tier(&self.snapshot(), self, manifest.runs.edit())?;
            (manifest.runs.edit().fresh_since, manifest.fresh_bytes) = (manifest.commit + 1, 0);
            transaction.commit()?;
            failpoint("packed")?;
            self.empty_log()
        })
    }

    /// Does the merges that new runs have made due.
    pub fn merge_due_runs(&self, context: &Context) -> Result<()> {
        let (postings, records): (Vec<u64>, Vec<u64>) = {
            let runs = &self.snapshot().manifest.runs;
            let records = runs.records.iter().map(|records| records.run.bytes());
            (runs.postings.iter().map(|run| run.bytes()).collect(), records.collect())
        };
        self.merge_postings(postings.len() - postings_due(&postings)..postings.len(), context)?;
        if !self.snapshot().manifest.is_temporary {
            self.merge_records(records.len() - records_due(&records)..records.len(), None)?;
        }
        self.delete_unused_runs()
    }

    /// Leaves one run of postings, and no byte of what has been deleted.
    pub fn compact(&self, context: &Context) -> Result<()> {
        self.pack()?;
        let (postings, purged, deleted, records) = {
            let manifest = &self.snapshot().manifest;
            let has_deleted = |records: &RecordRun| {
                manifest.deleted.numbers().range_cardinality(records.documents.clone()) > 0
                    || manifest.dead_texts.numbers().range_cardinality(records.texts.clone()) > 0
            };
            let records = manifest.runs.records.iter().map(|it| (it.run.bytes(), has_deleted(it)));
            (manifest.runs.postings.len(), manifest.purged, manifest.deleted.len(), Vec::from_iter(records))
        };
        let purging = purged != deleted;
        if purging || postings > 1 {
            self.merge_all_postings(context)?;
        }
        context.stage("purging", records.len() as u64);
        // From the end, so that a merge leaves the positions of the runs before it as they are.
        let mut end = records.len();
        while end > 0 {
            let sizes = records[..end].iter().rev().scan(0, |sum, (bytes, _)| {
                *sum += bytes;
                Some(*sum)
            });
            let group = end - sizes.take_while(|&sum| sum <= COMPACTED_RECORD_RUN).count().max(1)..end;
            if group.len() > 1 || (purging && records[group.start].1) {
                self.merge_records(group.clone(), Some(Edit::Purge))?;
                self.delete_unused_runs()?;
            }
            context.advance(group.len() as u64)?;
            end = group.start;
        }
        if purging {
            let mut transaction = self.begin();
            transaction.manifest.purged = deleted;
            transaction.commit()?;
        }
        self.delete_unused_runs()
    }

    pub(super) fn merge_all_postings(&self, context: &Context) -> Result<()> {
        let runs = self.snapshot().manifest.runs.postings.len();
        self.merge_postings(0..runs, context)
    }

    fn merge_postings(&self, positions: Range<usize>, context: &Context) -> Result<()> {
        if positions.is_empty() {
            return Ok(());
        }
        let (source, mut transaction, mut output) = (self.snapshot(), self.begin(), self.new_run());
        let runs = &source.manifest.runs.postings[positions.clone()];
        context.stage("merging", runs.iter().map(|run| run.bytes()).sum());
        let merged = timed("merge", || {
            rewrite_postings(&source, runs, false, &mut output, |bytes| context.progress.advance(bytes))?;
            output.finish()
        })?;
        transaction.manifest.runs.edit().postings.splice(positions, [merged]);
        failpoint("postings-merged")?;
        transaction.commit()
    }

    /// With an `edit`, the records go into new, full blocks. Without one, the blocks are copied as they are.
    pub(super) fn merge_records(&self, positions: Range<usize>, edit: Option<Edit>) -> Result<()> {
        let source = self.snapshot();
        let runs = &source.manifest.runs.records[positions.clone()];
        let (Some(first), Some(last)) = (runs.first(), runs.last()) else { return Ok(()) };
        let numbers = |table: Records| first.numbers(table).start..last.numbers(table).end;
        let (mut transaction, mut output) = (self.begin(), self.new_run());
        let run = timed("merge", || {
            match edit {
                Some(edit) => rewrite_records(&source, numbers, edit, &mut output)?,
                None => concatenate(&source, &Vec::from_iter(runs.iter().map(|it| &it.run)), &mut output)?,
            }
            output.finish()
        })?;
        let merged =
            RecordRun { run, documents: numbers(Records::Documents), texts: numbers(Records::Texts) };
        transaction.manifest.runs.edit().records.splice(positions, [merged]);
        failpoint("records-merged")?;
        transaction.commit()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_small_last_run_does_not_shield_those_before_it() {
        assert_eq!(postings_due(&[900 << 20, 5 << 20, 5 << 20, 5 << 20, 1000]), 4);
    }

    #[test]
    fn many_small_ingests_leave_few_runs_and_rewrite_each_byte_seldom() {
        let (mut sizes, mut written) = (Vec::new(), 0);
        for _ in 0..10_000 {
            sizes.push(100_000);
            let merged: u64 = sizes.split_off(sizes.len() - postings_due(&sizes)).iter().sum();
            sizes.extend((merged > 0).then_some(merged));
            written += merged;
            assert!(sizes.len() <= 7, "{sizes:?}");
        }
        assert!(written < 25 * 10_000 * 100_000);
    }

    #[test]
    fn small_runs_of_records_grow_large_in_a_few_rewrites() {
        let (mut sizes, mut written) = (Vec::new(), 0);
        for _ in 0..10_000 {
            sizes.push(100_000);
            let merged: u64 = sizes.split_off(sizes.len() - records_due(&sizes)).iter().sum();
            sizes.extend((merged > 0).then_some(merged));
            written += merged;
            assert!(sizes.iter().filter(|&&size| size < LARGE_RECORD_RUN).count() <= 14, "{sizes:?}");
        }
        assert!(written < 5 * 10_000 * 100_000, "{written}");
    }
}
