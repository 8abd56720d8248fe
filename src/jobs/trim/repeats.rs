//! Finds the occurrences that are repeats. Each partition is searched by itself, in time that is linear in its size.

use bytemuck::{Pod, Zeroable};
use foldhash::HashMap;
use rayon::prelude::*;

use super::partitions::{Key, KeySet, PARTITIONS, Partition, Place, for_each_chunk, partitions};
use super::ranking::{Ranking, Repeated};
use super::rule::{Rule, Tally};
use crate::error::Result;
use crate::support::budget;
use crate::support::context::Context;
use crate::support::spill::{Array, Sorter};

/// A partition with too many different passages is split by this many more bits of their keys.
const SPLIT_BITS: u32 = 4;
/// A partition that is being split has files of its own open, so few are searched at once.
const MOST_SEARCHES: usize = 8;
/// A search gets this much however little memory is allowed, or splitting would take longer than searching.
const LEAST_BUDGET: usize = 256 << 10;

/// The repeats of a long row are taken for so many of its bytes at a time, since they are many until they are joined.
const STEP_BYTES: usize = 1 << 20;

/// An occurrence that the rule has chosen.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Repeat {
    pub place: Place,
    /// The first row that has the passage.
    pub first_row: u32,
}

/// What the search of a partition knows of one passage.
struct Passage {
    tally: Tally,
    cuts: u32,
    first_cut: Place,
}

pub(super) fn find_repeats(
    partitions: Vec<Partition>,
    rule: Rule,
    ranking: Option<&Ranking>,
    context: &Context,
) -> Result<Repeats> {
    context.stage("finding repeats", partitions.len() as u64);
    let at_once = rayon::current_num_threads().min(MOST_SEARCHES);
    let search = Search {
        rule,
        ranking,
        budget: (context.budget(budget::PASSAGE_TALLIES) / at_once).max(LEAST_BUDGET),
        context,
    };
    let run_of = |partition: Partition| {
        let mut repeats =
            Array::new(&context.scratch, (context.budget(budget::REPEATS) / PARTITIONS).max(4 << 10));
        search.search(partition, 0, &mut |repeat| repeats.extend(&[repeat]))?;
        context.advance(1)?;
        Ok(Run { repeats, unread: 0, window: Vec::new().into_iter() })
    };
    let (mut partitions, mut runs) = (partitions.into_iter(), Vec::new());
    while partitions.len() > 0 {
        let some = Vec::from_iter(partitions.by_ref().take(at_once));
        runs.extend(some.into_par_iter().map(run_of).collect::<Result<Vec<_>>>()?);
    }
    Ok(Repeats { runs })
}

struct Search<'a> {
    rule: Rule,
    ranking: Option<&'a Ranking>,
    /// The bytes that one search may use.
    budget: usize,
    context: &'a Context,
}

impl Search<'_> {
    /// Visits the repeats in the order of the rows. `used_bits` of the keys' high bits are the same in all the partition.
    fn search(
        &self,
        partition: Partition,
        used_bits: u32,
        visit: &mut dyn FnMut(Repeat) -> Result<()>,
    ) -> Result<()> {
        let repeated = self.repeated_keys(&partition)?;
        // A table that grows holds its old slots and twice as many new ones for a moment.
        let most_tallies = self.budget / 2 / (4 * size_of::<(Key, Passage)>());
        let most_tallies = if used_bits < u32::BITS { most_tallies } else { usize::MAX };
        let Some(mut tallies) = self.tally(&partition, &repeated, most_tallies)? else {
            drop(repeated);
            return self.split_and_search(partition, used_bits, visit);
        };
        for_each_chunk(&partition, |chunk| {
            for occurrence in chunk.iter().filter(|it| repeated.may_contain(it.key)) {
                let (place, passage) = (occurrence.place, tallies.get_mut(&occurrence.key));
                if let Some(passage) = passage.filter(|it| self.rule.chooses(&it.tally, place)) {
                    if passage.cuts == 0 {
                        passage.first_cut = place;
                    }
                    passage.cuts = passage.cuts.saturating_add(1);
                    visit(Repeat { place, first_row: passage.tally.first_row })?;
                }
            }
            self.context.proceed()
        })?;
        let were_cut = tallies.into_values().filter(|passage| passage.cuts > 0);
        let were_cut =
            were_cut.map(|it| Repeated { rows: it.tally.rows, cuts: it.cuts, place: it.first_cut });
        if let Some(ranking) = self.ranking {
            ranking.offer(were_cut);
        }
        Ok(())
    }

    /// Every key that occurs twice, and a few that do not. Most passages occur once, and this spares them a tally.
    fn repeated_keys(&self, partition: &Partition) -> Result<KeySet> {
        let [mut seen, mut repeated] = [(); 2].map(|()| KeySet::new(partition.len(), self.budget / 4));
        for_each_chunk(partition, |chunk| {
            chunk.iter().filter(|it| seen.insert(it.key)).for_each(|it| _ = repeated.insert(it.key));
            self.context.proceed()
        })?;
        Ok(repeated)
    }

    /// `None` if there would be more than `most` tallies.
    fn tally(
        &self,
        partition: &Partition,
        repeated: &KeySet,
        most: usize,
    ) -> Result<Option<HashMap<Key, Passage>>> {
        let mut tallies = HashMap::<Key, Passage>::default();
        for chunk in partition.chunks(1024) {
            for occurrence in chunk?.iter().filter(|it| repeated.may_contain(it.key)) {
                let (tally, first_cut) = (self.rule.first_tally(occurrence.place), Place::default());
                tallies
                    .entry(occurrence.key)
                    .and_modify(|passage| self.rule.count(&mut passage.tally, occurrence.place))
                    .or_insert(Passage { tally, cuts: 0, first_cut });
            }
            if tallies.len() > most {
                return Ok(None);
            }
            self.context.proceed()?;
        }
        Ok(Some(tallies))
    }

    fn split_and_search(
        &self,
        partition: Partition,
        used_bits: u32,
        visit: &mut dyn FnMut(Repeat) -> Result<()>,
    ) -> Result<()> {
        // The parts and their repeats keep a quarter of the budget each while the parts are searched with the rest.
        let mut parts = partitions(1 << SPLIT_BITS, &self.context.scratch, self.budget / 4);
        for_each_chunk(&partition, |chunk| {
            chunk.iter().try_for_each(|&occurrence| {
                parts[(occurrence.key.high_bits() >> used_bits) as usize % (1 << SPLIT_BITS)]
                    .extend(&[occurrence])
            })
        })?;
        drop(partition);
        let mut repeats = Sorter::new(&self.context.scratch, self.budget / 4);
        let search = Search { budget: (self.budget / 2).max(LEAST_BUDGET), ..*self };
        for part in parts {
            search.search(part, used_bits + SPLIT_BITS, &mut |repeat| repeats.push(repeat))?;
        }
        let mut repeats = repeats.finish()?;
        std::iter::from_fn(|| repeats.pop().transpose()).try_for_each(|repeat| visit(repeat?))
    }
}

/// All the repeats, to be taken in the order of the rows.
pub(super) struct Repeats {
    runs: Vec<Run>,
}

/// The repeats of one partition, in order.
struct Run {
    repeats: Array<Repeat>,
    /// The position of the first that is not yet in the window.
    unread: usize,
    window: std::vec::IntoIter<Repeat>,
}

impl Repeats {
    /// Those not yet taken in the rows before `end_row`, in order, with those that touch joined. The rows are one batch
    /// of so many `bytes`.
    pub fn take_until(&mut self, end_row: u32, bytes: usize) -> Result<Vec<Repeat>> {
        let mut joined = Vec::new();
        for byte in (STEP_BYTES..bytes).step_by(STEP_BYTES) {
            self.take_before(end_row.saturating_sub(1), byte, &mut joined)?;
        }
        self.take_before(end_row, 0, &mut joined).map(|()| joined)
    }

    fn take_before(&mut self, row: u32, byte: usize, joined: &mut Vec<Repeat>) -> Result<()> {
        let mut repeats = Vec::new();
        for run in &mut self.runs {
            while run
                .peek()?
                .is_some_and(|Place { row: its_row, start, .. }| (its_row, start as usize) < (row, byte))
            {
                repeats.extend(run.window.next());
            }
        }
        repeats
            .sort_unstable_by_key(|repeat| u64::from(repeat.place.row) << 32 | u64::from(repeat.place.start));
        for repeat in repeats {
            match joined.last_mut() {
                Some(last) if last.place.row == repeat.place.row && repeat.place.start <= last.place.end => {
                    last.place.end = repeat.place.end
                }
                _ => joined.push(repeat),
            }
        }
        Ok(())
    }
}

impl Run {
    #[inline]
    fn peek(&mut self) -> Result<Option<Place>> {
        const WINDOW: usize = 1024;
        if self.window.len() == 0 && self.unread < self.repeats.len() {
            let end = self.repeats.len().min(self.unread + WINDOW);
            self.window = self.repeats.get(self.unread..end)?.into_owned().into_iter();
            self.unread = end;
        }
        Ok(self.window.as_slice().first().map(|repeat| repeat.place))
    }
}
