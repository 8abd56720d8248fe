//! What a snapshot can tell without reading the disk: its settings, its counts, and what has been deleted.

use std::ops::Range;

use super::snapshot::Snapshot;
use crate::compare::sketch::Banding;
use crate::compare::text::Analysis;
use crate::settings::Settings;
use crate::store::state::ColumnChoice;
use crate::support::ids::{DocId, TextId};
use crate::support::sets::IdSet;
use crate::table::value::Header;

impl Snapshot {
    pub fn settings(&self) -> &Settings {
        &self.manifest.settings
    }

    /// The version of the text analysis that the index was created with.
    pub fn analysis(&self) -> Analysis {
        self.manifest.analysis
    }

    /// How the stored signatures are cut into bands.
    pub fn banding(&self) -> Banding {
        self.manifest.banding
    }

    /// Whether the index has no folder, and ends with the process.
    pub fn is_temporary(&self) -> bool {
        self.manifest.is_temporary
    }

    /// Whether documents have ids of their own. If not, a document's id is its [ordinal](Snapshot::ordinal).
    pub fn has_ids(&self) -> bool {
        self.manifest.has_ids
    }

    /// How many documents have ever been added, deleted ones included. Every [`DocId`] is below this.
    pub fn document_count(&self) -> u32 {
        self.manifest.documents
    }

    /// How many distinct texts have ever been added, deleted ones included. Every [`TextId`] is below this.
    pub fn text_count(&self) -> u32 {
        self.manifest.texts
    }

    pub fn live_documents(&self) -> u64 {
        self.manifest.live_documents()
    }

    /// How many of the documents with these numbers are live.
    pub fn live_among(&self, documents: Range<u32>) -> u64 {
        self.manifest.live_among(documents)
    }

    pub fn deleted(&self) -> &IdSet<DocId> {
        &self.manifest.deleted
    }

    pub fn deleted_documents(&self) -> u64 {
        self.manifest.deleted.len()
    }

    /// How many distinct texts the live documents have.
    pub fn live_texts(&self) -> u64 {
        self.manifest.live_texts()
    }

    /// How many live documents have a text that is not [blank](Snapshot::is_blank).
    pub fn documents_with_features(&self) -> u64 {
        self.manifest.documents_with_features
    }

    #[inline]
    pub fn is_live(&self, document: DocId) -> bool {
        !self.manifest.deleted.contains(document)
    }

    /// Whether any live document has this text.
    #[inline]
    pub fn is_live_text(&self, text: TextId) -> bool {
        !self.manifest.dead_texts.contains(text)
    }

    /// Whether the text has too few features to match anything, whatever the statistics.
    #[inline]
    pub fn is_blank(&self, text: TextId) -> bool {
        self.manifest.blank_texts.contains(text)
    }

    /// The live documents from `first` on, in order.
    pub fn live_document_ids(&self, first: DocId) -> impl Iterator<Item = DocId> + Clone {
        DocId::range(first.0..self.document_count()).filter(|&document| self.is_live(document))
    }

    /// The live texts, blank ones included, in order.
    pub fn live_text_ids(&self) -> impl Iterator<Item = TextId> + Clone {
        TextId::range(0..self.text_count()).filter(|&text| self.is_live_text(text))
    }

    /// The document's place in the index, counted from 1.
    pub fn ordinal(&self, document: DocId) -> u64 {
        self.manifest.ordinal(document)
    }

    /// How many batches have been added. They are numbered from 1, so this is also the number of the last.
    pub fn batch_count(&self) -> u32 {
        self.manifest.batches
    }

    /// The last batch, if its ingest stopped early.
    pub fn open_batch(&self) -> Option<u32> {
        self.manifest.batch_open.then_some(self.manifest.batches)
    }

    /// The serial number for the next checkpoint. It is 0 if there has never been one.
    pub fn next_checkpoint(&self) -> u64 {
        self.manifest.next_checkpoint
    }

    /// Each list of stored columns that some documents have.
    pub fn headers(&self) -> &[Header] {
        &self.manifest.headers
    }

    /// The columns that earlier ingests were told to use, latest last.
    pub fn column_choices(&self) -> &[ColumnChoice] {
        &self.manifest.choices
    }

    /// Whether the stored signatures and buckets are those that today's statistics give.
    pub fn sketches_are_current(&self) -> bool {
        self.manifest.sketches_are_current()
    }

    /// Whether the index lists the texts that have each feature.
    pub fn lists_terms(&self) -> bool {
        self.manifest.lists_terms()
    }

    pub fn run_count(&self) -> usize {
        self.manifest.runs.iter().count()
    }

    /// The size of the stored data.
    pub fn bytes(&self) -> u64 {
        self.manifest.bytes()
    }

    /// The size of the runs of postings, which hold the features' frequencies among other tables.
    pub fn postings_bytes(&self) -> u64 {
        self.manifest.runs.postings.iter().map(|run| run.bytes()).sum()
    }
}
