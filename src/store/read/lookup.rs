//! Looking up one key in a table of postings: at most a seek in each run, and one in the fresh tier.

use std::sync::atomic::Ordering::Relaxed;

use super::snapshot::{Snapshot, TablePart};
use crate::error::Result;
use crate::store::rocks::{Access, Cursor};
use crate::store::state::{BloomFilter, Run};
use crate::store::tables::{Entry, Family, Key, Postings, posting, split, term_key};
use crate::support::ids::{DocId, TextId};

/// The pages of a larger run are seldom asked for twice, and would only churn the block cache.
const LARGEST_CACHED_RUN: u64 = 8 << 20;

pub(crate) struct PostingLookup<'a> {
    snapshot: &'a Snapshot,
    /// One for each file, since moving a cursor to another costs as much as the seek.
    cursors: Vec<((Family, u64), Cursor<'a>)>,
}

impl Snapshot {
    pub fn posting_lookup(&self) -> PostingLookup<'_> {
        PostingLookup { snapshot: self, cursors: Vec::new() }
    }
}

impl<'a> PostingLookup<'a> {
    /// The live texts in a bucket, in rising order.
    pub fn bucket(&mut self, band: u32, key: u32) -> Result<Vec<TextId>> {
        self.live_texts(Postings::Buckets(band), key)
    }

    /// The live texts that have a feature, and perhaps a few others, in rising order.
    pub fn texts_with(&mut self, feature: u64) -> Result<Vec<TextId>> {
        self.live_texts(Postings::Terms, term_key(feature))
    }

    fn live_texts(&mut self, table: Postings, key: u32) -> Result<Vec<TextId>> {
        let mut texts = self.values(table, key)?;
        texts.retain(|&text| self.snapshot.is_live_text(text));
        Ok(texts)
    }

    /// The documents or texts under a key, deleted ones too, in rising order.
    pub(super) fn values<T: From<u32>>(&mut self, table: Postings, key: u32) -> Result<Vec<T>> {
        Ok(self.first_values(table, key, usize::MAX)?.into_iter().map(T::from).collect())
    }

    /// The same, but it may stop once it has `enough`.
    fn first_values(&mut self, table: Postings, key: u32, enough: usize) -> Result<Vec<u32>> {
        let (snapshot, mut values) = (self.snapshot, Vec::new());
        let (bands, budget) =
            (snapshot.manifest.banding.bands, snapshot.database.filter_budget.load(Relaxed));
        for run in snapshot.runs_with(table) {
            let filter = run.filter(table, bands, budget);
            if !filter.is_some_and(|filter| filter.rules_out(key)) {
                self.in_run(run, table, key, filter, enough, &mut values)?;
            }
            if values.len() >= enough {
                return Ok(values);
            }
        }
        if !snapshot.is_in_sketch_run(table) {
            self.in_fresh_tier(table, key, &mut values)?;
        }
        Ok(values)
    }

    /// The live documents that have a text, in order. Of more than `enough`, it may give only the first.
    pub fn copies(&mut self, text: TextId, enough: usize) -> Result<Vec<DocId>> {
        let with_deleted = enough.saturating_add(self.snapshot.deleted_documents() as usize);
        let documents = self.first_values(Postings::Copies, text.0, with_deleted)?.into_iter().map(DocId);
        Ok(documents.filter(|&document| self.snapshot.is_live(document)).collect())
    }

    /// A cursor on the first page, or the first fresh entry, that can have the key.
    fn seek(&mut self, place: &TablePart, run: u64, access: Access, key: u32) -> &mut Cursor<'a> {
        let file = (place.table.family, run);
        let position = self.cursors.iter().position(|(held, _)| *held == file).unwrap_or_else(|| {
            self.cursors.push((file, self.snapshot.cursor(place, access)));
            self.cursors.len() - 1
        });
        let cursor = &mut self.cursors[position].1;
        cursor.seek(Key::new(&place.prefix, &posting(key, 0).to_be_bytes()));
        cursor
    }

    fn in_run(
        &mut self,
        run: &Run,
        table: Postings,
        key: u32,
        filter: Option<&BloomFilter>,
        enough: usize,
        values: &mut Vec<u32>,
    ) -> Result<()> {
        let Some(place) = self.snapshot.in_run(run, table.table()) else { return Ok(()) };
        let access = if run.bytes() <= LARGEST_CACHED_RUN { Access::Lookup } else { Access::Scan };
        let cursor = self.seek(&place, run.number, access, key);
        while let Some((_, page)) = cursor.item(&place.prefix)? {
            let (page, entry) = (page.as_chunks().0, |bytes: &[u8; 8]| split(u64::from_le_bytes(*bytes)));
            if let Some(filter) = filter {
                filter.learn(page.iter().map(|bytes| entry(bytes).0));
            }
            let rest = &page[page.partition_point(|bytes| entry(bytes).0 < key)..];
            values.extend(rest.iter().map(entry).take_while(|entry| entry.0 == key).map(|entry| entry.1));
            if values.len() >= enough || rest.last().is_none_or(|last| entry(last).0 != key) {
                break;
            }
            cursor.advance();
        }
        Ok(())
    }

    fn in_fresh_tier(&mut self, table: Postings, key: u32, values: &mut Vec<u32>) -> Result<()> {
        let Some(place) = self.snapshot.in_fresh_tier(table.table()) else { return Ok(()) };
        let access = if place.table.family == Family::Buckets { Access::Bucket } else { Access::Lookup };
        let (visible_limit, tier) = (self.snapshot.visible_limit(table), self.snapshot.manifest.runs.fresh());
        let cursor = self.seek(&place, tier, access, key);
        while let Some((entry, number)) =
            cursor.item(&place.prefix)?.and_then(|it| u64::from_fresh(it.0, it.1))
        {
            if split(entry).0 != key || number >= visible_limit {
                break;
            }
            values.push(split(entry).1);
            cursor.advance();
        }
        Ok(())
    }
}
