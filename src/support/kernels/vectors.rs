//! The inner loops over dense vectors: dot products, and the Hamming distances of signatures.
//!
//! The blocked kernels compare a few *probes* with a *panel* of members at once. Both are stored by dimension, so each
//! lane of a register works on one pair. No lane's sum is reordered or fused, so every kernel gives the same bits.

use super::{Isa, Kernel};

/// The members of a panel.
pub(crate) const PANEL: usize = 32;
/// The probes that meet a panel together. With fewer, the processor would wait for loads.
pub(crate) const PROBES: usize = 4;

/// For each probe, a bit for each member that passes.
pub(crate) type Passes = [u32; PROBES];

impl Kernel {
    /// In double precision.
    pub fn dot<T: Copy + Into<f64>>(self, a: &[T], b: &[T]) -> f64 {
        const SUMS: usize = 32;
        self.vectorize(
            #[inline(always)]
            || {
                let ((a, rest_of_a), (b, rest_of_b)) = (a.as_chunks::<SUMS>(), b.as_chunks::<SUMS>());
                let mut sums = [0.0; SUMS];
                for (a, b) in a.iter().zip(b) {
                    for lane in 0..SUMS {
                        sums[lane] += a[lane].into() * b[lane].into();
                    }
                }
                for half in [16, 8, 4, 2, 1] {
                    for lane in 0..half {
                        sums[lane] += sums[lane + half];
                    }
                }
                rest_of_a.iter().zip(rest_of_b).fold(sums[0], |sum, (&a, &b)| sum + a.into() * b.into())
            },
        )
    }

    /// The members whose dot product with a probe is at least that probe's `least`.
    pub fn products_reach(
        self,
        panel: &[[f32; PANEL]],
        probes: &[[f32; PROBES]],
        least: [f32; PROBES],
    ) -> Passes {
        match self.0 {
            Isa::Portable => portable_products(panel, probes, least),
            // SAFETY: `Kernel::available` made this value, having detected AVX2.
            #[cfg(target_arch = "x86_64")]
            Isa::Avx2 => unsafe { x86::products_avx2(panel, probes, least) },
            // SAFETY: `Kernel::available` made this value, having detected AVX-512F.
            #[cfg(target_arch = "x86_64")]
            Isa::Avx512 => unsafe { x86::products_avx512(panel, probes, least) },
        }
    }

    /// The members that differ from a probe in at most that probe's `most` bits. Signatures have up to 31 words.
    pub fn distances_within(
        self,
        panel: &[[u32; PANEL]],
        probes: &[[u32; PROBES]],
        most: [u32; PROBES],
    ) -> Passes {
        match self.0 {
            Isa::Portable => portable_distances(panel, probes, most),
            #[cfg(target_arch = "x86_64")]
            Isa::Avx512 if is_x86_feature_detected!("avx512vpopcntdq") => {
                // SAFETY: `Kernel::available` has detected AVX-512F, and the guard its population count.
                unsafe { x86::distances_avx512(panel, probes, most) }
            }
            // SAFETY: `Kernel::available` makes both values only after detecting AVX2.
            #[cfg(target_arch = "x86_64")]
            Isa::Avx2 | Isa::Avx512 => unsafe { x86::distances_avx2(panel, probes, most) },
        }
    }
}

fn bits(is_set: impl Fn(usize) -> bool) -> u32 {
    (0..PANEL).fold(0, |bits, member| bits | u32::from(is_set(member)) << member)
}

fn portable_products(panel: &[[f32; PANEL]], probes: &[[f32; PROBES]], least: [f32; PROBES]) -> Passes {
    std::array::from_fn(|probe| {
        let mut sums = [0.0; PANEL];
        for (members, probes) in panel.iter().zip(probes) {
            (0..PANEL).for_each(|member| sums[member] += members[member] * probes[probe]);
        }
        bits(|member| sums[member] >= least[probe])
    })
}

fn portable_distances(panel: &[[u32; PANEL]], probes: &[[u32; PROBES]], most: [u32; PROBES]) -> Passes {
    std::array::from_fn(|probe| {
        let mut sums = [0; PANEL];
        for (members, probes) in panel.iter().zip(probes) {
            (0..PANEL).for_each(|member| sums[member] += (members[member] ^ probes[probe]).count_ones());
        }
        bits(|member| sums[member] <= most[probe])
    })
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use bytemuck::cast;

    use super::{PANEL, PROBES, Passes};

    /// A kernel that takes the panel two registers at a time, so that its eight sums stay in registers.
    macro_rules! blocked_kernel {
        ($name:ident, $features:literal, $scalar:ty, $register:ty, add: $add:expr, passes: $passes:expr) => {
            #[target_feature(enable = $features)]
            pub fn $name(
                panel: &[[$scalar; PANEL]],
                probes: &[[$scalar; PROBES]],
                limits: [$scalar; PROBES],
            ) -> Passes {
                const LANES: usize = size_of::<$register>() / 4;
                let splat = |value: $scalar| cast::<_, $register>([value; LANES]);
                let mut passes = [0; PROBES];
                for first in (0..PANEL / LANES).step_by(2) {
                    let mut sums = [[splat(0 as $scalar); 2]; PROBES];
                    for (members, probes) in panel.iter().zip(probes) {
                        let members = members.as_chunks::<LANES>().0;
                        let members: [$register; 2] = [cast(members[first]), cast(members[first + 1])];
                        for probe in 0..PROBES {
                            for half in 0..2 {
                                sums[probe][half] =
                                    $add(sums[probe][half], members[half], splat(probes[probe]));
                            }
                        }
                    }
                    for probe in 0..PROBES {
                        for half in 0..2 {
                            let passed = $passes(sums[probe][half], splat(limits[probe])) as u32;
                            passes[probe] |= passed << ((first + half) * LANES);
                        }
                    }
                }
                passes
            }
        };
    }

    blocked_kernel!(products_avx2, "avx2", f32, __m256,
        add: |sum, a, b| _mm256_add_ps(sum, _mm256_mul_ps(a, b)),
        passes: |sum, least| _mm256_movemask_ps(_mm256_cmp_ps::<_CMP_GE_OQ>(sum, least))
    );

    blocked_kernel!(products_avx512, "avx512f", f32, __m512,
        add: |sum, a, b| _mm512_add_ps(sum, _mm512_mul_ps(a, b)),
        passes: |sum, least| _mm512_cmp_ps_mask::<_CMP_GE_OQ>(sum, least)
    );

    // AVX2 has no population count, so each half of a byte is looked up in a table. The sums are kept by byte, and a
    // byte holds those of 31 words.
    blocked_kernel!(distances_avx2, "avx2", u32, __m256i,
        add: |sums, a, b| {
            let table = cast([[0u8, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4]; 2]);
            let ones = |bytes| _mm256_shuffle_epi8(table, _mm256_and_si256(bytes, _mm256_set1_epi8(15)));
            let differing = _mm256_xor_si256(a, b);
            _mm256_add_epi8(_mm256_add_epi8(sums, ones(differing)), ones(_mm256_srli_epi16::<4>(differing)))
        },
        passes: |sums, most| {
            let sum = _mm256_madd_epi16(_mm256_maddubs_epi16(sums, _mm256_set1_epi8(1)), _mm256_set1_epi16(1));
            0xFF ^ _mm256_movemask_ps(_mm256_castsi256_ps(_mm256_cmpgt_epi32(sum, most)))
        }
    );

    blocked_kernel!(distances_avx512, "avx512f,avx512vpopcntdq", u32, __m512i,
        add: |sum, a, b| _mm512_add_epi32(sum, _mm512_popcnt_epi32(_mm512_xor_si512(a, b))),
        passes: |sum, most| _mm512_cmple_epu32_mask(sum, most)
    );
}

#[cfg(test)]
mod tests {
    use std::array::from_fn;

    use super::super::random;
    use super::*;

    fn words<const WIDTH: usize>(seed: u64, length: usize) -> Vec<[u32; WIDTH]> {
        (0..length).map(|at| from_fn(|lane| random(seed, (at * WIDTH + lane) as u64) as u32)).collect()
    }

    /// Small whole numbers, whose sums are exact in any precision.
    fn small(word: u32) -> i32 {
        (word % 21) as i32 - 10
    }

    #[test]
    fn every_kernel_computes_the_definitions() {
        for (kernel, length) in Kernel::available().into_iter().flat_map(|it| [0, 1, 16, 31].map(|n| (it, n)))
        {
            let (panel, probes) = (words::<PANEL>(1, length), words::<PROBES>(2, length));
            let sum = |member: usize, probe: usize, term: fn(u32, u32) -> i32| -> i32 {
                panel.iter().zip(&probes).map(|(a, b)| term(a[member], b[probe])).sum()
            };
            let distance = |member, probe| sum(member, probe, |a, b| (a ^ b).count_ones() as i32) as u32;
            let most = from_fn(|probe| distance(probe, probe));
            let expected: Passes = from_fn(|probe| bits(|member| distance(member, probe) <= most[probe]));
            assert_eq!(kernel.distances_within(&panel, &probes, most), expected, "{kernel:?}");

            let product = |member, probe| sum(member, probe, |a, b| small(a) * small(b)) as f32;
            let least = from_fn(|probe| product(probe, probe));
            let expected: Passes = from_fn(|probe| bits(|member| product(member, probe) >= least[probe]));
            let panel = Vec::from_iter(panel.iter().map(|row| row.map(|it| small(it) as f32)));
            let probes = Vec::from_iter(probes.iter().map(|row| row.map(|it| small(it) as f32)));
            assert_eq!(kernel.products_reach(&panel, &probes, least), expected, "{kernel:?}");
        }
    }

    #[test]
    fn dot_products_have_the_same_bits_on_every_kernel() {
        for length in [0, 5, 32, 389] {
            let [a, b] =
                [1, 2].map(|seed| Vec::from_iter((0..length).map(|at| random(seed, at) as f64 / 1e19)));
            let products = Vec::from_iter(Kernel::available().into_iter().map(|kernel| kernel.dot(&a, &b)));
            let plain: f64 = a.iter().zip(&b).map(|(a, b)| a * b).sum();
            assert!(
                products.iter().all(|&product| product == products[0]) && (products[0] - plain).abs() < 1e-10
            );
        }
    }
}
