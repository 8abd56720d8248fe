//! One command's additions to an index, from files, from a program, or from `filter`.

use foldhash::HashSet;

use super::assign::{Assigner, Refusal};
use super::columns::Columns;
use super::commit::{Committer, Provenance, segment_bytes};
use super::feed::{Chunk, Feed};
use super::inputs::{InputRow, Inputs};
use super::options::{IngestReport, OnConflict};
use super::pipeline::Round;
use super::task::{RefusedRow, Task};
use super::vectors::check_vectors;
use crate::compare::text::Analyzer;
use crate::error::{Error, Result};
use crate::store::Writer;
use crate::support::budget;
use crate::support::context::Context;
use crate::support::wording::excerpt;
use crate::table::input::{RowBatch, Source};

/// Runs are merged only between rounds, and until then each is an open file.
const SEGMENTS_A_ROUND: usize = 128;

/// Adds rows to an index. All that one `Ingest` adds is one batch.
pub(crate) struct Ingest<'a> {
    pub writer: &'a Writer,
    pub analyzer: &'a Analyzer,
    pub context: &'a Context,
    pub on_conflict: OnConflict,
    /// Counts what has been committed, also when the ingest fails.
    pub report: &'a mut IngestReport,
}

impl Ingest<'_> {
    /// Adds rows of a text, or of an id and a text, that come from a program. In an index of vectors, the text is one.
    pub fn rows(&mut self, mut batches: Vec<RowBatch>, has_ids: bool) -> Result<()> {
        self.check_ids(has_ids)?;
        let mut name = "text";
        if self.writer.snapshot().settings().compares_vectors() {
            let vectors = Vec::from_iter(batches.iter().flat_map(RowBatch::last_fields));
            check_vectors(&vectors, &self.writer.snapshot())?;
            batches.iter_mut().for_each(RowBatch::mark_vectors);
            name = "vector";
        }
        let mut tasks = batches.into_iter().map(|batch| Ok(Task::without_checkpoints(Chunk::of(batch))));
        self.add(
            &mut tasks,
            Provenance::without_checkpoints(Source::PROGRAM, 0, &Columns::plain(has_ids, name)),
        )
    }

    /// Adds one row of the inputs.
    pub fn row(&mut self, InputRow { part, position }: InputRow) -> Result<()> {
        let task = Task::without_checkpoints(part.chunk.only(position));
        self.add(&mut [Ok(task)].into_iter(), Provenance::without_checkpoints(part.source, 0, part.columns))
    }

    /// Adds some rows of the inputs. `wanted` is given each row's place among the rows that are read, from 0.
    pub fn some_of(&mut self, inputs: &Inputs, wanted: impl Fn(u32) -> bool + Sync) -> Result<()> {
        self.pass_over(inputs, &inputs.columns, wanted)
    }

    /// Adds all the rows only to search them. They get no ids, so none is refused, and store just the id that they had.
    pub fn all_without_ids(&mut self, inputs: &Inputs) -> Result<()> {
        self.pass_over(inputs, &Vec::from_iter(inputs.columns.iter().map(Columns::without_ids)), |_| true)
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
    pub(super) fn feed(
        &mut self,
        source: &Source,
        feed: &mut Feed,
        columns: &Columns,
        mut wanted: impl FnMut(&usize) -> bool + Send,
    ) -> Result<()> {
        let context = self.context;
        let mut tasks = std::iter::from_fn(|| {
            let next = feed.next().transpose()?;
            context.progress.advance_to(feed.position());
            Some(next.map(|mut chunk| {
                chunk.chosen.retain(&mut wanted);
                Task::without_checkpoints(chunk)
            }))
        });
        self.add(&mut tasks, Provenance::without_checkpoints(source.name(), source.size(), columns))
    }

    /// Refuses documents with ids in an index that numbers its own, and the reverse.
    pub fn check_ids(&self, has_ids: bool) -> Result<()> {
        let index = self.writer.snapshot();
        match (index.document_count() > 0, index.has_ids(), has_ids) {
            (true, false, true) => {
                Err("this index numbers its documents; leave `id` out, or use a new index")
            }
            (true, true, false) => Err("this index's documents have ids; name the id column with `id`"),
            _ => Ok(()),
        }
        .map_err(|message| Error::Usage(message.into()))
    }

    /// Stores the chunks: in the fresh tier if they are one small one, and otherwise in rounds of the pipeline.
    pub(super) fn add(
        &mut self,
        tasks: &mut (dyn Iterator<Item = Result<Task>> + Send),
        from: Provenance,
    ) -> Result<()> {
        let Ingest { writer, analyzer, context, on_conflict, .. } = *self;
        let Provenance { source, bytes, columns, .. } = from;
        let mut committer = Committer::new(writer, analyzer, context, from, self.report);
        // Chunks without rows to add are passed over first, so that a file which has gained a few is a small write.
        let mut tasks = tasks.peekable();
        let mut first = tasks.next();
        while matches!((&first, tasks.peek()), (Some(Ok(task)), Some(Ok(_))) if task.chunk.chosen.is_empty())
        {
            first = tasks.next();
        }
        let refused = match (first, tasks.peek()) {
            (Some(Ok(task)), None) if suits_fresh_tier(&task.chunk, columns, writer) => {
                writer.pack_if_full(context)?;
                let base = &writer.snapshot();
                let refused = committer
                    .append(Round { base, analyzer, columns, on_conflict, context }.run_small(&task)?);
                committer.commit(None).map(|()| refused)?
            }
            (first, _) => {
                let (mut tasks, mut refused) = (first.into_iter().chain(tasks).peekable(), None);
                while refused.is_none() && tasks.peek().is_some() {
                    writer.pack_if_full(context)?;
                    writer.prepare_for_runs()?;
                    context.stage("ingesting", bytes);
                    refused = Round { base: &writer.snapshot(), analyzer, columns, on_conflict, context }
                        .run(one_round(&mut tasks, columns, context), &mut committer)?;
                    writer.merge_due_runs(context)?;
                }
                refused
            }
        };
        if let Some(row) = refused {
            return Err(explain(writer, source, row)?);
        }
        if committer.from.checkpoints.is_some_and(|checkpoints| checkpoints.own.cut.is_some()) {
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

/// The next chunks, up to as many rows as one assigner has memory for.
fn one_round(
    tasks: &mut (impl Iterator<Item = Result<Task>> + Send),
    columns: &Columns,
    context: &Context,
) -> impl Iterator<Item = Result<Task>> + Send {
    let mut rows_left = context.budget(budget::INGEST_ROUND) / Assigner::bytes_a_row(columns);
    let mut bytes_left = SEGMENTS_A_ROUND * segment_bytes(context);
    std::iter::from_fn(move || {
        let task = (rows_left > 0 && bytes_left > 0).then(|| tasks.next())??;
        if let Ok(Task { chunk, .. }) = &task {
            rows_left = rows_left.saturating_sub(chunk.chosen.len());
            bytes_left = bytes_left.saturating_sub(chunk.batch.content(0..chunk.length).len());
        }
        Some(task)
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
                "{source}, line {line}: the id \"{}\" is taken by another {}\n  {}, line {}: {}\n  {source}, line {line}: {}\n\
                 If the column is not a unique key, leave `id` out, and a new index numbers the rows. \
                 Otherwise choose `on_conflict: skip` or `on_conflict: replace`.",
                excerpt(&id, 80),
                if index.settings().compares_vectors() { "vector or text" } else { "text" },
                earlier.origin.source,
                earlier.line,
                excerpt(&earlier.text, 120),
                excerpt(index.settings().shown_part(&text), 120),
            );
            return Ok(Error::Conflict { id, details });
        }
    };
    Ok(Error::input(source, Some(line), problem))
}
