//! Random hyperplanes: a slot is the side of one on which the document's vector lies.

use std::sync::LazyLock;

use crate::support::kernels::{Kernel, random};

const SEED: u64 = 0x6879_7065_7270_6c31;
const OFFSETS: usize = 1 << 14;
const GROUP: usize = 64;

/// Components must be Gaussian: with ±1, the angle law fails on documents of few features.
/// `libm` gives the same bits on every platform.
static GAUSSIANS: LazyLock<Vec<f32>> = LazyLock::new(|| {
    let uniform = |n: u64| ((random(SEED, n) >> 11) + 1) as f64 / (1u64 << 53) as f64;
    let box_muller = |n: u64| {
        (-2.0 * libm::log(uniform(2 * n))).sqrt() * libm::cos(std::f64::consts::TAU * uniform(2 * n + 1))
    };
    (0..(OFFSETS + GROUP) as u64).map(|n| box_muller(n) as f32).collect()
});

pub(super) fn sketch(
    kernel: Kernel,
    slots: usize,
    features: &[u64],
    weights: &[f64],
    signature: &mut Vec<u8>,
) {
    let gaussians = GAUSSIANS.as_slice();
    kernel.vectorize(
        #[inline(always)]
        || {
            for group in 0..slots / GROUP {
                // Each lane adds in the order of the features, so the vector width cannot change a bit.
                let mut sums = [0f32; GROUP];
                for (&feature, &weight) in features.iter().zip(weights) {
                    let draw = random(feature, group as u64);
                    let weight = f32::from_bits((weight as f32).to_bits() ^ ((draw >> 63) as u32) << 31);
                    let components = &gaussians[draw as usize % OFFSETS..][..GROUP];
                    for lane in 0..GROUP {
                        sums[lane] += weight * components[lane];
                    }
                }
                let sides = (0..GROUP).fold(0, |sides, lane| sides | u64::from(sums[lane] > 0.0) << lane);
                signature.extend(sides.to_le_bytes());
            }
        },
    );
}
