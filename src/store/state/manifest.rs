//! The part of a committed state that is held in memory. None of it grows with the number of batches, and a copy of
//! it costs a few pointers.

use std::ops::Range;
use std::sync::Arc;

use roaring::RoaringBitmap;
use serde::{Deserialize, Serialize};

use super::columns::{ColumnChoice, Origin};
use super::copy_on_write::CopyOnWrite;
use super::runs::Runs;
use crate::compare::sketch::Banding;
use crate::compare::text::Analysis;
use crate::settings::Settings;
use crate::store::folder::FixedSettings;
use crate::store::tables::{Postings, Records};
use crate::support::ids::{DocId, TextId};
use crate::support::sets::IdSet;
use crate::table::value::Header;

/// A document that took the place of another with the same id. The fields, in this order, are the format.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Replacement {
    pub new: DocId,
    pub old: DocId,
}

/// Documents and distinct texts are each numbered from 0 in order of arrival. No number is used twice.
#[derive(Clone)]
pub(in crate::store) struct Manifest {
    pub settings: Arc<Settings>,
    pub analysis: Analysis,
    pub banding: Banding,
    /// Whether the index has no folder, and ends with the process.
    pub is_temporary: bool,
    /// How many commits there have been.
    pub commit: u64,
    /// Whether documents have ids of their own. The first document decides.
    pub has_ids: bool,
    /// How many documents and texts have ever been added.
    pub documents: u32,
    pub texts: u32,
    /// Live documents whose text is not blank.
    pub documents_with_features: u64,
    pub deleted: CopyOnWrite<IdSet<DocId>>,
    /// The deleted documents that were made of a row that was cut short. In an index that numbers its documents, they
    /// use up no number.
    pub cut_short: CopyOnWrite<IdSet<DocId>>,
    /// How many documents had been deleted at the last purge.
    pub purged: u64,
    /// Texts that no live document has.
    pub dead_texts: CopyOnWrite<IdSet<TextId>>,
    /// Texts that match nothing, whatever the statistics.
    pub blank_texts: CopyOnWrite<IdSet<TextId>>,
    /// The number of the last batch, counted from 1.
    pub batches: u32,
    pub last_batch_start: u32,
    /// Whether the last batch's ingest stopped early. Repeating it then adds to the same batch.
    pub batch_open: bool,
    pub last_origin: CopyOnWrite<Option<Origin>>,
    /// Each list of stored columns that an origin has.
    pub headers: CopyOnWrite<Vec<Header>>,
    /// The columns that earlier ingests were told to use, latest last.
    pub choices: CopyOnWrite<Vec<ColumnChoice>>,
    pub next_checkpoint: u64,
    pub runs: CopyOnWrite<Runs>,
    pub next_run: u64,
    /// The size of the keys and values in the fresh tier.
    pub fresh_bytes: u64,
    /// Documents before this one may have been written by a release that did not record what they replaced.
    pub replacements_recorded_from: DocId,
}

impl Manifest {
    /// The state before the first commit.
    pub fn new(FixedSettings { settings, analysis, banding }: FixedSettings) -> Manifest {
        Manifest {
            settings: Arc::new(settings),
            analysis,
            banding,
            is_temporary: false,
            commit: 0,
            has_ids: false,
            documents: 0,
            texts: 0,
            documents_with_features: 0,
            deleted: CopyOnWrite::default(),
            cut_short: CopyOnWrite::default(),
            purged: 0,
            dead_texts: CopyOnWrite::default(),
            blank_texts: CopyOnWrite::default(),
            batches: 0,
            last_batch_start: 0,
            batch_open: false,
            last_origin: CopyOnWrite::default(),
            headers: CopyOnWrite::default(),
            choices: CopyOnWrite::default(),
            next_checkpoint: 0,
            runs: Runs { fresh_since: 1, ..Runs::default() }.into(),
            next_run: 1,
            fresh_bytes: 0,
            replacements_recorded_from: DocId(0),
        }
    }

    pub fn fixed_settings(&self) -> FixedSettings {
        FixedSettings {
            settings: Settings::clone(&self.settings),
            analysis: self.analysis,
            banding: self.banding,
        }
    }

    pub fn live_documents(&self) -> u64 {
        u64::from(self.documents) - self.deleted.len()
    }

    pub fn live_texts(&self) -> u64 {
        u64::from(self.texts) - self.dead_texts.len()
    }

    /// The size of the stored data.
    pub fn bytes(&self) -> u64 {
        self.runs.iter().map(|run| run.bytes()).sum::<u64>() + self.fresh_bytes
    }

    /// The numbers of a table's records that are in the fresh tier.
    pub fn fresh(&self, table: Records) -> Range<u32> {
        self.runs.first_fresh(table)..if table.is_by_document() { self.documents } else { self.texts }
    }

    /// Whether the stored signatures and buckets are those that today's statistics give.
    pub fn sketches_are_current(&self) -> bool {
        !self.settings.needs_statistics()
            || self.banding == Banding::NONE
            || self.runs.sketch_run.as_ref().map_or(self.documents == 0, |sketches| {
                (sketches.documents, sketches.deleted) == (self.documents, self.deleted.len())
            })
    }

    /// Whether the texts of each feature are listed. A query needs that if there are no bands, or if they go stale with
    /// the statistics. A temporary index does not: it is only asked about many texts at once, which reads all its texts.
    pub fn lists_terms(&self) -> bool {
        !self.is_temporary && (self.settings.needs_statistics() || self.banding == Banding::NONE)
    }

    /// The deleted documents or texts, whichever the table's values are.
    pub fn gone_from(&self, table: Postings) -> &RoaringBitmap {
        if table.lists_documents() { self.deleted.numbers() } else { self.dead_texts.numbers() }
    }

    pub fn live_among(&self, documents: Range<u32>) -> u64 {
        documents.len() as u64 - self.deleted.numbers().range_cardinality(documents)
    }

    /// The document's place in the index, from 1. It is its id if it has none of its own.
    pub fn ordinal(&self, DocId(document): DocId) -> u64 {
        u64::from(document) + 1 - self.cut_short.numbers().rank(document)
    }

    /// The document at a place, deleted or not.
    pub fn at_ordinal(&self, ordinal: u64) -> Option<DocId> {
        let start = u32::try_from(ordinal.checked_sub(1)?).ok()?;
        let document =
            self.cut_short.numbers().iter().fold(start, |at, gap| at.saturating_add(u32::from(gap <= at)));
        (document < self.documents).then_some(DocId(document))
    }
}
