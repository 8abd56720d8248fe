//! Scanning a table of postings. In a run, a page of entries is one RocksDB value, under the key of its last. In the
//! fresh tier each entry is a key.

use std::ops::ControlFlow;

use super::snapshot::{Snapshot, TablePart};
use crate::error::Result;
use crate::store::rocks::{Access, Cursor};
use crate::store::state::Run;
use crate::store::tables::{Entry, Key, Postings, Prefix, split};
use crate::support::ids::{DocId, TextId};
use crate::support::parallel;

pub(in crate::store) const PAGE_BYTES: usize = 4096;
/// So many keys of the fresh tier are read as one page.
const FRESH_PAGE: usize = 32;
/// Enough to be worth waking another thread for.
const ENTRIES_A_BATCH: usize = 32 << 10;

impl Snapshot {
    /// Whether a table lies in the sketch run, and not in the runs of postings and the fresh tier.
    pub(super) fn is_in_sketch_run(&self, table: Postings) -> bool {
        matches!(table, Postings::Buckets(_)) && self.manifest.settings.needs_statistics()
    }

    pub(super) fn runs_with(&self, table: Postings) -> &[Run] {
        let runs = &self.manifest.runs;
        match self.is_in_sketch_run(table) {
            true => runs.sketch_run.as_ref().map_or(&[], |sketches| std::slice::from_ref(&sketches.run)),
            false => &runs.postings,
        }
    }

    /// The writer goes on adding to the fresh tier. This snapshot has only the entries whose numbers are below this limit.
    pub(super) fn visible_limit(&self, table: Postings) -> u64 {
        match table {
            Postings::Frequencies => self.manifest.commit + 1,
            _ if table.lists_documents() => self.manifest.documents.into(),
            _ => self.manifest.texts.into(),
        }
    }

    /// Visits each live document with its text, in the order of the texts and then of the documents.
    pub fn visit_copies(&self, mut visit: impl FnMut(TextId, DocId) -> Result<()>) -> Result<()> {
        self.scan(Postings::Copies, 0).for_each(|entry| {
            let (text, document) = split(entry);
            if self.is_live(DocId(document)) { visit(TextId(text), DocId(document)) } else { Ok(()) }
        })
    }

    /// Visits the live texts in the order of a hash of their content, with that hash, until told to stop. It is a random
    /// order that does not depend on how the index came to hold them.
    pub fn visit_texts_by_hash(&self, mut visit: impl FnMut(u32, TextId) -> ControlFlow<()>) -> Result<()> {
        self.scan(Postings::ByDigest, 0).visit(|entry| {
            let (hash, text) = split(entry);
            Ok(if self.is_live_text(TextId(text)) {
                visit(hash, TextId(text))
            } else {
                ControlFlow::Continue(())
            })
        })
    }

    /// A table's entries from `start` on, deleted ones too.
    pub fn scan<T: Entry>(&self, table: Postings, start: T) -> PostingScan<'_, T> {
        self.scan_some(self.runs_with(table), !self.is_in_sketch_run(table), table, start)
    }

    pub(in crate::store) fn scan_some<T: Entry>(
        &self,
        runs: &[Run],
        with_fresh_tier: bool,
        table: Postings,
        start: T,
    ) -> PostingScan<'_, T> {
        let pages = |place: TablePart, visible_limit: Option<u64>| {
            let mut cursor = self.cursor(&place, Access::Scan);
            cursor.seek(Key::new(&place.prefix, start.key().as_ref()));
            Pages { prefix: place.prefix, cursor, visible_limit, page: Vec::new(), taken: 0 }
        };
        let packed = runs.iter().filter_map(|run| self.in_run(run, table.table())).map(|it| pages(it, None));
        let fresh = self.in_fresh_tier(table.table()).filter(|_| with_fresh_tier);
        let fresh = fresh.map(|place| pages(place, Some(self.visible_limit(table))));
        PostingScan { start, runs: packed.chain(fresh).collect(), chunk: Vec::new() }
    }
}

struct Pages<'a, T> {
    prefix: Prefix,
    cursor: Cursor<'a>,
    /// In the fresh tier, the limit from which on entries are ignored. `None` in a run.
    visible_limit: Option<u64>,
    page: Vec<T>,
    taken: usize,
}

impl<T: Entry> Pages<'_, T> {
    /// Reads the next page. At the end of the table, it leaves the page empty.
    fn next_page(&mut self, start: T) -> Result<()> {
        self.page.clear();
        if let Some(visible_limit) = self.visible_limit {
            self.read_fresh_page(visible_limit)?;
        } else if let Some((_, bytes)) = self.cursor.item(&self.prefix)? {
            self.page.extend(bytes.chunks_exact(size_of::<T>()).map(bytemuck::pod_read_unaligned::<T>));
            self.cursor.advance();
        }
        self.taken = self.page.partition_point(|&entry| entry < start);
        Ok(())
    }

    fn read_fresh_page(&mut self, visible_limit: u64) -> Result<()> {
        while let Some((key, value)) = self.cursor.item(&self.prefix)? {
            if let Some((entry, _)) = T::from_fresh(key, value).filter(|&(_, number)| number < visible_limit)
            {
                if self.page.len() >= FRESH_PAGE && self.page[self.page.len() - 1].group() != entry.group() {
                    break;
                }
                self.page.push(entry);
            }
            self.cursor.advance();
        }
        Ok(())
    }
}

/// The entries of one table over several runs, in order.
pub(crate) struct PostingScan<'a, T> {
    start: T,
    runs: Vec<Pages<'a, T>>,
    chunk: Vec<T>,
}

impl<T: Entry> PostingScan<'_, T> {
    /// The next entries, perhaps none; `None` at the end.
    pub fn next_chunk(&mut self) -> Result<Option<&mut Vec<T>>> {
        for run in self.runs.iter_mut().filter(|run| run.taken == run.page.len()) {
            run.next_page(self.start)?;
        }
        self.runs.retain(|run| !run.page.is_empty());
        // No run can have an unread entry below the earliest end of a page.
        let Some(bound) = self.runs.iter().filter_map(|run| run.page.last()).map(|last| last.group()).min()
        else {
            return Ok(None);
        };
        self.chunk.clear();
        let mut is_sorted = true;
        for run in &mut self.runs {
            let unread = &run.page[run.taken..];
            let due = &unread[..unread.partition_point(|entry| entry.group() <= bound)];
            run.taken += due.len();
            // A small run beside a large one adds only a few entries to each of its pages.
            if is_sorted && 32 * due.len() <= self.chunk.len() {
                due.iter()
                    .for_each(|&it| self.chunk.insert(self.chunk.partition_point(|&other| other < it), it));
            } else {
                is_sorted = self.chunk.is_empty();
                self.chunk.extend_from_slice(due);
            }
        }
        if !is_sorted {
            T::sort(&mut self.chunk);
        }
        T::combine(&mut self.chunk);
        Ok(Some(&mut self.chunk))
    }

    /// Visits the entries many at a time. Meanwhile another thread, if there is one, reads and merges the next.
    pub fn for_each_batch(mut self, visit: impl FnMut(Vec<T>) -> Result<()>) -> Result<()> {
        let next_batch = || {
            let mut batch = Vec::new();
            while batch.len() < ENTRIES_A_BATCH
                && let Some(chunk) = self.next_chunk()?
            {
                batch.append(chunk);
            }
            Ok(batch)
        };
        parallel::work_ahead(next_batch, visit)
    }

    /// Visits the entries until told to stop.
    pub fn visit(mut self, mut visit: impl FnMut(T) -> Result<ControlFlow<()>>) -> Result<()> {
        while let Some(chunk) = self.next_chunk()? {
            for &entry in chunk.iter() {
                if visit(entry)?.is_break() {
                    return Ok(());
                }
            }
        }
        Ok(())
    }

    pub fn for_each(self, mut visit: impl FnMut(T) -> Result<()>) -> Result<()> {
        self.visit(|entry| visit(entry).map(ControlFlow::Continue))
    }
}
