//! Changing an index.

use std::path::Path;
use std::sync::Arc;

use super::{Access, Data, Index, lock};
use crate::engine::{Route, Search, Strategy};
use crate::error::{Error, Result};
use crate::jobs::delete::{DeleteReport, Deletion, delete};
use crate::jobs::ingest::{Ingest, IngestOptions, IngestReport, OnConflict, find_vectors};
use crate::jobs::stored::refit;
use crate::store::Writer;
use crate::table::input::RowBatch;

impl Index {
    /// Adds the rows of the files, as one batch. `-` is standard input. Rows that an earlier ingest took are
    /// skipped, so the same call finishes one that failed or was killed. On an error, the rows before it stay.
    pub fn ingest(&self, files: &[impl AsRef<Path>], options: &IngestOptions) -> Result<IngestReport> {
        let mut report = IngestReport::default();
        self.ingest_counting(Data::files(files), options, &mut report).map(|()| report)
    }

    /// Fills in the report even if the ingest fails.
    pub(crate) fn ingest_counting(
        &self,
        data: Data,
        options: &IngestOptions,
        report: &mut IngestReport,
    ) -> Result<()> {
        let files = self.files().reads_data(&data, options);
        files.check()?;
        if self.snapshot().is_temporary() {
            *lock(&self.inputs) = files;
        }
        self.adding(options.on_conflict, report, |ingest| {
            let mut sources = self.sources(data, options)?;
            find_vectors(&mut sources, options, &self.snapshot(), &self.context)?;
            ingest.sources(&sources, options)
        })?;
        if report.added > 0 && self.settings.filters_vocabulary() {
            report.notes.extend(self.corpus()?.featureless_warning()?);
        }
        Ok(())
    }

    /// Adds texts to an index that numbers its documents, as one batch, and returns their ids.
    pub fn add(&self, texts: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Vec<String>> {
        let batches = RowBatch::in_batches(texts.into_iter().map(|text| [text]));
        self.adding_numbered(OnConflict::Error, |ingest| ingest.rows(batches, false))
    }

    /// Returns the numbers of the documents that `add` adds.
    pub(super) fn adding_numbered(
        &self,
        on_conflict: OnConflict,
        add: impl FnOnce(&mut Ingest) -> Result<()>,
    ) -> Result<Vec<String>> {
        let mut numbers = Vec::new();
        self.adding(on_conflict, &mut IngestReport::default(), |ingest| {
            let first = self.snapshot().document_count();
            add(ingest)?;
            let index = self.snapshot();
            numbers.extend(index.live_document_ids(first.into()).map(|it| index.ordinal(it).to_string()));
            Ok(())
        })?;
        Ok(numbers)
    }

    /// Adds documents, each an id and a text, as one batch. A known id with the same text is skipped.
    pub fn add_with_ids<S: AsRef<str>>(
        &self,
        documents: impl IntoIterator<Item = (S, S)>,
        on_conflict: OnConflict,
    ) -> Result<IngestReport> {
        let (batches, mut report) =
            (RowBatch::in_batches(documents.into_iter().map(<[S; 2]>::from)), IngestReport::default());
        self.adding(on_conflict, &mut report, |ingest| ingest.rows(batches, true)).map(|()| report)
    }

    /// Deletes documents, and returns how many had not been deleted before. If the index has never had one of
    /// the ids, none is deleted. [`Index::compact`] removes their bytes from the disk.
    pub fn delete(&self, ids: impl IntoIterator<Item = impl AsRef<str>>) -> Result<u64> {
        let ids = ids.into_iter().map(|id| id.as_ref().to_owned()).collect();
        Ok(self.delete_by(&Deletion::Ids(ids))?.deleted)
    }

    /// Undoes a batch as [`Deletion::Batch`] does without `force`, and returns how many documents that deleted.
    pub fn delete_batch(&self, batch: u32) -> Result<u64> {
        Ok(self.delete_by(&Deletion::Batch { number: batch, force: false })?.deleted)
    }

    /// Deletes documents, all or none. They leave every result at once, but their data stays readable in the index's
    /// files until [`Index::compact`].
    pub fn delete_by(&self, deletion: &Deletion) -> Result<DeleteReport> {
        self.writing_with(|writer| delete(deletion, writer, &self.analyzer, &self.context))
    }

    /// Merges runs, removes deleted documents from the disk, and refits signatures to today's statistics.
    /// No result changes, but undoing a batch can no longer bring back the documents that it replaced.
    pub fn compact(&self) -> Result<()> {
        self.writing_with(|writer| {
            writer.compact(&self.context)?;
            if writer.snapshot().sketches_are_current() { Ok(()) } else { refit(&self.corpus()?, writer) }
        })
    }

    /// Lets small writes return before the disk has them, which makes them several times as fast. A killed process
    /// still loses nothing, and readers see each write at once. A power cut can lose the last writes since
    /// [`Index::sync`], but never one without those after it. Turning this off syncs, as does dropping the index.
    pub fn set_deferred_sync(&self, defers: bool) -> Result<()> {
        self.writing_with(|writer| {
            writer.defer_syncs(defers);
            if defers { Ok(()) } else { writer.sync_and_pack(&self.context) }
        })
    }

    /// Makes every write so far durable.
    pub fn sync(&self) -> Result<()> {
        self.writing_with(|writer| writer.sync_and_pack(&self.context))
    }

    /// Removes an index that this process has just created.
    pub(crate) fn destroy(self, remove_folder: bool) -> Result<()> {
        let Index { searched, access, .. } = self;
        drop(searched);
        if let Some(Access::Write { writer, .. }) = Arc::into_inner(access) {
            writer.destroy(remove_folder)
        } else {
            Ok(())
        }
    }

    pub(super) fn adding(
        &self,
        on_conflict: OnConflict,
        report: &mut IngestReport,
        add: impl FnOnce(&mut Ingest) -> Result<()>,
    ) -> Result<()> {
        let (analyzer, context) = (&self.analyzer, &self.context);
        self.growing(|writer| add(&mut Ingest { writer, analyzer, context, on_conflict, report }))
    }

    pub(super) fn growing(&self, add: impl FnOnce(&Writer) -> Result<()>) -> Result<()> {
        self.writing_with(|writer| {
            let before = writer.snapshot().document_count();
            add(writer)?;
            // Refitting at each power of two costs at most twice the last refit, over the index's whole life.
            let index = writer.snapshot();
            if index.sketches_are_current()
                || index.is_temporary()
                || index.document_count().checked_ilog2() == before.checked_ilog2()
            {
                return Ok(());
            }
            let corpus = self.corpus()?;
            let bands_are_used = Strategy::choose(&corpus, &Search::default())?.route != Route::Exact;
            if bands_are_used { refit(&corpus, writer) } else { Ok(()) }
        })
    }

    pub(super) fn writing_with<T>(&self, change: impl FnOnce(&Writer) -> Result<T>) -> Result<T> {
        let Access::Write { writer, turn } = &*self.access else {
            return Err(Error::Usage(
                "the index was opened to read; use Index::open_to_write to change it".into(),
            ));
        };
        let _turn = lock(turn);
        // The state that was last searched would keep its runs on the disk.
        *lock(&self.searched) = None;
        let changed = change(writer);
        *lock(&self.searched) = None;
        let swept = writer.delete_unused_runs();
        changed.and_then(|result| swept.map(|()| result))
    }
}
