//! A score is the natural logarithm of the odds of a match. `libm` gives the same results on every machine.

use rayon::prelude::*;

pub(super) fn sigmoid(score: f32) -> f32 {
    1.0 / (1.0 + libm::expf(-score))
}

pub(super) fn logit(probability: f32) -> f32 {
    libm::logf(probability / (1.0 - probability))
}

/// The places of the scores that reach `least`, the highest first.
pub(super) fn best_first(scores: &[f32], least: f32) -> Vec<u32> {
    // The bits of a float, turned so that a higher float gives a lower number.
    let rank =
        |score: f32| if score.is_sign_negative() { score.to_bits() } else { !score.to_bits() & !(1 << 31) };
    let reached = scores.iter().zip(0..).filter(|&(&score, _)| score >= least);
    let mut ranked = Vec::from_iter(reached.map(|(&score, place)| (rank(score), place)));
    ranked.par_sort_unstable();
    ranked.into_iter().map(|(_, place)| place).collect()
}
