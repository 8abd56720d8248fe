//! MinHash with an independent hash function a slot, which is what keeps recall true on short texts.

use std::sync::LazyLock;

use super::planner::MOST_CHOSEN_SLOTS;
use crate::support::kernels::{Kernel, LANES, random};

const SEED: u64 = 0x6d69_6e68_6173_6831;

/// Tokens are made this many at a time, on the stack.
const TOKENS: usize = 256;

static MULTIPLIERS: LazyLock<Vec<u32>> =
    LazyLock::new(|| (0..MOST_CHOSEN_SLOTS).map(|slot| random(SEED, slot) as u32 | 1).collect());

pub(super) fn sketch(kernel: Kernel, slots: usize, features: &[u64], signature: &mut Vec<u8>) {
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
