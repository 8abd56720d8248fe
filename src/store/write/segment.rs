//! Adding documents. They come as a segment: the records and postings of consecutive documents, ready to be stored.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::run::RunWriter;
use super::transaction::Transaction;
use crate::compare::text::Analyzer;
use crate::error::Result;
use crate::store::blocks::RecordBlock;
use crate::store::read::Snapshot;
use crate::store::state::{RecordRun, Replacement};
use crate::store::tables::{Entry, Frequency, Postings, Records, split};
use crate::support::context::timed;
use crate::support::ids::{DocId, TextId};
use crate::support::sets::IdSet;

#[derive(Default)]
pub(crate) struct Segment {
    /// How many documents it has, and how many texts that the index lacks.
    pub documents: u32,
    pub texts: u32,
    /// In the order of `Records::ALL`.
    pub blocks: [Vec<RecordBlock>; Records::ALL.len()],
    /// The entries need not be sorted, and may repeat.
    pub postings: BTreeMap<Postings, Vec<u64>>,
    pub frequencies: Vec<Frequency>,
    pub blank_texts: Vec<TextId>,
    pub replacements: Vec<Replacement>,
    /// Whether it goes to the fresh tier, and not into runs. Each block is then a single record.
    pub is_for_fresh_tier: bool,
}

impl Segment {
    /// `next` has the documents that follow.
    pub fn append(&mut self, mut next: Segment) {
        self.documents += next.documents;
        self.texts += next.texts;
        self.blocks.iter_mut().zip(&mut next.blocks).for_each(|(blocks, more)| blocks.append(more));
        for (table, more) in next.postings {
            self.postings.entry(table).or_default().extend(more);
        }
        self.frequencies.append(&mut next.frequencies);
        self.blank_texts.append(&mut next.blank_texts);
        self.replacements.append(&mut next.replacements);
        self.is_for_fresh_tier |= next.is_for_fresh_tier;
    }

    /// About the size that it will have on the disk.
    pub fn bytes(&self) -> usize {
        let blocks: usize = self.blocks.iter().flatten().map(RecordBlock::size).sum();
        let postings: usize = self.postings.values().map(|entries| size_of_val(entries.as_slice())).sum();
        blocks + postings + size_of_val(self.frequencies.as_slice())
    }

    /// A temporary index needs its blocks in no order, so it takes them now, while they are in the processor's cache.
    pub fn write_ahead(&mut self, index: &Snapshot) -> Result<()> {
        let Some(store) = &index.database.temporary else { return Ok(()) };
        for block in self.blocks.iter_mut().flatten() {
            block.written = Some(store.write(&std::mem::take(&mut block.bytes))?);
        }
        Ok(())
    }

    /// Sorts its postings on every core, which the commit would otherwise do on one.
    pub fn sort_in_parallel(&mut self) {
        let postings = || self.postings.par_iter_mut().for_each(|(_, entries)| Entry::sort(entries));
        rayon::join(postings, || Entry::sort(&mut self.frequencies));
    }

    fn write(mut self, [records, postings]: &mut [RunWriter; 2]) -> Result<()> {
        for (table, blocks) in Records::ALL.into_iter().zip(self.blocks) {
            blocks.into_iter().try_for_each(|block| records.add_block(table, &block))?;
        }
        for (table, mut entries) in self.postings {
            Entry::sort(&mut entries);
            entries.dedup();
            postings.add_entries(table, &entries)?;
        }
        Entry::sort(&mut self.frequencies);
        Entry::combine(&mut self.frequencies);
        postings.add_entries(Postings::Frequencies, &self.frequencies)
    }
}

impl Transaction<'_> {
    /// Adds the segment's documents, deletes those that they replace, and returns how many of them have no features.
    ///
    /// The value that `take_core` returns is held while this thread computes, and dropped before it waits for the disk.
    pub fn add_segment<Core>(
        &mut self,
        segment: Segment,
        analyzer: &Analyzer,
        take_core: impl FnOnce() -> Core,
    ) -> Result<u64> {
        // Deleting a document reads it, so one that this same segment adds can only be deleted afterwards.
        let replaced = segment.replacements.iter().map(|replacement| replacement.old);
        let (earlier, own): (IdSet<DocId>, IdSet<DocId>) =
            replaced.partition(|old| old.0 < self.manifest.documents);
        self.delete(&earlier, analyzer)?;
        self.record_replacements(&segment.replacements);
        let featureless = self.count_texts(&segment);

        let documents = self.manifest.documents..self.manifest.documents + segment.documents;
        let texts = self.manifest.texts..self.manifest.texts + segment.texts;
        (self.manifest.documents, self.manifest.texts) = (documents.end, texts.end);
        if segment.is_for_fresh_tier {
            self.add_to_fresh_tier(segment)?;
            return Ok(featureless);
        }
        let (mut runs, core) = ([self.writer.new_run(), self.writer.new_run()], take_core());
        timed("write", || segment.write(&mut runs))?;
        drop(core);
        let [run, postings] = RunWriter::finish_all(runs)?;
        self.manifest.runs.edit().records.push(RecordRun { run, documents, texts });
        self.manifest.runs.edit().postings.push(postings);
        self.delete(&own, analyzer)?;
        Ok(featureless)
    }

    /// Brings the sets and counts of texts up to date. Returns how many of the documents have no features.
    fn count_texts(&mut self, segment: &Segment) -> u64 {
        let manifest = &mut self.manifest;
        if !segment.blank_texts.is_empty() {
            manifest.blank_texts.edit().extend(segment.blank_texts.iter().copied());
        }
        let mut featureless = 0;
        for text in segment.postings[&Postings::Copies].iter().map(|&entry| TextId(split(entry).0)) {
            featureless += u64::from(manifest.blank_texts.contains(text));
            // Since the row was looked up, a replacement may have deleted the last document that had its text.
            if manifest.dead_texts.contains(text) {
                manifest.dead_texts.edit().remove(text);
            }
        }
        manifest.documents_with_features += u64::from(segment.documents) - featureless;
        featureless
    }

    fn add_to_fresh_tier(&mut self, segment: Segment) -> Result<()> {
        for (table, records) in Records::ALL.into_iter().zip(&segment.blocks) {
            records
                .iter()
                .for_each(|record| self.put_fresh(table.table(), &record.last.to_be_bytes(), &record.bytes));
        }
        for (table, entries) in segment.postings {
            entries.iter().for_each(|entry| self.put_fresh(table.table(), &entry.to_be_bytes(), &[]));
        }
        self.change_frequencies(segment.frequencies)
    }
}
