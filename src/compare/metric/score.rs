//! Similarities as they are reported.

use bytemuck::{Pod, Zeroable};

const MILLION: u32 = 1_000_000;

/// A similarity in millionths.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(transparent)]
pub(crate) struct Score(u32);

impl Score {
    pub const PERFECT: Score = Score(MILLION);

    /// Rounded as printing it with six decimals would.
    pub fn new(similarity: f64) -> Score {
        let scaled = similarity * 1e6;
        let tied = scaled - scaled.floor() == 0.5;
        // The product may have been rounded onto the tie; its exact error says from which side.
        let error = if tied { similarity.mul_add(1e6, -scaled) } else { 0.0 };
        Score((if error == 0.0 { scaled.round_ties_even() } else { scaled + 0.5f64.copysign(error) }) as u32)
    }

    pub fn similarity(self) -> f64 {
        f64::from(self.0) / f64::from(MILLION)
    }

    pub fn millionths(self) -> u32 {
        self.0
    }

    /// A key that sorts the highest score first.
    pub fn rank(self) -> u32 {
        MILLION - self.0
    }

    pub fn of_rank(rank: u32) -> Score {
        Score(MILLION - rank)
    }

    /// No similarity below this is rounded to this score.
    pub fn floor(self) -> f64 {
        self.similarity() - 1e-6
    }

    /// 1 minus the similarity.
    pub fn distance(self) -> f64 {
        Score(self.rank()).similarity()
    }
}

/// The least similarity that passes a threshold. It allows for rounding, so that 4/5 passes 0.8, and it is above 0, so
/// that a threshold of 0 asks for some overlap.
pub(crate) fn floor_of(threshold: f64) -> f64 {
    (threshold - 1e-9).max(f64::MIN_POSITIVE)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn scores_round_as_printing_does() {
        for whole in [128, 640, 3200, 16_000, 999] {
            for score in (0..=whole).map(|part| f64::from(part) / f64::from(whole)) {
                assert_eq!(format!("{:.6}", Score::new(score).similarity()), format!("{score:.6}"));
            }
        }
    }
}
