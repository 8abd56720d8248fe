//! MinHash's inner loop: for each multiplier, the least product with any token, modulo 2³².

#[cfg(target_arch = "x86_64")]
use std::arch::x86_64::*;

use super::{Isa, Kernel};

/// Slots are computed this many at a time, in registers.
pub(crate) const LANES: usize = 32;

type Lanes = [u32; LANES];

impl Kernel {
    /// Lowers each of `minima` to the least product of its multiplier and a token.
    pub fn lower_minima(self, tokens: &[u32], multipliers: &Lanes, minima: &mut Lanes) {
        match self.0 {
            Isa::Portable => portable(tokens, multipliers, minima),
            // SAFETY: `Kernel::available` made this value, having detected AVX2.
            #[cfg(target_arch = "x86_64")]
            Isa::Avx2 => unsafe { avx2(tokens, multipliers, minima) },
            // SAFETY: `Kernel::available` made this value, having detected AVX-512F.
            #[cfg(target_arch = "x86_64")]
            Isa::Avx512 => unsafe { avx512(tokens, multipliers, minima) },
        }
    }
}

/// Written so that the compiler vectorises it for the baseline of any target, NEON included.
#[inline(never)]
fn portable(tokens: &[u32], multipliers: &Lanes, minima: &mut Lanes) {
    for (least, multiplier) in minima.iter_mut().zip(multipliers) {
        *least = tokens.iter().fold(*least, |least, token| least.min(token.wrapping_mul(*multiplier)));
    }
}

macro_rules! vector_kernel {
    ($name:ident, $feature:literal, $vector:ty, $splat:ident, $multiply:ident, $min:ident) => {
        #[cfg(target_arch = "x86_64")]
        #[target_feature(enable = $feature)]
        fn $name(tokens: &[u32], multipliers: &Lanes, minima: &mut Lanes) {
            type Vectors = [$vector; size_of::<Lanes>() / size_of::<$vector>()];
            // SAFETY: both types are plain integers of one size, for which every bit pattern is valid.
            let to_vectors = |lanes: Lanes| unsafe { std::mem::transmute::<Lanes, Vectors>(lanes) };
            let (multipliers, mut least) = (to_vectors(*multipliers), to_vectors(*minima));
            // Each step has to wait for the minima of the step before, so it takes several tokens.
            let (fours, rest) = tokens.as_chunks::<4>();
            for four in fours {
                for vector in 0..least.len() {
                    let product = |at: usize| $multiply(multipliers[vector], $splat(four[at] as i32));
                    let lowest = $min($min(product(0), product(1)), $min(product(2), product(3)));
                    least[vector] = $min(least[vector], lowest);
                }
            }
            for &token in rest {
                for vector in 0..least.len() {
                    least[vector] = $min(least[vector], $multiply(multipliers[vector], $splat(token as i32)));
                }
            }
            // SAFETY: as above.
            *minima = unsafe { std::mem::transmute::<Vectors, Lanes>(least) };
        }
    };
}

vector_kernel!(avx2, "avx2", __m256i, _mm256_set1_epi32, _mm256_mullo_epi32, _mm256_min_epu32);
vector_kernel!(avx512, "avx512f", __m512i, _mm512_set1_epi32, _mm512_mullo_epi32, _mm512_min_epu32);

#[cfg(test)]
mod tests {
    use super::super::random;
    use super::*;

    #[test]
    fn every_kernel_computes_the_definition() {
        let multipliers: Lanes = std::array::from_fn(|slot| random(1, slot as u64) as u32);
        for count in [0, 1, 7, 64, 1001] {
            let tokens: Vec<u32> = (0..count).map(|n| random(2, n) as u32).collect();
            let product = |a: u32, x: u32| (u64::from(a) * u64::from(x) % (1 << 32)) as u32;
            let expected =
                multipliers.map(|a| tokens.iter().map(|&x| product(a, x)).min().unwrap_or(u32::MAX));
            for kernel in Kernel::available() {
                let mut minima = [u32::MAX; LANES];
                kernel.lower_minima(&tokens, &multipliers, &mut minima);
                assert_eq!(minima, expected, "{kernel:?}");
            }
        }
    }
}
