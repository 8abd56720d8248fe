//! The part of a committed state that is held in memory. None of it grows with the number of batches, and a copy of
//! it costs a few pointers.

use std::ops::Range;
use std::sync::Arc;

use roaring::RoaringBitmap;
use serde::{Deserialize, Serialize};

use super::columns::{ColumnChoice, Origin};
use super::runs::Runs;
use super::shared::Shared;
use crate::compare::sketch::Layout;
use crate::compare::text::Analysis;
use crate::settings::Settings;
use crate::store::folder::Identity;
use crate::store::tables::{Postings, Records};
use crate::support::ids::DocId;
use crate::table::value::Header;

/// A document that took the place of another with the same id. The fields, in this order, are the format.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Replacement {
    pub new: DocId,
    pub old: DocId,
}

/// Documents and distinct texts are each numbered from 0 in order of arrival. No number is used twice.
#[derive(Clone)]
pub(crate) struct Manifest {
    pub settings: Arc<Settings>,
    pub analysis: Analysis,
    pub layout: Layout,
    /// Whether the index has no folder, and ends with the process.
    pub is_temporary: bool,
    /// How many commits there have been.
    pub(in crate::store) commit: u64,
    /// Whether documents have ids of their own. The first document decides.
    pub named: bool,
    /// How many numbers have been given.
    pub documents: u32,
    pub texts: u32,
    /// Live documents whose text is not blank.
    pub featured: u64,
    pub deleted: Shared<RoaringBitmap>,
    /// Deleted halves of rows, which take up no id in a numbered index.
    pub withdrawn: Shared<RoaringBitmap>,
    /// How many documents had been deleted at the last purge.
    pub purged: u64,
    /// Texts that no live document has.
    pub dead_texts: Shared<RoaringBitmap>,
    /// Texts that match nothing, whatever the statistics.
    pub blank_texts: Shared<RoaringBitmap>,
    /// The number of the last batch, counted from 1.
    pub batches: u32,
    pub(in crate::store) last_batch_start: u32,
    /// The last batch's ingest did not end, so the same command goes on with it.
    pub batch_open: bool,
    pub(in crate::store) last_origin: Shared<Option<Origin>>,
    /// Each list of stored columns that an origin has.
    pub headers: Shared<Vec<Header>>,
    /// The column flags of earlier ingests, latest last.
    pub choices: Shared<Vec<ColumnChoice>>,
    pub next_checkpoint: u64,
    pub runs: Shared<Runs>,
    pub(in crate::store) next_run: u64,
    /// The size of the keys and values in the fresh tier.
    pub(in crate::store) fresh_bytes: u64,
    /// Documents before this one may have been written by a release that did not record what they replaced.
    pub(in crate::store) replacements_recorded_from: DocId,
}

impl Manifest {
    /// The state before the first commit.
    pub(in crate::store) fn new(Identity { settings, analysis, layout }: Identity) -> Manifest {
        Manifest {
            settings: Arc::new(settings),
            analysis,
            layout,
            is_temporary: false,
            commit: 0,
            named: false,
            documents: 0,
            texts: 0,
            featured: 0,
            deleted: Shared::default(),
            withdrawn: Shared::default(),
            purged: 0,
            dead_texts: Shared::default(),
            blank_texts: Shared::default(),
            batches: 0,
            last_batch_start: 0,
            batch_open: false,
            last_origin: Shared::default(),
            headers: Shared::default(),
            choices: Shared::default(),
            next_checkpoint: 0,
            runs: Runs { fresh_since: 1, ..Runs::default() }.into(),
            next_run: 1,
            fresh_bytes: 0,
            replacements_recorded_from: DocId(0),
        }
    }

    pub(in crate::store) fn identity(&self) -> Identity {
        Identity { settings: Settings::clone(&self.settings), analysis: self.analysis, layout: self.layout }
    }

    pub fn remember(&mut self, choice: &ColumnChoice) {
        if self.choices.last() != Some(choice) {
            self.choices.edit().retain(|earlier| earlier != choice);
            self.choices.edit().push(choice.clone());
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
    pub(in crate::store) fn fresh(&self, table: Records) -> Range<u32> {
        self.runs.first_fresh(table)..if table.is_by_document() { self.documents } else { self.texts }
    }

    /// Whether the stored signatures and buckets are those that today's statistics give.
    pub fn sketches_are_current(&self) -> bool {
        !self.settings.is_fitted()
            || self.layout == Layout::NONE
            || self.runs.fit.as_ref().map_or(self.documents == 0, |fit| {
                (fit.documents, fit.deleted) == (self.documents, self.deleted.len())
            })
    }

    /// Whether each feature's texts are listed, which a query needs where stored bands cannot serve it. A temporary
    /// index is asked about many texts at once, if at all, and that reads the texts themselves.
    pub fn lists_terms(&self) -> bool {
        !self.is_temporary && (self.settings.is_fitted() || self.layout == Layout::NONE)
    }

    /// The values of a table that no longer count.
    pub fn gone_from(&self, table: Postings) -> &RoaringBitmap {
        if table.lists_documents() { &self.deleted } else { &self.dead_texts }
    }

    pub fn live_among(&self, documents: Range<u32>) -> u64 {
        documents.len() as u64 - self.deleted.range_cardinality(documents)
    }

    /// The document's place in the index, from 1. It is its id if it has none of its own.
    pub fn ordinal(&self, document: u32) -> u64 {
        u64::from(document) + 1 - self.withdrawn.rank(document)
    }

    /// The document at a place, deleted or not.
    pub fn at_ordinal(&self, ordinal: u64) -> Option<u32> {
        let start = u32::try_from(ordinal.checked_sub(1)?).ok()?;
        let document = self.withdrawn.iter().fold(start, |at, gap| at.saturating_add(u32::from(gap <= at)));
        (document < self.documents).then_some(document)
    }
}
