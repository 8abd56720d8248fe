//! One command's additions to an index, from files, from a program, or from `filter`.

use blake3::Hasher;
use foldhash::HashSet;
use roaring::RoaringBitmap;

use super::assign::{Assigner, Refusal};
use super::columns::{Columns, Purpose, dialect, require_columns};
use super::commit::{Committer, Provenance, Trail, segment_bytes};
use super::feed::{Chunk, Feed, Selection, fingerprint};
use super::inputs::{InputRow, Inputs};
use super::options::{IngestOptions, IngestReport, OnConflict};
use super::outcome::{Hashes, Job, RefusedRow};
use super::pipeline::Round;
use super::recognise::{History, recognise};
use super::superseded::superseded_rows;
use crate::compare::text::{Analysis, Analyzer};
use crate::error::{Error, Result};
use crate::store::{Checkpoint, Writer};
use crate::support::context::Context;
use crate::support::wording::{counted, excerpt};
use crate::table::input::{Dialect, RowBatch, Source};

/// Runs pile up until a round ends, and each is an open file.
const SEGMENTS_A_ROUND: usize = 128;

/// All that it adds is one batch.
pub(crate) struct Ingest<'a> {
    pub writer: &'a Writer,
    pub analyzer: &'a Analyzer,
    pub context: &'a Context,
    pub on_conflict: OnConflict,
    /// Counts what has been committed, also when the ingest fails.
    pub report: &'a mut IngestReport,
}

impl Ingest<'_> {
    pub fn sources(&mut self, sources: &[Source], options: &IngestOptions) -> Result<()> {
        let (dialect, rejects, is_temporary) = {
            let index = self.writer.snapshot();
            let rejects = options.rejects.clone().or(index.default_rejects());
            (dialect(options, &index.manifest.choices), rejects, index.manifest.is_temporary)
        };
        require_columns(sources, &dialect, &options.required_columns)?;
        let mut selection = Selection::new(sources, &dialect, options, rejects)?;
        selection.is_resumable = !is_temporary;
        // A checkpoint costs a hash of the whole source, and the only source of a temporary index cannot come again.
        let is_tracked = !(is_temporary && options.is_the_only_ingest && sources.len() == 1);
        let mut resumes = false;
        let superseded = match self.on_conflict {
            OnConflict::Replace if is_tracked => {
                let index = self.writer.snapshot();
                superseded_rows(sources, &dialect, options, selection.for_preview(), &index, self.context)?
            }
            _ => vec![RoaringBitmap::new(); sources.len()],
        };
        let read = sources.iter().zip(&superseded).try_for_each(|(source, superseded)| {
            self.file(
                source,
                &dialect,
                options,
                &mut selection,
                superseded,
                is_tracked.then_some(&mut resumes),
            )
        });
        self.report.include(selection.finish());
        if self.report.differing > 0 {
            self.report.note(format!(
                "{} had a known id and text, but other values in other columns. The stored values were kept; \
                 `on_conflict: replace` takes the new ones",
                counted(self.report.differing, "row")
            ));
        }

        // After a failed write the batch stays open, as it does after a crash.
        if (resumes || self.report.batch.is_some())
            && !matches!(read, Err(Error::Io { .. } | Error::Damaged { .. } | Error::Interrupted))
        {
            let mut transaction = self.writer.begin();
            transaction.manifest.batch_open = false;
            transaction.commit()?;
        }
        read
    }

    /// Without `resumes`, the source leaves no checkpoint.
    fn file(
        &mut self,
        source: &Source,
        dialect: &Dialect,
        options: &IngestOptions,
        selection: &mut Selection,
        superseded: &RoaringBitmap,
        resumes: Option<&mut bool>,
    ) -> Result<()> {
        let rows = source.rows(dialect)?;
        let mut columns = Columns::resolve(
            source,
            dialect,
            &rows,
            options,
            &self.writer.snapshot().manifest,
            Purpose::Ingest,
        )?;
        self.check_ids(columns.is_named())?;
        columns.load_side_tables(self.context)?;
        columns.notes.drain(..).for_each(|note| self.report.note(note));
        let Some(resumes) = resumes else {
            self.feed(source, &mut Feed::new(source.name(), rows, selection), &columns, |_| true)?;
            return self.remember_if_empty(&columns);
        };
        let History { taken, prefixes, .. } = self.history(source, dialect)?;

        let serial = {
            let manifest = &self.writer.snapshot().manifest;
            *resumes |= manifest.batch_open && prefixes.iter().any(|prefix| prefix.batch == manifest.batches);
            manifest.next_checkpoint
        };
        let rechecks = self.on_conflict == OnConflict::Replace && columns.has_keys();
        let skipped = if rechecks { superseded } else { &taken };
        let (context, mut hasher) = (self.context, Hasher::new());
        let mut feed = Feed::new(source.name(), rows, selection);
        let mut jobs = std::iter::from_fn(|| {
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
                Job { chunk, hashes: Some(Hashes { before, after }.into()), taken_before }
            }))
        })
        .peekable();
        let first_row =
            jobs.peek().and_then(|job| job.as_ref().ok()).map_or(0, |job| fingerprint(&job.chunk.batch, 0));
        let trail = Some(Trail { own: Checkpoint { serial, first_row, ..Checkpoint::default() }, prefixes });
        let (source, bytes) = (source.name(), source.size());
        self.add(jobs, Provenance { source, bytes, columns: &columns, trail, resumes: *resumes })?;
        self.remember_if_empty(&columns)
    }

    /// A file of no rows still gives an empty index its header, and names the columns for the next file.
    fn remember_if_empty(&mut self, columns: &Columns) -> Result<()> {
        let (has_header, has_choice) = {
            let manifest = &self.writer.snapshot().manifest;
            (!manifest.headers.is_empty(), !manifest.choices.is_empty())
        };
        if has_header && has_choice {
            return Ok(());
        }
        let mut transaction = self.writer.begin();
        columns.remember_in(&mut transaction.manifest);
        if !has_header {
            transaction.manifest.headers.edit().push(columns.header.clone());
        } else if transaction.manifest.choices.is_empty() {
            return Ok(());
        }
        transaction.commit().map(drop)
    }

    /// Adds rows of a text, or of an id and a text, that come from a program.
    pub fn rows(&mut self, batches: Vec<RowBatch>, named: bool) -> Result<()> {
        self.check_ids(named)?;
        let jobs = batches.into_iter().map(|batch| Ok(Job::untracked(Chunk::of(batch))));
        self.add(jobs, Provenance::untracked(Source::PROGRAM, 0, &Columns::plain(named)))
    }

    /// Adds one row of the inputs.
    pub fn row(&mut self, InputRow { part, position }: InputRow) -> Result<()> {
        let job = Job::untracked(part.chunk.only(position));
        self.add([Ok(job)].into_iter(), Provenance::untracked(part.source, 0, part.columns))
    }

    /// Adds those rows of the inputs whose places among the chosen ones, from 0, are `wanted`.
    pub fn some_of(&mut self, inputs: &Inputs, wanted: impl Fn(u32) -> bool + Sync) -> Result<()> {
        self.pass_over(inputs, &inputs.columns, wanted)
    }

    /// Adds all their rows, without ids, so that none is refused. The id that a row would have is its only column.
    pub fn on_trial(&mut self, inputs: &Inputs) -> Result<()> {
        self.pass_over(inputs, &Vec::from_iter(inputs.columns.iter().map(Columns::for_trial)), |_| true)
    }

    fn pass_over(
        &mut self,
        inputs: &Inputs,
        columns: &[Columns],
        wanted: impl Fn(u32) -> bool + Sync,
    ) -> Result<()> {
        let mut places = 0..u32::MAX;
        let pass = inputs.for_each_feed(|input, source, feed| {
            self.feed(source, feed, &columns[input], |_| places.next().is_none_or(&wanted))
        });
        pass.map(drop)
    }

    /// Adds the chosen rows that are `wanted`, and leaves no checkpoint.
    fn feed(
        &mut self,
        source: &Source,
        feed: &mut Feed,
        columns: &Columns,
        mut wanted: impl FnMut(&usize) -> bool + Send,
    ) -> Result<()> {
        let context = self.context;
        let jobs = std::iter::from_fn(|| {
            let next = feed.next().transpose()?;
            context.progress.advance_to(feed.position());
            Some(next.map(|mut chunk| {
                chunk.chosen.retain(&mut wanted);
                Job::untracked(chunk)
            }))
        });
        self.add(jobs, Provenance::untracked(source.name(), source.size(), columns))
    }

    /// Refuses documents with ids in an index that numbers its own, and the reverse.
    pub fn check_ids(&self, named: bool) -> Result<()> {
        let manifest = &self.writer.snapshot().manifest;
        match (manifest.documents > 0, manifest.named, named) {
            (true, false, true) => {
                Err("this index numbers its documents; leave `id` out, or use a new index")
            }
            (true, true, false) => Err("this index's documents have ids; name the id column with `id`"),
            _ => Ok(()),
        }
        .map_err(|message| Error::Usage(message.into()))
    }

    /// Also withdraws any half of a row that the source now has whole.
    fn history(&mut self, source: &Source, dialect: &Dialect) -> Result<History> {
        if self.writer.snapshot().manifest.next_checkpoint == 0 {
            return Ok(History::default());
        }
        self.context.stage("recognising", 0);
        let name = source.name();
        let mut history = recognise(name, source.rows(dialect)?, &self.writer.snapshot())?;
        // Earlier releases made other rows of some files, and an index has the checkpoints of those.
        let is_of_format_1 = self.writer.snapshot().manifest.analysis == Analysis::First;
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
        if let Some(&(_, line)) = history.outgrown.first() {
            // The half row may have replaced a document, even one with another id, if the id itself was cut.
            let undo = self.writer.snapshot().plan_undo(&history.cut_documents())?;
            self.writer.undo(&undo, self.analyzer, self.context, |transaction| {
                history.withdraw(name, transaction)
            })?;
            self.report.note(format!(
                "{name}, line {line}: this row was cut short when it was ingested; the whole replaces it"
            ));
        }
        Ok(history)
    }

    fn add(&mut self, jobs: impl Iterator<Item = Result<Job>> + Send, from: Provenance) -> Result<()> {
        let Ingest { writer, analyzer, context, on_conflict, .. } = *self;
        let Provenance { source, bytes, columns, .. } = from;
        let mut committer = Committer::new(writer, analyzer, context, from, self.report);
        // Rows that an earlier ingest took go by first, so that a file which has gained a few is a small write.
        let mut jobs = jobs.peekable();
        let mut first = jobs.next();
        while matches!((&first, jobs.peek()), (Some(Ok(job)), Some(Ok(_))) if job.chunk.chosen.is_empty()) {
            first = jobs.next();
        }
        let refused = match (first, jobs.peek()) {
            (Some(Ok(job)), None) if suits_fresh_tier(&job.chunk, columns, writer) => {
                writer.make_room(context)?;
                let base = &writer.snapshot();
                let refused = committer
                    .append(Round { base, analyzer, columns, on_conflict, context }.run_small(&job)?);
                committer.commit(None).map(|()| refused)?
            }
            (first, _) => {
                let (mut jobs, mut refused) = (first.into_iter().chain(jobs).peekable(), None);
                while refused.is_none() && jobs.peek().is_some() {
                    writer.make_room(context)?;
                    writer.prepare_for_runs()?;
                    context.stage("ingesting", bytes);
                    refused = Round { base: &writer.snapshot(), analyzer, columns, on_conflict, context }
                        .run(one_round(&mut jobs, columns, context), &mut committer)?;
                    writer.tidy(context)?;
                }
                refused
            }
        };
        if let Some(row) = refused {
            return Err(explain(writer, source, row)?);
        }
        if committer.from.trail.is_some_and(|trail| trail.own.cut.is_some()) {
            self.report.note(format!(
                "{source}: the last row has no line ending; if it was cut short, ingesting the whole file replaces it"
            ));
        }
        Ok(())
    }
}

/// A row that another of the same write replaces has to be read back before the commit, which only a run allows.
fn suits_fresh_tier(chunk: &Chunk, columns: &Columns, writer: &Writer) -> bool {
    let mut seen = HashSet::default();
    writer.is_small(chunk.chosen.len(), chunk.bytes())
        && chunk.chosen.iter().filter_map(|&row| columns.id(&chunk.batch, row)).all(|id| seen.insert(id))
}

/// As many of the jobs as one assigner can hold.
fn one_round(
    jobs: &mut (impl Iterator<Item = Result<Job>> + Send),
    columns: &Columns,
    context: &Context,
) -> impl Iterator<Item = Result<Job>> + Send {
    let mut rows_left = context.share(3) / Assigner::bytes_a_row(columns);
    let mut bytes_left = SEGMENTS_A_ROUND * segment_bytes(context);
    std::iter::from_fn(move || {
        let job = (rows_left > 0 && bytes_left > 0).then(|| jobs.next())??;
        if let Ok(Job { chunk, .. }) = &job {
            rows_left = rows_left.saturating_sub(chunk.chosen.len());
            bytes_left = bytes_left.saturating_sub(chunk.batch.content(0..chunk.length).len());
        }
        Some(job)
    })
}

fn explain(writer: &Writer, source: &str, RefusedRow { why, line, id, text }: RefusedRow) -> Result<Error> {
    let problem = match why {
        Refusal::EmptyId => "the id is empty; fill it in, or leave `id` out to have the rows numbered",
        Refusal::IndexFull => "the index has had its 4,294,967,295 documents; put the rest in a new one",
        Refusal::Conflict { document } => {
            let index = writer.snapshot();
            let earlier = index.documents().row(document)?;
            let details = format!(
                "{source}, line {line}: the id \"{}\" is taken by another text\n  {}, line {}: {}\n  {source}, line {line}: {}\n\
                 If the column is not a unique key, leave `id` out, and a new index numbers the rows. \
                 Otherwise choose `on_conflict: skip` or `on_conflict: replace`.",
                excerpt(&id, 80),
                earlier.origin.source,
                earlier.line,
                excerpt(&earlier.text, 120),
                excerpt(&text, 120),
            );
            return Ok(Error::Conflict { id, details });
        }
    };
    Ok(Error::input(source, Some(line), problem))
}
