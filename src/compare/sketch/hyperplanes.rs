//! Random hyperplanes, the sketch for the cosine. A slot says on which side of one hyperplane the document's vector
//! lies. The smaller the angle between two vectors, the more often they lie on the same side.
//!
//! The features of a dense vector are the numbers of its dimensions, from 0.

use std::f64::consts::PI;
use std::sync::LazyLock;

use super::family::{Sketch, SlotWidth};
use crate::compare::features::Features;
use crate::support::kernels::{Kernel, PANEL, PROBES, random};

const SEED: u64 = 0x6879_7065_7270_6c31;
/// A feature takes its components from one of this many places in [`GAUSSIANS`].
const OFFSETS: usize = 1 << 14;
/// Slots are made this many at a time.
const GROUP: usize = 64;

/// The components of the hyperplanes. With ±1 in place of Gaussians, documents of few features would not agree as
/// often as their angle says. `libm` gives the same bits on every platform.
static GAUSSIANS: LazyLock<Vec<f32>> = LazyLock::new(|| {
    let uniform = |n: u64| ((random(SEED, n) >> 11) + 1) as f64 / (1u64 << 53) as f64;
    let box_muller = |n: u64| {
        (-2.0 * libm::log(uniform(2 * n))).sqrt() * libm::cos(std::f64::consts::TAU * uniform(2 * n + 1))
    };
    (0..(OFFSETS + GROUP) as u64).map(|n| box_muller(n) as f32).collect()
});

pub(crate) struct Hyperplanes;

impl Sketch for Hyperplanes {
    fn slot_width(&self) -> SlotWidth {
        SlotWidth::Bit
    }

    fn sign(&self, kernel: Kernel, slots: usize, features: &[u64], weights: &[f64], signature: &mut Vec<u8>) {
        match features {
            [] => sign(kernel, slots, 0.., weights, signature),
            _ => sign(kernel, slots, features.iter().copied(), weights, signature),
        }
    }

    fn sign_all(&self, kernel: Kernel, slots: usize, documents: &[Features], signatures: &mut Vec<u8>) {
        let documents = Vec::from_iter(documents.iter().filter(|document| !document.is_empty()));
        if documents.len() >= PROBES && documents[0].hashes.is_empty() {
            return sign_dense(kernel, slots, &documents, signatures);
        }
        documents.iter().for_each(|it| self.sign(kernel, slots, &it.hashes, &it.weights, signatures));
    }

    fn slot_agreement(&self, similarity: f64) -> f64 {
        1.0 - libm::acos(similarity) / PI
    }

    fn similarity_at(&self, agreement: f64) -> f64 {
        libm::cos(PI * (1.0 - agreement))
    }

    fn slope(&self, similarity: f64) -> f64 {
        PI * (1.0 - similarity * similarity).sqrt()
    }
}

fn sign(
    kernel: Kernel,
    slots: usize,
    features: impl Iterator<Item = u64> + Clone,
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
                for (feature, &weight) in features.clone().zip(weights) {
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

/// The bits that [`sign`] gives, as a product of two matrices. Each hyperplane is then made once for all the vectors.
fn sign_dense(kernel: Kernel, slots: usize, vectors: &[&Features], signatures: &mut Vec<u8>) {
    let (length, start) = (vectors[0].len(), signatures.len());
    let mut probes = vec![[0.0; PROBES]; vectors.len().div_ceil(PROBES) * length];
    for (place, vector) in vectors.iter().enumerate() {
        for (lanes, &weight) in probes[place / PROBES * length..].iter_mut().zip(&vector.weights) {
            lanes[place % PROBES] = weight as f32;
        }
    }
    signatures.resize(start + vectors.len() * slots / 8, 0);
    for first in (0..slots).step_by(PANEL) {
        let components = |dimension: usize| -> [f32; PANEL] {
            let draw = random(dimension as u64, (first / GROUP) as u64);
            let unsigned = &GAUSSIANS[draw as usize % OFFSETS + first % GROUP..][..PANEL];
            std::array::from_fn(|lane| if draw >> 63 == 1 { -unsigned[lane] } else { unsigned[lane] })
        };
        let hyperplanes = Vec::from_iter((0..length).map(components));
        let above_zero = [0f32.next_up(); PROBES];
        let sides =
            probes.chunks(length).flat_map(|probes| kernel.products_reach(&hyperplanes, probes, above_zero));
        for (signature, sides) in signatures[start..].chunks_mut(slots / 8).zip(sides) {
            signature[first / 8..][..PANEL / 8].copy_from_slice(&sides.to_le_bytes());
        }
    }
}
