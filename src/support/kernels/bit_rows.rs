//! Counting, for each of 512 sets at once, how many of some features it has.
//!
//! The rows of the features are added by carry-save adders, as in Harley and Seal's count of bits. The vectors are spelt
//! out, because the compiler vectorises only part of that.

#[cfg(target_arch = "x86_64")]
use std::arch::x86_64::*;
use std::ops::{Add, BitAnd, BitXor};

use bytemuck::{Pod, Zeroable, cast, cast_mut, cast_ref};

use super::{Isa, Kernel};

pub(crate) const SPAN: usize = 512;
/// A byte counts the sixteens of so many rows.
const ROWS_AT_ONCE: usize = 16 * 255;

/// A bit for each set that has a feature. Bit `k` of byte `j` is set `64 k + j`, so that a shift and a mask give 64
/// neighbours.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
pub(crate) struct BitRow([u8; 64]);

impl BitRow {
    pub const EMPTY: BitRow = BitRow([0; 64]);

    pub fn insert(&mut self, place: usize) {
        self.0[place % 64] |= 1 << (place / 64);
    }
}

impl Kernel {
    /// Adds to the count of each place how many of the rows have its bit. The row of the default number must be empty.
    pub fn count_rows<'a, N: Copy + Default>(
        self,
        numbers: &[N],
        row: impl Fn(N) -> &'a BitRow + Copy,
        counts: &mut [u32; SPAN],
    ) {
        for numbers in numbers.chunks(ROWS_AT_ONCE) {
            match self.0 {
                Isa::Portable => portable(numbers, row, counts),
                // SAFETY: `Kernel::available` made this value, having detected AVX2.
                #[cfg(target_arch = "x86_64")]
                Isa::Avx2 => unsafe { avx2(numbers, row, counts) },
                // SAFETY: `Kernel::available` made this value, having detected AVX-512F and AVX-512BW.
                #[cfg(target_arch = "x86_64")]
                Isa::Avx512 => unsafe { avx512(numbers, row, counts) },
            }
        }
    }
}

/// `$add` and `$halve` act on lanes of 64 bits.
macro_rules! counting_kernel {
    ($(#[$feature:meta])* $name:ident, $vector:ty, $and:expr, $xor:expr, $add:expr, $halve:expr) => {
        $(#[$feature])*
        fn $name<'a, N: Copy + Default>(numbers: &[N], row: impl Fn(N) -> &'a BitRow, counts: &mut [u32; SPAN]) {
            const PARTS: usize = size_of::<BitRow>() / size_of::<$vector>();
            let (zero, lowest_bits): ($vector, $vector) = (Zeroable::zeroed(), cast([1u8; size_of::<$vector>()]));
            // Adds two vectors to a third, bit by bit, and returns the carries.
            let add_two = |sum: &mut $vector, a: $vector, b: $vector| {
                let carries = $xor($and(a, b), $and($xor(a, b), *sum));
                *sum = $xor($xor(a, b), *sum);
                carries
            };
            // Adds bit `k` of each byte to that byte of `bytes[k]`.
            let spread = |mut bits: $vector, bytes: &mut [$vector; 8]| {
                for bytes in bytes {
                    (*bytes, bits) = ($add(*bytes, $and(bits, lowest_bits)), $halve(bits));
                }
            };
            let (whole, rest) = numbers.as_chunks::<16>();
            let mut last = [N::default(); 16];
            last[..rest.len()].copy_from_slice(rest);

            for part in 0..PARTS {
                let ([mut ones, mut twos, mut fours, mut eights], mut sixteens) = ([zero; 4], [zero; 8]);
                for numbers in whole.iter().chain([&last]) {
                    let load = |at: usize| cast_ref::<BitRow, [$vector; PARTS]>(row(numbers[at]))[part];
                    let mut of_eight = [zero; 2];
                    for (carries, first) in of_eight.iter_mut().zip([0, 8]) {
                        let mut of_four = [zero; 2];
                        for (carries, at) in of_four.iter_mut().zip([first, first + 4]) {
                            let a = add_two(&mut ones, load(at), load(at + 1));
                            let b = add_two(&mut ones, load(at + 2), load(at + 3));
                            *carries = add_two(&mut twos, a, b);
                        }
                        *carries = add_two(&mut fours, of_four[0], of_four[1]);
                    }
                    spread(add_two(&mut eights, of_eight[0], of_eight[1]), &mut sixteens);
                }
                let mut units = [zero; 8];
                for bits in [eights, fours, twos, ones] {
                    for bytes in &mut units {
                        *bytes = $add(*bytes, *bytes);
                    }
                    spread(bits, &mut units);
                }
                let counts = cast_mut::<_, [[[u32; size_of::<$vector>()]; PARTS]; 8]>(counts);
                for bit in 0..8 {
                    let units: [u8; size_of::<$vector>()] = cast(units[bit]);
                    let sixteens: [u8; size_of::<$vector>()] = cast(sixteens[bit]);
                    for (count, (units, sixteens)) in counts[bit][part].iter_mut().zip(units.iter().zip(&sixteens)) {
                        *count += 16 * u32::from(*sixteens) + u32::from(*units);
                    }
                }
            }
        }
    };
}

counting_kernel!(portable, wide::u64x2, BitAnd::bitand, BitXor::bitxor, Add::add, |lanes: wide::u64x2| lanes
    >> 1);
#[cfg(target_arch = "x86_64")]
counting_kernel!(
    #[target_feature(enable = "avx2")]
    avx2,
    __m256i,
    _mm256_and_si256,
    _mm256_xor_si256,
    _mm256_add_epi64,
    _mm256_srli_epi64::<1>
);
#[cfg(target_arch = "x86_64")]
counting_kernel!(
    #[target_feature(enable = "avx512f,avx512bw")]
    avx512,
    __m512i,
    _mm512_and_si512,
    _mm512_xor_si512,
    _mm512_add_epi64,
    _mm512_srli_epi64::<1>
);

#[cfg(test)]
mod tests {
    use super::super::random;
    use super::*;

    #[test]
    fn every_kernel_counts_the_bits_of_each_place() {
        let has =
            |row: usize, place: usize| row > 0 && (place == 99 || random(row as u64, place as u64) % 3 == 1);
        let mut rows = [BitRow::EMPTY; 50];
        for (row, bits) in rows.iter_mut().enumerate() {
            (0..SPAN).filter(|&place| has(row, place)).for_each(|place| bits.insert(place));
        }
        for count in [0, 1, 15, 16, 17, ROWS_AT_ONCE - 1, ROWS_AT_ONCE, ROWS_AT_ONCE + 20] {
            let numbers = Vec::from_iter((0..count).map(|at| 1 + at * 7 % 49));
            let expected = std::array::from_fn(|place| {
                5 + numbers.iter().filter(|&&row| has(row, place)).count() as u32
            });
            for kernel in Kernel::available() {
                let mut counts = [5; SPAN];
                kernel.count_rows(&numbers, |row| &rows[row], &mut counts);
                assert_eq!(counts, expected, "{kernel:?}, {count}");
            }
        }
    }
}
