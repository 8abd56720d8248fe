//! Ingesting files. Checkpoints tell which of their rows earlier ingests took, so that only the rest are added.

use blake3::Hasher;
use roaring::RoaringBitmap;

use super::columns::{Columns, Purpose, dialect, require_columns};
use super::commit::{Provenance, SourceCheckpoints};
use super::feed::{Feed, Selection, fingerprint};
use super::job::Ingest;
use super::options::{IngestOptions, OnConflict};
use super::recognise::{History, recognise};
use super::superseded::superseded_rows;
use super::task::{Hashes, Task};
use super::vectors::check_rows;
use crate::compare::sketch::Banding;
use crate::compare::text::Analysis;
use crate::error::{Error, Result};
use crate::store::{Checkpoint, Snapshot};
use crate::support::wording::counted;
use crate::table::input::{Dialect, Source};

/// What the files of one command share.
struct Reading<'a> {
    options: &'a IngestOptions,
    dialect: Dialect,
    selection: Selection,
    /// Whether the files are compared with checkpoints, and leave their own.
    uses_checkpoints: bool,
    /// Whether one of the files so far belongs to the last batch, which was left open.
    resumes: bool,
}

impl Ingest<'_> {
    /// Adds the rows of the files that no earlier ingest took.
    pub fn sources(&mut self, sources: &[Source], options: &IngestOptions) -> Result<()> {
        let index = self.writer.snapshot();
        let dialect = dialect(options, index.column_choices());
        require_columns(sources, &dialect, &options.required_columns)?;
        let rejects = options.rejects.clone().or(index.default_rejects());
        let mut selection = Selection::new(sources, &dialect, options, rejects)?;
        selection.is_resumable = !index.is_temporary();
        if index.settings().compares_vectors() && !index.is_temporary() && !options.skip_malformed {
            check_rows(sources, &dialect, selection.for_preview(), self.context)?;
        }
        // A checkpoint costs a hash of the whole source, and the only source of a temporary index cannot come again.
        let uses_checkpoints = !(index.is_temporary() && options.is_the_only_ingest && sources.len() == 1);
        let superseded = match self.on_conflict {
            OnConflict::Replace if uses_checkpoints => {
                superseded_rows(sources, &dialect, options, selection.for_preview(), &index, self.context)?
            }
            _ => vec![RoaringBitmap::new(); sources.len()],
        };
        // An old state would keep the runs that the ingest merges on the disk.
        drop(index);

        let mut reading = Reading { options, dialect, selection, uses_checkpoints, resumes: false };
        let read = sources
            .iter()
            .zip(&superseded)
            .try_for_each(|(source, rows)| self.file(source, rows, &mut reading));
        self.report.include(reading.selection.finish());
        if self.report.differing > 0 {
            self.report.note(format!(
                "{} had a known id and text, but other values in other columns. The stored values were kept; \
                 `on_conflict: replace` takes the new ones",
                counted(self.report.differing, "row")
            ));
        }

        // After a failed write the batch stays open, as it does after a crash.
        if (reading.resumes || self.report.batch.is_some())
            && !matches!(read, Err(Error::Io { .. } | Error::Damaged { .. } | Error::Interrupted))
        {
            let mut transaction = self.writer.begin();
            transaction.set_batch_open(false);
            transaction.commit()?;
        }
        read
    }

    fn file(&mut self, source: &Source, superseded: &RoaringBitmap, reading: &mut Reading) -> Result<()> {
        let Reading { options, dialect, selection, uses_checkpoints, resumes } = reading;
        let mut rows = source.rows(dialect)?;
        let mut columns = {
            let index = self.writer.snapshot();
            Columns::resolve(
                source,
                dialect,
                &rows,
                options,
                &index,
                index.column_choices(),
                Purpose::Ingest,
            )?
        };
        self.check_ids(columns.has_ids())?;
        columns.load_side_tables(self.context)?;
        columns.notes.drain(..).for_each(|note| self.report.note(note));
        if !*uses_checkpoints {
            if reads_few_texts_again(options, &self.writer.snapshot()) {
                self.writer.snapshot().leave_texts_in_source(|| rows.rereader(source.name()));
            }
            self.feed(source, &mut Feed::new(source.name(), rows, selection), &columns, |_| true)?;
            return self.remember_if_empty(&columns);
        }
        let History { taken, prefixes, .. } = self.history(source, dialect)?;

        let (serial, open_batch) =
            (self.writer.snapshot().next_checkpoint(), self.writer.snapshot().open_batch());
        *resumes |= prefixes.iter().any(|prefix| Some(prefix.batch) == open_batch);
        // Under `replace`, a row that was taken is compared with the index again, since its id may have changed since.
        let rechecks = self.on_conflict == OnConflict::Replace && columns.has_keys();
        let skipped = if rechecks { superseded } else { &taken };
        let (context, mut hasher) = (self.context, Hasher::new());
        let mut feed = Feed::new(source.name(), rows, selection);
        let mut tasks = std::iter::from_fn(|| {
            let next = feed.next().transpose()?;
            context.progress.advance_to(feed.position());
            Some(next.map(|mut chunk| {
                let sampled = chunk.chosen.len();
                chunk.chosen.retain(|&row| !skipped.contains(chunk.first + row as u32));
                feed.selection.report.repeated += (sampled - chunk.chosen.len()) as u64;
                let before = hasher.clone();
                let after = hasher.update(chunk.batch.content(0..chunk.length)).finalize().into();
                let numbers = chunk.chosen.iter().map(|&row| chunk.first + row as u32);
                let taken_before = numbers.filter(|&row| taken.contains(row)).collect();
                Task { chunk, hashes: Some(Hashes { before, after }.into()), taken_before }
            }))
        })
        .peekable();
        let first_row = tasks
            .peek()
            .and_then(|task| task.as_ref().ok())
            .map_or(0, |task| fingerprint(&task.chunk.batch, 0));
        let checkpoints = Some(SourceCheckpoints {
            own: Checkpoint { serial, first_row, ..Checkpoint::default() },
            prefixes,
        });
        let (source, bytes) = (source.name(), source.size());
        self.add(
            &mut tasks,
            Provenance { source, bytes, columns: &columns, checkpoints, resumes: *resumes },
        )?;
        self.remember_if_empty(&columns)
    }

    /// A file of no rows still gives an empty index its header, and names the columns for the next file.
    fn remember_if_empty(&mut self, columns: &Columns) -> Result<()> {
        let index = self.writer.snapshot();
        let lacks_header = index.headers().is_empty();
        let first_choice = columns.choice().filter(|_| lacks_header || index.column_choices().is_empty());
        if !lacks_header && first_choice.is_none() {
            return Ok(());
        }
        let mut transaction = self.writer.begin();
        if let Some(choice) = first_choice {
            transaction.remember_columns(choice);
        }
        if lacks_header {
            transaction.add_header(&columns.header);
        }
        transaction.commit()
    }

    /// What earlier ingests took of the source. If one stored a row that was cut short and is now whole, that document is
    /// deleted.
    fn history(&mut self, source: &Source, dialect: &Dialect) -> Result<History> {
        if self.writer.snapshot().next_checkpoint() == 0 {
            return Ok(History::default());
        }
        self.context.stage("recognising", 0);
        let name = source.name();
        let mut history = recognise(name, source.rows(dialect)?, &self.writer.snapshot())?;
        // Earlier releases made other rows of some files, and an index has the checkpoints of those.
        let is_of_format_1 = self.writer.snapshot().analysis() == Analysis::First;
        let as_format_1 = if is_of_format_1 { source.rows_as_format_1(dialect)? } else { None };
        for rows in as_format_1.into_iter().chain(source.rows_without_partitions(dialect)?) {
            let earlier = recognise(name, rows, &self.writer.snapshot())?;
            history.taken |= earlier.taken;
            history.resembles_another &= earlier.prefixes.is_empty();
        }
        if history.resembles_another {
            self.report.note(format!(
                "{name} starts as an earlier file does, but lacks or changes some of its rows, so it is a new source; \
                 a delete with `batch` undoes an ingest"
            ));
        }
        if let Some(&(_, line)) = history.completed.first() {
            // The half row may have replaced a document, even one with another id, if the id itself was cut.
            let undo = self.writer.snapshot().plan_undo(&history.cut_documents())?;
            self.writer.undo(&undo, self.analyzer, self.context, |transaction| {
                history.forget_cut_rows(name, transaction)
            })?;
            self.report.note(format!(
                "{name}, line {line}: this row was cut short when it was ingested; the whole replaces it"
            ));
        }
        Ok(history)
    }
}

/// Whether the one question will probably need only the texts of its candidates. It needs them all if it writes whole rows,
/// or if the ingest stores no signatures.
fn reads_few_texts_again(options: &IngestOptions, index: &Snapshot) -> bool {
    options.asked_columns.is_some()
        && !index.settings().needs_statistics()
        && index.banding() != Banding::NONE
}
