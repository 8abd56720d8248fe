//! The rows of a file that `limit`, `sample` and `on_error` let through.

use std::collections::BinaryHeap;
use std::path::PathBuf;
use std::sync::Arc;

use super::options::{IngestOptions, IngestReport};
use super::rejects::Rejects;
use crate::error::{Error, Result};
use crate::settings::Amount;
use crate::support::kernels::random;
use crate::table::input::{Dialect, ReadItem, RowBatch, Rows, Source};

/// Identifies a row's content in 64 bits. A file's first row picks out its checkpoints and seeds its sample.
pub(super) fn fingerprint(batch: &RowBatch, row: usize) -> u64 {
    bytemuck::pod_read_unaligned(&blake3::hash(batch.content(row..row + 1)).as_bytes()[..8])
}

/// Chooses the rows to read, across all the files of one command, and counts the others.
pub(crate) struct Selection {
    /// Rows left of the limit.
    remaining: u64,
    seed: u64,
    /// A row is in the sample if its random number is below this.
    cutoff: u128,
    /// `None` stops at a malformed row.
    rejects: Option<Rejects>,
    /// Whether the rows before a malformed one stay in an index.
    pub is_resumable: bool,
    pub report: IngestReport,
}

impl Selection {
    /// A sample of an exact size costs a first pass over the files.
    pub fn new(
        sources: &[Source],
        dialect: &Dialect,
        options: &IngestOptions,
        rejects: Option<PathBuf>,
    ) -> Result<Self> {
        let everything = |rejects: Option<Rejects>| Selection {
            remaining: options.limit.unwrap_or(u64::MAX),
            seed: options.seed,
            cutoff: 1 << 64,
            rejects,
            is_resumable: false,
            report: IngestReport::default(),
        };
        options.sample.map_or(Ok(()), |sample| sample.check("`sample`"))?;
        let cutoff = match options.sample {
            None => 1 << 64,
            Some(Amount::Fraction(share)) => (share * 2f64.powi(64)) as u128,
            Some(Amount::Count(count)) => everything(options.skip_malformed.then(|| Rejects::new(None)))
                .cutoff_for(count, sources, dialect)?,
        };
        Ok(Selection { cutoff, ..everything(options.skip_malformed.then(|| Rejects::new(rejects))) })
    }

    /// One that will choose the same rows, but saves no rejects.
    pub fn for_preview(&self) -> Selection {
        let rejects = self.rejects.as_ref().map(|_| Rejects::new(None));
        Selection { rejects, report: IngestReport::default(), ..*self }
    }

    fn cutoff_for(mut self, count: u64, sources: &[Source], dialect: &Dialect) -> Result<u128> {
        let mut lowest = BinaryHeap::new();
        for source in sources {
            let mut feed = Feed::new(source.name(), source.rows(dialect)?, &mut self);
            while let Some(chunk) = feed.next()? {
                for row in chunk.first..chunk.first + chunk.length as u32 {
                    lowest.push(feed.random_number(row));
                    if lowest.len() as u64 > count {
                        lowest.pop();
                    }
                }
            }
        }
        Ok(lowest.peek().map_or(0, |&random_number| u128::from(random_number) + 1))
    }

    pub fn finish(mut self) -> IngestReport {
        self.report.notes.extend(self.rejects.and_then(Rejects::summary));
        self.report
    }
}

/// Consecutive rows of a file: the first `length` of a batch. They start at row `first` of the file, counted from 0.
pub(crate) struct Chunk {
    pub batch: Arc<RowBatch>,
    pub first: u32,
    pub length: usize,
    /// The positions in the batch of the rows to take.
    pub chosen: Vec<usize>,
}

impl Chunk {
    /// All the rows of a batch that comes from no file.
    pub fn of(batch: RowBatch) -> Chunk {
        Chunk { first: 0, length: batch.len(), chosen: (0..batch.len()).collect(), batch: batch.into() }
    }

    /// The same rows, of which only one is chosen.
    pub fn only(&self, row: usize) -> Chunk {
        Chunk { batch: self.batch.clone(), chosen: vec![row], ..*self }
    }

    /// The size of the chosen rows.
    pub fn bytes(&self) -> usize {
        self.chosen.iter().map(|&row| self.batch.content(row..row + 1).len()).sum()
    }
}

/// Reads one file in chunks.
pub(crate) struct Feed<'a> {
    name: &'a str,
    rows: Rows,
    next_row: u32,
    first_row: u64,
    pub selection: &'a mut Selection,
}

impl<'a> Feed<'a> {
    pub fn new(name: &'a str, rows: Rows, selection: &'a mut Selection) -> Feed<'a> {
        Feed { name, rows, next_row: 0, first_row: 0, selection }
    }

    /// The random number that decides whether a row is sampled. It stays the same when the file grows or is renamed.
    fn random_number(&self, row: u32) -> u64 {
        random(random(self.first_row, self.selection.seed), row.into())
    }

    /// Whether the next row has yet to come down a pipe.
    pub fn would_wait(&self) -> bool {
        self.rows.would_wait()
    }

    /// Bytes of the file read so far.
    pub fn position(&self) -> u64 {
        self.rows.position()
    }

    pub fn next(&mut self) -> Result<Option<Chunk>> {
        while self.selection.remaining > 0 {
            match (self.rows.read()?, &mut self.selection.rejects) {
                (None, _) => break,
                (Some(ReadItem::Rows(batch)), _) => return self.select(batch).map(Some),
                (Some(ReadItem::Bad(row)), None) => {
                    let remedy = match self.selection.is_resumable {
                        true => "The same command then goes on from here; `on_error: skip`",
                        false => "Or `on_error: skip`",
                    };
                    let problem = format!("{}. {remedy} sets such rows aside", row.problem);
                    return Err(Error::input(self.name, Some(row.line), problem));
                }
                (Some(ReadItem::Bad(row)), Some(rejects)) => {
                    rejects.save(self.name, &row)?;
                    self.selection.report.rejected += 1;
                }
            }
        }
        Ok(None)
    }

    fn select(&mut self, batch: RowBatch) -> Result<Chunk> {
        if self.next_row == 0 && batch.len() > 0 {
            self.first_row = fingerprint(&batch, 0);
        }
        let (first, length) = (self.next_row, (batch.len() as u64).min(self.selection.remaining) as usize);
        self.next_row = first.checked_add(length as u32).ok_or_else(|| {
            Error::input(self.name, Some(batch.line(0)), "a file can have 4,294,967,295 rows; split this one")
        })?;
        self.selection.remaining -= length as u64;
        let is_sampled =
            |row: &usize| u128::from(self.random_number(first + *row as u32)) < self.selection.cutoff;
        let chosen: Vec<usize> = (0..length).filter(is_sampled).collect();
        self.selection.report.unsampled += (length - chosen.len()) as u64;
        Ok(Chunk { batch: batch.into(), first, length, chosen })
    }
}

impl Drop for Feed<'_> {
    fn drop(&mut self) {
        let report = &mut self.selection.report;
        report.empty += self.rows.empty_rows();
        self.rows.notes().into_iter().for_each(|note| report.note(format!("{}: {note}", self.name)));
    }
}
