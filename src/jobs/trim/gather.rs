//! A pass over the rows that deals their passages, or their anchors, into the partitions.

use std::mem::take;

use super::ids::Ids;
use super::options::TrimOptions;
use super::partitions::{KeySet, Occurrence, PARTITIONS, Partition, Place, for_each_chunk, partitions};
use super::recent::RecentPassages;
use super::reference::Reference;
use super::repeats::{Repeat, Repeats};
use super::rows::{Batch, TextRows};
use super::rule::Rule;
use crate::compare::text::passages::{AnchorFinder, Fingerprint, PassageBuffers, PassageFinder, Unit};
use crate::error::{Error, Result};
use crate::jobs::ingest::IngestReport;
use crate::jobs::short_items::ShortItems;
use crate::support::budget;
use crate::support::context::Context;
use crate::support::parallel;

/// A text has a word in every two bytes at most, and each word may start an occurrence.
const GROWTH: usize = size_of::<(Occurrence, u8)>() / 2;
/// The bytes of rows that one thread takes at a time.
const BYTES_PER_THREAD: usize = 1 << 20;

pub(super) enum Finder {
    Anchors(AnchorFinder),
    Passages(PassageFinder),
}

/// What a pass learns of the rows beside their passages.
pub(super) struct Census {
    /// Rows are numbered from 0, through the reference and on through the job's own.
    pub rows: u32,
    pub first_own_row: u32,
    pub ids: Option<Ids>,
    pub reference: Reference,
}

pub(super) struct Gatherer<'a> {
    reader: Reader,
    /// If they are known, the places where a repeated passage may start. Others are passed over.
    candidates: Option<Repeats>,
    partitions: Vec<Partition>,
    census: Census,
    context: &'a Context,
}

struct Reader {
    finder: Finder,
    /// The keys of the reference, if there is one. No others can be cut, so no others are kept.
    wanted: Option<KeySet>,
    /// The rule by which runs of windows are joined, if they are.
    joining: Option<Rule>,
}

struct NumberedBatch<'s> {
    batch: Batch<'s>,
    first_row: u32,
    candidates: Option<Vec<Repeat>>,
}

impl<'a> Gatherer<'a> {
    pub fn new(
        finder: Finder,
        candidates: Option<Repeats>,
        options: &TrimOptions,
        context: &'a Context,
    ) -> Gatherer<'a> {
        // With candidates, an earlier pass has kept the ids.
        let ids = (options.removed.is_some() && candidates.is_none()).then(|| Ids::new(context));
        let reference =
            Reference { items: ShortItems::new(options.least_words()), reading: IngestReport::default() };
        let joining = match finder {
            Finder::Anchors(_) => Some(Rule::Any),
            // A report counts every window.
            _ if options.report.is_some() || !matches!(options.unit, Unit::Words(_)) => None,
            _ => Some(Rule::Cut { first_own_row: 0, has_reference: false, min_docs: options.min_docs }),
        };
        Gatherer {
            reader: Reader { finder, wanted: None, joining },
            candidates,
            partitions: partitions(PARTITIONS, &context.scratch, context.budget(budget::PASSAGES)),
            census: Census { rows: 0, first_own_row: 0, ids, reference },
            context,
        }
    }

    pub fn gather(
        mut self,
        rows: &TextRows,
        reference: Option<&TextRows>,
    ) -> Result<(Vec<Partition>, Census)> {
        if let Some(reference) = reference {
            // A batch of rows does not show which of its passages the reference has.
            self.reader.joining = None;
            self.add_reference(reference)?;
        }
        self.census.first_own_row = self.census.rows;
        self.add_own(rows)?;
        Ok((self.partitions, self.census))
    }

    fn add_reference(&mut self, source: &TextRows) -> Result<()> {
        self.census.reference.reading = source.for_each_batch("reading the reference", |batch| {
            let numbered = self.number(batch)?;
            for (position, words) in self.add_directly(&numbered)?.into_iter().enumerate() {
                self.census.reference.items.add(&numbered.batch.id(position), words);
            }
            Ok(())
        })?;
        let mut wanted = KeySet::new(
            self.partitions.iter().map(Partition::len).sum(),
            self.context.budget(budget::REFERENCE_KEYS),
        );
        for partition in &self.partitions {
            for_each_chunk(partition, |chunk| {
                chunk.iter().for_each(|occurrence| _ = wanted.insert(occurrence.key));
                self.context.proceed()
            })?;
        }
        self.reader.wanted = Some(wanted);
        Ok(())
    }

    fn add_own(&mut self, source: &TextRows) -> Result<()> {
        // Two groups' occurrences are in memory at once, in vectors that may have twice the room that they need.
        let most_bytes = (self.context.budget(budget::NEW_PASSAGES) / (4 * GROWTH)).max(BYTES_PER_THREAD);
        let group_bytes = most_bytes.min(rayon::current_num_threads() * BYTES_PER_THREAD);
        let (mut group, mut bytes, mut found) = (Vec::new(), 0, Vec::new());
        let stage =
            if matches!(self.reader.finder, Finder::Anchors(_)) { "screening" } else { "finding passages" };
        source.for_each_batch(stage, |batch| {
            let (its_bytes, numbered) = (batch.bytes(), self.number(batch)?);
            if its_bytes > most_bytes {
                self.add_group(&take(&mut group), &mut found)?;
                self.add_group(&[], &mut found)?;
                return self.add_directly(&numbered).map(drop);
            }
            bytes += its_bytes;
            group.push(numbered);
            if bytes >= group_bytes {
                bytes = 0;
                self.add_group(&take(&mut group), &mut found)?;
            }
            Ok(())
        })?;
        self.add_group(&group, &mut found)?;
        self.add_group(&[], &mut found)
    }

    fn number<'s>(&mut self, batch: Batch<'s>) -> Result<NumberedBatch<'s>> {
        let first_row = self.census.rows;
        self.census.rows = first_row
            .checked_add(batch.len() as u32)
            .ok_or_else(|| Error::usage("trim takes 4,294,967,295 rows at most; split the input"))?;
        if let Some(ids) = &mut self.census.ids {
            (0..batch.len()).try_for_each(|position| ids.push(&batch.id(position)))?;
        }
        let candidates = self.candidates.as_mut().map(|it| it.take_until(self.census.rows, batch.bytes()));
        Ok(NumberedBatch { batch, first_row, candidates: candidates.transpose()? })
    }

    /// Stores what was `found` in the last group, while other threads replace it with this group's occurrences.
    fn add_group(&mut self, group: &[NumberedBatch], found: &mut Vec<Vec<(Occurrence, u8)>>) -> Result<()> {
        let (reader, partitions, earlier) = (&self.reader, &mut self.partitions, take(found));
        let read = |batch: &NumberedBatch| {
            let mut occurrences = Vec::new();
            reader.read(batch, |occurrence| occurrences.push(occurrence)).map(|_| occurrences)
        };
        let (stored, next) = rayon::join(
            || earlier.iter().flatten().try_for_each(|&occurrence| store(partitions, occurrence)),
            || parallel::try_map(group.len(), |at| read(&group[at])),
        );
        *found = next?;
        stored
    }

    /// Stores each occurrence as it is found, which needs no memory however long a row is.
    fn add_directly(&mut self, batch: &NumberedBatch) -> Result<Vec<usize>> {
        let mut failure = None;
        let word_counts = self.reader.read(batch, |occurrence| {
            if let Err(error) = store(&mut self.partitions, occurrence) {
                failure.get_or_insert(error);
            }
        })?;
        failure.map_or(Ok(word_counts), Err)
    }
}

#[inline(always)]
fn store(partitions: &mut [Partition], (occurrence, partition): (Occurrence, u8)) -> Result<()> {
    partitions[usize::from(partition)].extend(&[occurrence])
}

impl Reader {
    /// Visits each occurrence and its partition. Returns, for each row that it had to read, the number of words in its
    /// longest string or unit.
    fn read(&self, numbered: &NumberedBatch, mut visit: impl FnMut((Occurrence, u8))) -> Result<Vec<usize>> {
        let NumberedBatch { batch, first_row, candidates } = numbered;
        let (mut buffers, mut word_counts) = (PassageBuffers::default(), Vec::new());
        let (mut candidates, mut recent) = (candidates.as_deref(), self.joining.map(RecentPassages::new));
        for (position, row) in (0..batch.len()).zip(*first_row..) {
            if candidates.as_mut().is_some_and(|it| next_from(it, row, 0).is_none_or(|next| next.row != row))
            {
                continue;
            }
            let mut most_words = 0;
            batch.for_each_string(position, |offset, string| {
                let keep = |fingerprint: Fingerprint, span: std::ops::Range<usize>| {
                    let (start, end) = ((offset + span.start) as u32, (offset + span.end) as u32);
                    let is_candidate = candidates.as_mut().is_none_or(|it| {
                        next_from(it, row, start).is_some_and(|next| (next.row, next.start) <= (row, start))
                    });
                    let found = Occurrence::new(fingerprint, Place { row, start, end });
                    if is_candidate
                        && self.wanted.as_ref().is_none_or(|wanted| wanted.may_contain(found.0.key))
                    {
                        match &mut recent {
                            Some(recent) => recent.add(found, &mut visit),
                            None => visit(found),
                        }
                    }
                };
                most_words = most_words.max(match &self.finder {
                    Finder::Anchors(finder) => finder.find(string, &mut buffers, keep),
                    Finder::Passages(finder) => finder.find(string, &mut buffers, keep),
                });
            })?;
            word_counts.push(most_words);
        }
        recent.iter_mut().for_each(|recent| recent.flush(&mut visit));
        Ok(word_counts)
    }
}

/// Passes over the places that end before this byte of this row, and returns the next.
#[inline(always)]
fn next_from(places: &mut &[Repeat], row: u32, byte: u32) -> Option<Place> {
    while let [first, rest @ ..] = places
        && (first.place.row, first.place.end) <= (row, byte)
    {
        *places = rest;
    }
    places.first().map(|it| it.place)
}
