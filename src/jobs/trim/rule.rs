//! Which occurrences of a passage are repeats, judged by a tally of the others.

use super::partitions::Place;

/// Which occurrences count as repeats.
#[derive(Clone, Copy)]
pub(super) enum Rule {
    /// Every one whose key occurs twice.
    Any,
    /// Those that the user wants cut. The rows before `first_own_row` are those of the reference.
    Cut { first_own_row: u32, has_reference: bool, min_docs: Option<u32> },
}

/// What is known of one passage.
#[derive(Clone, Copy)]
pub(super) struct Tally {
    pub first_row: u32,
    first_end: u32,
    occurs_twice: bool,
    /// How many of the job's own rows have it, and the last of them.
    pub rows: u32,
    last_row: u32,
}

impl Rule {
    fn is_own(self, row: u32) -> bool {
        !matches!(self, Rule::Cut { first_own_row, .. } if row < first_own_row)
    }

    pub fn first_tally(self, Place { row, end, .. }: Place) -> Tally {
        let rows = self.is_own(row).into();
        Tally { first_row: row, first_end: end, occurs_twice: false, rows, last_row: row }
    }

    /// Occurrences are counted in the order of the rows.
    pub fn count(self, tally: &mut Tally, Place { row, .. }: Place) {
        tally.rows += u32::from(self.is_own(row) && row != tally.last_row);
        (tally.last_row, tally.occurs_twice) = (row, true);
    }

    /// What it chooses by a tally of some of the occurrences, it also chooses by that of all.
    pub fn chooses(self, tally: &Tally, place: Place) -> bool {
        let Rule::Cut { has_reference, min_docs, .. } = self else { return tally.occurs_twice };
        let is_in_reference = !self.is_own(tally.first_row);
        self.is_own(place.row)
            && match min_docs {
                Some(least) => tally.rows >= least && is_in_reference == has_reference,
                None if has_reference => is_in_reference,
                None => (tally.first_row, tally.first_end) <= (place.row, place.start),
            }
    }
}
