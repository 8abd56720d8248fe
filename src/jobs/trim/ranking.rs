//! The most repeated of the passages that are cut, for the report.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::{Mutex, PoisonError};

use foldhash::HashSet;

use super::partitions::Place;
use crate::compare::text::passages::{PassageBuffers, PassageFinder, Unit};
use crate::support::wording::excerpt;

/// A long passage is many windows of words, so many more are ranked than are shown.
const MOST_RANKED: usize = 100_000;
/// The passages whose text is fetched. Some turn out to be near copies of others.
const MOST_FETCHED: usize = 2000;
const MOST_SHOWN: usize = 100;
/// The width of a passage on the page.
const EXCERPT: usize = 1200;

/// A passage with its counts, and the first place where it is cut.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Repeated {
    pub rows: u32,
    pub cuts: u32,
    pub place: Place,
}

/// The least is the most repeated.
type Rank = (Reverse<u32>, Reverse<u32>, Place);

/// Keeps the most repeated of the passages that any thread offers.
#[derive(Default)]
pub(super) struct Ranking(Mutex<BinaryHeap<Rank>>);

impl Ranking {
    pub fn offer(&self, passages: impl Iterator<Item = Repeated>) {
        let mut best = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        for rank in passages.map(|it| (Reverse(it.rows), Reverse(it.cuts), it.place)) {
            if best.len() < MOST_RANKED {
                best.push(rank);
            } else if let Some(mut last) = best.peek_mut().filter(|last| rank < **last) {
                *last = rank;
            }
        }
    }

    /// Windows of words that overlap and have the same counts become one passage.
    pub fn finish(self, unit: Unit) -> Leaders {
        let ranks = self.0.into_inner().unwrap_or_else(PoisonError::into_inner).into_sorted_vec();
        let mut passages: Vec<Repeated> = Vec::new();
        for (Reverse(rows), Reverse(cuts), place) in ranks {
            let continues = |last: &&mut Repeated| {
                (last.rows, last.cuts, last.place.row) == (rows, cuts, place.row)
                    && place.start < last.place.end
            };
            match passages.last_mut().filter(|_| matches!(unit, Unit::Words(_))).filter(continues) {
                Some(last) => last.place.end = place.end,
                None => passages.push(Repeated { rows, cuts, place }),
            }
        }
        passages.truncate(MOST_FETCHED);
        passages.sort_by_key(|it| Reverse(it.place));
        Leaders { unfetched: passages, fetched: Vec::new() }
    }
}

/// The most repeated passages, whose text is fetched as their rows go by.
#[derive(Default)]
pub(super) struct Leaders {
    /// The next is the last.
    unfetched: Vec<Repeated>,
    fetched: Vec<Leader>,
}

pub(super) struct Leader {
    pub passage: Repeated,
    /// The id of the first row that it is cut from.
    pub id: String,
    pub text: String,
}

impl Leaders {
    /// Call it for each row that has a cut, in order.
    pub fn fetch(&mut self, row: u32, id: &str, text: &str) {
        while let Some(passage) = self.unfetched.pop_if(|it| it.place.row == row) {
            let span = passage.place.start as usize..passage.place.end as usize;
            let text = excerpt(text.get(span).unwrap_or_default(), EXCERPT);
            self.fetched.push(Leader { passage, id: excerpt(id, 80), text });
        }
    }

    /// The most repeated first. A footer's windows that also take in the word before it are repeated now and then,
    /// and would list the footer again for each such word. So a window that is mostly listed already is left out.
    pub fn into_list(mut self, unit: Unit) -> Vec<Leader> {
        self.fetched.sort_by_key(|it| (Reverse(it.passage.rows), Reverse(it.passage.cuts), it.passage.place));
        if let Unit::Words(size) = unit {
            let finder = PassageFinder::new(Unit::Words(size.div_ceil(4)), 0);
            let (mut listed, mut buffers) = (HashSet::default(), PassageBuffers::default());
            self.fetched.retain(|leader| {
                let mut parts = Vec::new();
                finder.find(&leader.text, &mut buffers, |fingerprint, _| parts.push(fingerprint));
                let is_new = 2 * parts.iter().filter(|part| listed.contains(*part)).count() <= parts.len();
                listed.extend(parts);
                is_new
            });
        }
        self.fetched.truncate(MOST_SHOWN);
        self.fetched
    }
}
