//! Joins the overlapping windows of a passage that many rows share, before they are stored.
//!
//! A footer on every row would otherwise be stored, searched and sorted once for each of its windows in each row. A small
//! table of the latest passages shows that such a window will be cut. A run of those windows is stored as its first one,
//! with the end of its last. The search of the partitions chooses that one, so the cuts stay the same.

use super::partitions::{Key, Occurrence};
use super::rule::{Rule, Tally};

/// Enough for the windows of a few rows, and small enough for the processor's cache.
const SLOTS: usize = 4096;

pub(super) struct RecentPassages {
    rule: Rule,
    /// A passage takes the place of any other in its slot.
    slots: Vec<Option<(Key, Tally)>>,
    /// The run of windows that the next may extend, with its partition.
    run: Option<(Occurrence, u8)>,
}

impl RecentPassages {
    pub fn new(rule: Rule) -> RecentPassages {
        RecentPassages { rule, slots: vec![None; SLOTS], run: None }
    }

    /// Takes the occurrences in order, and hands those that must be stored to `store`, in order too.
    #[inline]
    pub fn add(&mut self, found: (Occurrence, u8), store: &mut impl FnMut((Occurrence, u8))) {
        let Occurrence { key, place } = found.0;
        let will_be_cut = match &mut self.slots[key.high_bits() as usize % SLOTS] {
            // It is not counted, since the tally has only what is stored.
            Some((known, tally)) if *known == key && self.rule.chooses(tally, place) => true,
            Some((known, tally)) if *known == key => {
                self.rule.count(tally, place);
                false
            }
            slot => {
                *slot = Some((key, self.rule.first_tally(place)));
                false
            }
        };
        match &mut self.run {
            Some((Occurrence { place: run, .. }, _))
                if will_be_cut && run.row == place.row && place.start <= run.end =>
            {
                run.end = place.end
            }
            _ => {
                self.flush(store);
                if will_be_cut { self.run = Some(found) } else { store(found) }
            }
        }
    }

    pub fn flush(&mut self, store: &mut impl FnMut((Occurrence, u8))) {
        self.run.take().into_iter().for_each(store);
    }
}
