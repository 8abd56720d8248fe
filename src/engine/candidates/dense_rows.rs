//! A faster way to add up the long lists of a prefix index without weights.
//!
//! A feature's list names the members that have it. If that is many of them, the list is also kept as a row with one bit for
//! each member. One vector instruction then adds a row to the counts of hundreds of members, where the list would take
//! several instructions for each.

use std::ops::Range;

use foldhash::HashMap;

use crate::support::kernels::{BitRow, Kernel, SPAN};

/// A list is long if it has one in so many of the members. Its row is then no larger than it is.
const DENSITY: usize = 64;

#[derive(Default)]
pub(super) struct DenseRows {
    /// Of a row.
    spans: usize,
    /// By the start of its list. Row 0 is empty.
    rows: HashMap<usize, u32>,
    bits: Vec<BitRow>,
}

impl DenseRows {
    pub fn new(members: usize, starts: &[u32], entries: &[(u32, f32)]) -> DenseRows {
        let mut dense = DenseRows { spans: members.div_ceil(SPAN), ..DenseRows::default() };
        let lists = starts.windows(2).map(|ends| ends[0] as usize..ends[1] as usize);
        let lists = Vec::from_iter(lists.filter(|list| dense.is_long(list)));
        dense.bits = vec![BitRow::EMPTY; (lists.len() + 1) * dense.spans];
        for (row, list) in (1..).zip(lists) {
            dense.rows.insert(list.start, row as u32);
            for &(place, _) in &entries[list] {
                let place = place as usize;
                dense.bits[row * dense.spans + place / SPAN].insert(place % SPAN);
            }
        }
        dense
    }

    #[inline(always)]
    pub fn is_long(&self, list: &Range<usize>) -> bool {
        self.spans > 0 && list.len() * DENSITY >= self.spans * SPAN
    }

    pub fn row_of(&self, long_list: &Range<usize>) -> u32 {
        self.rows[&long_list.start]
    }

    /// Adds to the sum of each member in `reach` the number of these rows that have it.
    #[inline(always)]
    pub fn add(&self, rows: &[u32], reach: Range<usize>, sums: &mut [f32]) {
        for span in reach.start / SPAN..reach.end.div_ceil(SPAN) {
            let places = reach.start.max(span * SPAN)..reach.end.min((span + 1) * SPAN);
            let mut counts = [0; SPAN];
            Kernel::chosen().count_rows(
                rows,
                |row| &self.bits[row as usize * self.spans + span],
                &mut counts,
            );
            for (sum, &count) in sums[places.clone()].iter_mut().zip(&counts[places.start - span * SPAN..]) {
                *sum += count as f32;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::support::kernels::random;

    #[test]
    fn rows_add_up_as_their_lists_do() {
        let (members, lists, reach) = (700, 4200, 30..690);
        let (mut starts, mut entries, mut expected) = (vec![0], Vec::new(), vec![0.0; members]);
        for list in 0..lists {
            for place in
                (0..members).filter(|&place| place == 99 || random(list, place as u64).is_multiple_of(5))
            {
                entries.push((place as u32, 1.0));
                expected[place] += f32::from(reach.contains(&place));
            }
            starts.push(entries.len() as u32);
        }
        let (dense, mut sums) = (DenseRows::new(members, &starts, &entries), vec![0.0; members]);
        let rows = starts.windows(2).map(|ends| dense.row_of(&(ends[0] as usize..ends[1] as usize)));
        dense.add(&Vec::from_iter(rows), reach, &mut sums);
        assert_eq!(sums, expected);
    }
}
