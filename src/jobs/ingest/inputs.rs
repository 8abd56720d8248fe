//! Files that are matched against an index: opened once, with their columns, and read as often as the job needs.

use std::borrow::Cow;
use std::path::PathBuf;
use std::sync::mpsc;
use std::thread;

use super::columns::{Columns, Purpose, dialect};
use super::feed::{Chunk, Feed, Selection};
use super::options::{IngestOptions, IngestReport};
use crate::error::{Error, IoContext, Result};
use crate::store::Snapshot;
use crate::support::context::Context;
use crate::table::input::{Dialect, InputFormat, RowBatch, Source, match_column, no_such_column};

/// Smaller inputs are not worth a thread.
const LEAST_READ_AHEAD: u64 = 256 << 10;
const PARTS_AHEAD: usize = 4;
/// Nothing is read beyond a part of more bytes while it is in use, so that very long rows do not pile up in memory.
const LARGE_PART: usize = 2 << 20;

/// Takes a part, with the number of bytes that have been read up to its end.
type TakePart<'t, 's> = &'t mut dyn FnMut((InputChunk<'s>, u64)) -> Result<()>;

pub(crate) struct Inputs<'a> {
    sources: Vec<Source>,
    /// One for each source.
    pub columns: Vec<Columns>,
    /// How the first source is written.
    pub encoded: InputFormat,
    dialect: Dialect,
    options: &'a IngestOptions,
    rejects: Option<PathBuf>,
    context: &'a Context,
}

/// Some consecutive rows of one of the inputs.
pub(crate) struct InputChunk<'a> {
    pub chunk: Chunk,
    pub columns: &'a Columns,
    /// The position of their source, and its name.
    pub input: usize,
    pub source: &'a str,
    /// The rows of the sources before theirs.
    pub earlier_rows: u64,
    /// Whether the next row has yet to come down a pipe.
    pub is_last_for_now: bool,
}

/// A chosen row of a [`InputChunk`].
#[derive(Clone, Copy)]
pub(crate) struct InputRow<'a> {
    pub part: &'a InputChunk<'a>,
    pub position: usize,
}

impl<'a> Inputs<'a> {
    pub fn open(
        mut sources: Vec<Source>,
        options: &'a IngestOptions,
        index: &Snapshot,
        purpose: Purpose,
        context: &'a Context,
    ) -> Result<Inputs<'a>> {
        let (dialect, mut columns, mut encoded) =
            (dialect(options, index.column_choices()), Vec::new(), None);
        // Each file takes the columns of the one before, as it would in an ingest.
        let mut choices = index.column_choices().to_vec();
        for source in &mut sources {
            let mut resolve = |source: &Source| {
                let rows = source.rows(&dialect)?;
                encoded.get_or_insert(rows.encoded());
                Columns::resolve(source, &dialect, &rows, options, index, &choices, purpose)
            };
            let mut resolved = match resolve(source) {
                // The text's column cannot be guessed from a header alone.
                Err(_) if source.await_second_line()? => resolve(source),
                resolved => resolved,
            }?;
            resolved.choice().into_iter().for_each(|choice| choice.remember_in(&mut choices));
            resolved.load_side_tables(context)?;
            columns.push(resolved);
        }
        let default_rejects = index.default_rejects().filter(|_| purpose == Purpose::Ingest);
        let (rejects, encoded) =
            (options.rejects.clone().or(default_rejects), encoded.unwrap_or(InputFormat::Csv));
        Ok(Inputs { sources, columns, encoded, dialect, options, rejects, context })
    }

    /// Whether any of them has a column of this name.
    pub fn have_column(&self, name: &str) -> bool {
        self.columns.iter().any(|columns| match_column(&columns.written.columns, name).is_some())
    }

    /// Refuses a column that one of them lacks.
    pub fn require_column(&self, name: &str, flag: &str) -> Result<()> {
        let mut inputs = self.sources.iter().zip(&self.columns);
        inputs.try_for_each(|(source, columns)| match match_column(&columns.written.columns, name) {
            Some(_) => Ok(()),
            None => Err(no_such_column(source.name(), &columns.written.columns, name, flag)),
        })
    }

    /// Whether they are a pipe that is still open, which can be read only once.
    pub fn are_live(&self) -> bool {
        self.sources.iter().any(Source::is_live)
    }

    /// What to call them in a message or a title.
    pub fn name(&self) -> String {
        let first = self.sources.first().map_or("", Source::name);
        match self.sources.len() {
            ..=1 => first.into(),
            count => format!("{first} and {} more", count - 1),
        }
    }

    pub fn bytes(&self) -> u64 {
        self.sources.iter().map(Source::size).sum()
    }

    /// The size of the `.npy` file of their vectors, if they have one.
    pub fn bytes_beside(&self) -> u64 {
        self.options.vector_file().and_then(|file| file.metadata().ok()).map_or(0, |file| file.len())
    }

    /// Gives `visit` each source, with its position and its rows. Returns what became of the rows that were not chosen.
    pub(super) fn for_each_feed(
        &self,
        mut visit: impl FnMut(usize, &Source, &mut Feed) -> Result<()>,
    ) -> Result<IngestReport> {
        let mut selection = Selection::new(&self.sources, &self.dialect, self.options, self.rejects.clone())?;
        for (input, source) in self.sources.iter().enumerate() {
            let rows = source.rows_to_the_end(&self.dialect)?;
            visit(input, source, &mut Feed::new(source.name(), rows, &mut selection))?;
        }
        let mut report = IngestReport::default();
        self.columns.iter().flat_map(|columns| &columns.notes).for_each(|note| report.note(note.clone()));
        report.include(selection.finish());
        Ok(report)
    }

    /// One pass over the rows, in order. Returns what became of those that were not chosen.
    pub fn for_each_part<'s>(
        &'s self,
        stage: &'static str,
        mut visit: impl FnMut(InputChunk<'s>) -> Result<()>,
    ) -> Result<IngestReport> {
        self.context.stage(stage, if self.are_live() { 0 } else { self.bytes() });
        let mut take = |(part, position)| {
            visit(part)?;
            self.context.progress.advance_to(position);
            self.context.proceed()
        };
        // A thread that waits for a pipe could not be stopped.
        if self.are_live() || self.bytes() < LEAST_READ_AHEAD || rayon::current_num_threads() == 1 {
            return self.read(&mut take);
        }
        self.read_ahead(&mut take)
    }

    fn read<'s>(&'s self, take: TakePart<'_, 's>) -> Result<IngestReport> {
        let (mut rows, mut bytes) = (0, 0);
        self.for_each_feed(|input, _, feed| {
            let (earlier_rows, columns, source) = (rows, &self.columns[input], &self.sources[input]);
            while let Some(chunk) = feed.next()? {
                rows += chunk.length as u64;
                let (source, is_last_for_now) = (source.name(), feed.would_wait());
                let part = InputChunk { chunk, columns, input, source, earlier_rows, is_last_for_now };
                take((part, bytes + feed.position()))?;
            }
            bytes += source.size();
            Ok(())
        })
    }

    /// The same, but another thread unpacks and parses the next parts meanwhile.
    fn read_ahead<'s>(&'s self, take: TakePart<'_, 's>) -> Result<IngestReport> {
        let (sender, receiver) = mpsc::sync_channel(PARTS_AHEAD);
        let read = move || {
            self.read(&mut |(part, position)| {
                let is_large = part.chunk.batch.bytes() > LARGE_PART;
                // Nothing is sent on this channel. It closes when the part has been taken.
                let (in_use, taken) = mpsc::channel::<()>();
                sender.send(((part, position), in_use)).map_err(|_| Error::Interrupted)?;
                if is_large {
                    taken.recv().ok();
                }
                Ok(())
            })
        };
        thread::scope(|scope| {
            let reader = thread::Builder::new().spawn_scoped(scope, read).doing("start", "a thread")?;
            let all_taken = receiver.into_iter().try_for_each(|(part, _in_use)| take(part));
            all_taken.and(reader.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
        })
    }
}

impl InputChunk<'_> {
    pub fn rows(&self) -> impl Iterator<Item = InputRow<'_>> {
        self.chunk.chosen.iter().map(|&position| InputRow { part: self, position })
    }
}

impl<'a> InputRow<'a> {
    pub fn batch(self) -> &'a RowBatch {
        &self.part.chunk.batch
    }

    pub fn text(self) -> Result<Cow<'a, str>> {
        Ok(self.part.columns.text(self.batch(), self.position)?.text)
    }

    /// Its text, and whether a part of that is a missing value.
    pub fn text_and_gap(self) -> Result<(Cow<'a, str>, bool)> {
        self.part.columns.text(self.batch(), self.position).map(|it| (it.text, it.has_missing_value))
    }

    /// The value of the column of this name, if its file has one.
    pub fn value(self, name: &str) -> Option<&'a str> {
        match_column(&self.part.columns.written.columns, name).map(|it| self.batch().field(self.position, it))
    }

    /// Its place among the rows of all the inputs, from 1.
    pub fn number(self) -> u64 {
        self.part.earlier_rows + u64::from(self.part.chunk.first) + self.position as u64 + 1
    }

    /// Its id, or else its number.
    pub fn label(self) -> Cow<'a, str> {
        let id = self.part.columns.id(self.batch(), self.position);
        id.map_or_else(|| self.number().to_string().into(), Cow::from)
    }
}
