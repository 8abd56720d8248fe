//! Counting, for each of 512 texts at once, how many of some features it has.

pub(super) const SPAN: usize = 512;

/// A bit for each text that has a feature. Bit `k` of byte `j` is text `64 k + j`, so that a shift and a mask give 64
/// neighbours.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(super) struct BitRow([u8; 64]);

impl BitRow {
    pub const EMPTY: BitRow = BitRow([0; 64]);

    /// Returns whether the bit is new.
    #[inline(always)]
    pub fn insert(&mut self, place: usize) -> bool {
        let (byte, bit) = (&mut self.0[place % 64], 1 << (place / 64));
        std::mem::replace(byte, *byte | bit) & bit == 0
    }

    /// Adds two rows to this one, bit by bit, and returns the carries.
    #[inline(always)]
    fn add(&mut self, a: &BitRow, b: &BitRow) -> BitRow {
        let mut carry = BitRow::EMPTY;
        for byte in 0..64 {
            let either = a.0[byte] ^ b.0[byte];
            carry.0[byte] = (a.0[byte] & b.0[byte]) | (either & self.0[byte]);
            self.0[byte] ^= either;
        }
        carry
    }
}

/// For each place, how many of the rows have its bit. Row 0 must be empty. It adds by carry-save adders, as in Harley and
/// Seal's count of bits.
#[inline(always)]
pub(super) fn count_rows<'a>(rows: &[u32], row: impl Fn(u32) -> &'a BitRow) -> [u32; SPAN] {
    let mut counts = [0; SPAN];
    // A byte counts the sixteens.
    for rows in rows.chunks(16 * 255) {
        let (mut low_bits, mut sixteens) = ([BitRow::EMPTY; 4], [[0u8; 64]; 8]);
        let (whole, rest) = rows.as_chunks::<16>();
        let last = std::array::from_fn(|at| rest.get(at).copied().unwrap_or(0));
        for rows in whole.iter().chain([&last]) {
            let [ones, twos, fours, eights] = &mut low_bits;
            let first = add_eight(&rows[..8], &row, [ones, twos, fours]);
            let second = add_eight(&rows[8..], &row, [ones, twos, fours]);
            let carry = eights.add(&first, &second);
            for (bit, sixteens) in sixteens.iter_mut().enumerate() {
                for (count, byte) in sixteens.iter_mut().zip(carry.0) {
                    *count = count.wrapping_add(byte >> bit & 1);
                }
            }
        }
        for (bit, counts) in counts.as_chunks_mut::<64>().0.iter_mut().enumerate() {
            for (byte, count) in counts.iter_mut().enumerate() {
                let low = (0..4).fold(0, |low, power| low | (low_bits[power].0[byte] >> bit & 1) << power);
                *count += u32::from(sixteens[bit][byte]) << 4 | u32::from(low);
            }
        }
    }
    counts
}

/// Adds eight rows to the three lowest bits of the counts, and returns the carries.
#[inline(always)]
fn add_eight<'a>(
    rows: &[u32],
    row: impl Fn(u32) -> &'a BitRow,
    [ones, twos, fours]: [&mut BitRow; 3],
) -> BitRow {
    let (a, b) = (ones.add(row(rows[0]), row(rows[1])), ones.add(row(rows[2]), row(rows[3])));
    let first = twos.add(&a, &b);
    let (a, b) = (ones.add(row(rows[4]), row(rows[5])), ones.add(row(rows[6]), row(rows[7])));
    let second = twos.add(&a, &b);
    fours.add(&first, &second)
}
