//! A faster way to add up the long lists of a prefix index without weights.
//!
//! A feature's list names the members that have it. If that is many of them, the list is also kept as a row with one bit for
//! each member. One vector instruction then adds a row to the counts of hundreds of members, where the list would take
//! several instructions for each.

use std::ops::Range;

use foldhash::HashMap;

/// A list is long if it has one in so many of the members. Its row is then no larger than it is.
const DENSITY: usize = 64;
/// Bit `k` of byte `j` is member `64 k + j` of a span, so that a shift and a mask give 64 neighbours.
const SPAN: usize = 512;
type Bits = [u8; 64];

#[derive(Default)]
pub(super) struct DenseRows {
    /// Of a row.
    spans: usize,
    /// By the start of its list. Row 0 is empty.
    rows: HashMap<usize, usize>,
    bits: Vec<Bits>,
}

impl DenseRows {
    pub fn new(members: usize, starts: &[u32], entries: &[(u32, f32)]) -> DenseRows {
        let mut dense = DenseRows { spans: members.div_ceil(SPAN), ..DenseRows::default() };
        let lists = starts.windows(2).map(|ends| ends[0] as usize..ends[1] as usize);
        let lists = Vec::from_iter(lists.filter(|list| dense.is_long(list)));
        dense.bits = vec![[0; 64]; (lists.len() + 1) * dense.spans];
        for (row, list) in (1..).zip(lists) {
            dense.rows.insert(list.start, row);
            for &(place, _) in &entries[list] {
                let place = place as usize;
                dense.bits[row * dense.spans + place / SPAN][place % 64] |= 1 << (place % SPAN / 64);
            }
        }
        dense
    }

    #[inline(always)]
    pub fn is_long(&self, list: &Range<usize>) -> bool {
        self.spans > 0 && list.len() * DENSITY >= self.spans * SPAN
    }

    pub fn row_of(&self, long_list: &Range<usize>) -> usize {
        self.rows[&long_list.start]
    }

    /// Adds to the sum of each member in `reach` the number of these rows that have it.
    #[inline(always)]
    pub fn add(&self, rows: &[usize], reach: Range<usize>, sums: &mut [f32]) {
        for span in reach.start / SPAN..reach.end.div_ceil(SPAN) {
            let places = reach.start.max(span * SPAN)..reach.end.min((span + 1) * SPAN);
            // A byte counts the eights.
            for rows in rows.chunks(8 * 255) {
                let counts = self.count(rows, span);
                let counts = &counts.as_flattened()[places.start - span * SPAN..];
                for (sum, &count) in sums[places.clone()].iter_mut().zip(counts) {
                    *sum += f32::from(count);
                }
            }
        }
    }

    /// By carry-save adders, as in Harley and Seal's count of bits.
    #[inline(always)]
    fn count(&self, rows: &[usize], span: usize) -> [[u16; 64]; 8] {
        let ([mut ones, mut twos, mut fours], mut eights) = ([[0; 64]; 3], [[0u8; 64]; 8]);
        for rows in rows.chunks(8) {
            let mut carried = [[0; 64]; 4];
            for (pair, carry) in carried.iter_mut().enumerate() {
                let [a, b] = [2 * pair, 2 * pair + 1].map(|at| rows.get(at).copied().unwrap_or(0));
                *carry =
                    add_bits(&mut ones, &self.bits[a * self.spans + span], &self.bits[b * self.spans + span]);
            }
            let first = add_bits(&mut twos, &carried[0], &carried[1]);
            let second = add_bits(&mut twos, &carried[2], &carried[3]);
            let carry = add_bits(&mut fours, &first, &second);
            for (bit, eights) in eights.iter_mut().enumerate() {
                for byte in 0..64 {
                    eights[byte] = eights[byte].wrapping_add(carry[byte] >> bit & 1);
                }
            }
        }
        let mut counts = [[0; 64]; 8];
        for (bit, counts) in counts.iter_mut().enumerate() {
            for byte in 0..64 {
                let low =
                    (ones[byte] >> bit & 1) | (twos[byte] >> bit & 1) << 1 | (fours[byte] >> bit & 1) << 2;
                counts[byte] = u16::from(eights[bit][byte]) << 3 | u16::from(low);
            }
        }
        counts
    }
}

/// Adds two rows to `sum`, bit by bit, and returns the carries.
#[inline(always)]
fn add_bits(sum: &mut Bits, a: &Bits, b: &Bits) -> Bits {
    let mut carry = [0; 64];
    for byte in 0..64 {
        let either = a[byte] ^ b[byte];
        carry[byte] = (a[byte] & b[byte]) | (either & sum[byte]);
        sum[byte] ^= either;
    }
    carry
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::support::kernels::random;

    #[test]
    fn rows_add_up_as_their_lists_do() {
        let (members, lists, reach) = (700, 2100, 30..690);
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
