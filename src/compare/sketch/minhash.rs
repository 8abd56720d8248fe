//! MinHash, the sketch for the Jaccard similarity. A slot comes from the feature with the least hash, and two sets have
//! the same such feature as often as their similarity says.
//!
//! Each slot has a hash function of its own. One-permutation sketches are cheaper, but on short texts their slots are
//! not independent, and the formula for the recall fails. A slot keeps only one byte of its minimum, which adds some
//! candidates and loses none.

use std::sync::LazyLock;

use super::family::{MOST_SLOTS, Sketch, SlotWidth};
use crate::support::kernels::{Kernel, LANES, random};

const SEED: u64 = 0x6d69_6e68_6173_6831;

/// Two different minima have the same byte this often.
const BYTE_COLLISION: f64 = 1.0 / 256.0;

/// Features are cut to 32-bit tokens this many at a time, so that the tokens fit on the stack.
const TOKENS: usize = 256;

static MULTIPLIERS: LazyLock<Vec<u32>> =
    LazyLock::new(|| (0..MOST_SLOTS).map(|slot| random(SEED, slot) as u32 | 1).collect());

pub(crate) struct MinHash;

impl Sketch for MinHash {
    fn slot_width(&self) -> SlotWidth {
        SlotWidth::Byte
    }

    fn sign(&self, kernel: Kernel, slots: usize, features: &[u64], _: &[f64], signature: &mut Vec<u8>) {
        sign(kernel, slots, features, signature);
    }

    fn slot_agreement(&self, similarity: f64) -> f64 {
        similarity
    }

    fn similarity_at(&self, agreement: f64) -> f64 {
        (agreement - BYTE_COLLISION) / (1.0 - BYTE_COLLISION)
    }

    fn slope(&self, _: f64) -> f64 {
        1.0
    }
}

fn sign(kernel: Kernel, slots: usize, features: &[u64], signature: &mut Vec<u8>) {
    let mut minima = vec![[u32::MAX; LANES]; slots / LANES];
    let mut tokens = [0; TOKENS];
    kernel.vectorize(
        #[inline(always)]
        || {
            for features in features.chunks(TOKENS) {
                // Features are hashed already, so one odd multiplier is enough to permute the odd tokens.
                let tokens = &mut tokens[..features.len()];
                for (token, feature) in tokens.iter_mut().zip(features) {
                    *token = (feature >> 32) as u32 | 1;
                }
                for (minima, multipliers) in minima.iter_mut().zip(MULTIPLIERS.as_chunks().0) {
                    kernel.lower_minima(tokens, multipliers, minima);
                }
            }
        },
    );
    // A minimum's own top bits are mostly zero, so its byte comes from a product.
    signature.extend(minima.as_flattened().iter().map(|least| (least.wrapping_mul(0x9e37_79b1) >> 24) as u8));
}
