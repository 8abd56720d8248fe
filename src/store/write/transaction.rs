//! The next state of an index, while it is put together.

use std::sync::Arc;

use foldhash::HashMap;

use super::writer::Writer;
use crate::error::Result;
use crate::store::read::Snapshot;
use crate::store::rocks::AtomicWrite;
use crate::store::state::{
    Checkpoint, ColumnChoice, Manifest, MetaChanges, Origin, Receipt, Replacement, Section, encode,
};
use crate::store::tables::{Digest, Entry, Frequency, Key, Postings, TableId};
use crate::support::ids::DocId;
use crate::support::sets::IdSet;
use crate::table::value::Header;

/// More changes of frequency than this are written as a run.
const MOST_FRESH_FREQUENCIES: usize = 8192;
/// Counted features become changes of frequency when there are this many.
const MOST_COUNTED_FEATURES: usize = 1 << 19;
const REPLACEMENTS_A_KEY: usize = 256;

/// Changes that take effect together, at [`Transaction::commit`]. Dropping it instead changes nothing.
pub(crate) struct Transaction<'a> {
    pub(super) writer: &'a Writer,
    pub(super) manifest: Manifest,
    pub(super) changes: MetaChanges,
    fresh: AtomicWrite<'a>,
    frequencies: Vec<Frequency>,
    /// Further changes of frequency, by feature.
    counted_features: HashMap<u64, i64>,
}

impl Writer {
    pub fn begin(&self) -> Transaction<'_> {
        let base = self.snapshot();
        let (manifest, changes) = (base.manifest.clone(), MetaChanges::clone(&base.unsaved));
        let (frequencies, counted_features) = Default::default();
        Transaction { writer: self, manifest, changes, fresh: self.batch(), frequencies, counted_features }
    }

    /// Makes one real commit of all that a provisional writer has committed.
    pub fn commit_provisional(&self, provisional: Writer) -> Result<()> {
        let Transaction { manifest, changes, .. } = provisional.begin();
        Transaction { manifest, changes, ..self.begin() }.commit()
    }
}

impl Transaction<'_> {
    /// The index as it would be if committed now, but for the keys that are bound for the fresh tier.
    pub(super) fn view(&self) -> Snapshot {
        let (manifest, unsaved) = (self.manifest.clone(), Arc::new(self.changes.clone()));
        Snapshot { manifest, unsaved, ..Snapshot::clone(&self.writer.snapshot()) }
    }

    pub(super) fn put_fresh(&mut self, table: TableId, rest: &[u8], value: &[u8]) {
        self.fresh.put(table.family, Key::new(&table.prefix(self.manifest.runs.fresh()), rest), value);
    }

    /// Takes entries for [`Postings::Frequencies`], in any order.
    pub(super) fn change_frequencies(&mut self, mut entries: Vec<Frequency>) -> Result<()> {
        self.frequencies.append(&mut entries);
        self.frequencies.sort_unstable();
        Entry::combine(&mut self.frequencies);
        if self.frequencies.len() > if self.writer.is_provisional() { 0 } else { MOST_FRESH_FREQUENCIES } {
            let mut run = self.writer.new_run();
            run.add_entries(Postings::Frequencies, &std::mem::take(&mut self.frequencies))?;
            self.manifest.runs.edit().postings.push(run.finish()?);
        }
        Ok(())
    }

    /// Changes the document frequency of each of these features.
    pub(super) fn count_features(&mut self, features: &[u64], change: i64) -> Result<()> {
        features.iter().for_each(|&feature| *self.counted_features.entry(feature).or_default() += change);
        if self.counted_features.len() >= MOST_COUNTED_FEATURES {
            self.store_counted_features()
        } else {
            Ok(())
        }
    }

    /// Has a text with these features count in the statistics, though it is not added.
    pub fn count_in_statistics(&mut self, features: &[u64]) -> Result<()> {
        self.manifest.documents_with_features += u64::from(!features.is_empty());
        self.count_features(features, 1)
    }

    fn store_counted_features(&mut self) -> Result<()> {
        if self.counted_features.is_empty() {
            return Ok(());
        }
        let changes = self.counted_features.drain().map(|(feature, change)| Frequency::new(feature, change));
        let changes = changes.collect();
        self.change_frequencies(changes)
    }

    /// Remembers what the new documents replaced, for an undo. They must be in the order of the new documents.
    pub(super) fn record_replacements(&mut self, replacements: &[Replacement]) {
        for list in replacements.chunks(REPLACEMENTS_A_KEY) {
            let key = Section::Replacements.key(&[list[list.len() - 1].new.0.into()]);
            self.changes.insert(key, Some(encode(&list)));
        }
    }

    /// The next documents are a new batch.
    pub fn begin_batch(&mut self) {
        let manifest = &mut self.manifest;
        let follows_a_single = manifest.batches > 0 && manifest.documents - manifest.last_batch_start == 1;
        (manifest.batches, manifest.last_batch_start) = (manifest.batches + 1, manifest.documents);
        if !follows_a_single {
            let key = Section::Batches.key(&[manifest.batches.into()]);
            self.changes.insert(key, Some(encode(&manifest.documents)));
        }
    }

    /// The number of the batch that new documents go into.
    pub fn batch(&self) -> u32 {
        self.manifest.batches
    }

    /// While the last batch is open, an ingest of the same files goes on with it in place of starting a new one.
    pub fn set_batch_open(&mut self, is_open: bool) {
        self.manifest.batch_open = is_open;
    }

    /// Makes these columns the default of later ingests.
    pub fn remember_columns(&mut self, choice: &ColumnChoice) {
        if self.manifest.choices.last() != Some(choice) {
            choice.remember_in(self.manifest.choices.edit());
        }
    }

    /// Stores the header unless it is known, and returns its position.
    pub fn add_header(&mut self, header: &Header) -> u32 {
        let headers = &mut self.manifest.headers;
        headers.iter().position(|known| known == header).unwrap_or_else(|| {
            headers.edit().push(header.clone());
            headers.len() - 1
        }) as u32
    }

    /// Notes that these documents were made of rows that turned out to be cut short.
    pub fn mark_cut_short(&mut self, documents: &IdSet<DocId>) {
        self.manifest.cut_short.edit().extend(documents.iter());
    }

    /// The next documents come from this source, with these columns, and with or without ids.
    pub fn set_origin(&mut self, source: &str, header: &Header, has_ids: bool) {
        let (header, manifest) = (self.add_header(header), &mut self.manifest);
        manifest.has_ids = has_ids;
        if (*manifest.last_origin)
            .as_ref()
            .is_none_or(|last| (&*last.source, last.header) != (source, header))
        {
            let origin = Origin { first: manifest.documents, source: source.into(), header };
            self.changes.insert(Section::Origins.key(&[origin.first.into()]), Some(encode(&origin)));
            manifest.last_origin = Some(origin).into();
        }
    }

    /// Adds a checkpoint, or replaces the one with its serial number.
    pub fn save_checkpoint(&mut self, checkpoint: &Checkpoint, source: &str) {
        self.manifest.next_checkpoint = self.manifest.next_checkpoint.max(checkpoint.serial + 1);
        checkpoint.save(source, &mut self.changes);
    }

    pub fn save_receipt(&mut self, key: &Digest, receipt: &Receipt) {
        self.changes.insert(Receipt::key(key), Some(encode(receipt)));
    }

    /// Removes a committed checkpoint.
    pub fn erase_checkpoint(&mut self, checkpoint: &Checkpoint) -> Result<()> {
        let origin = checkpoint.cut.as_ref().map(|cut| self.writer.snapshot().origin(cut.document));
        let source = origin.transpose()?.map(|(origin, _)| origin.source).unwrap_or_default();
        checkpoint.erase(&source, &mut self.changes);
        Ok(())
    }

    /// Notes that a batch is undone. Its files can then be ingested again, and so can those later ones of which some rows
    /// were skipped as known.
    pub fn mark_undone(&mut self, batch: u32) -> Result<()> {
        self.changes.insert(Section::UndoneBatches.key(&[batch.into()]), Some(Vec::new()));
        self.manifest.batch_open &= batch != self.manifest.batches;
        let (base, batch) = (self.writer.snapshot(), u128::from(batch));
        let own = base.checkpoints_listed(Section::CheckpointsByBatch, batch..batch + 1)?;
        let reliant = base.checkpoints_listed(Section::ReliantCheckpoints, batch + 1..u128::MAX)?;
        own.iter().chain(&reliant).try_for_each(|checkpoint| self.erase_checkpoint(checkpoint))
    }

    pub fn commit(mut self) -> Result<()> {
        self.store_counted_features()?;
        let commit = self.manifest.commit + 1;
        for entry in std::mem::take(&mut self.frequencies) {
            let key = [entry.feature(), commit].map(u64::to_be_bytes);
            self.put_fresh(Postings::Frequencies.table(), key.as_flattened(), &entry.change().to_le_bytes());
        }
        self.writer.publish(self.manifest, self.changes, self.fresh)
    }
}
