//! What two texts must reach to be a match.

use super::measure::Measure;
use super::overlap::count_differences;
use super::score::Score;
use crate::compare::features::Features;

#[derive(Clone, Copy)]
pub(crate) struct Bar {
    pub measure: &'static dyn Measure,
    /// The least similarity.
    pub floor: f64,
    /// The fewest features in common.
    pub min_shared: usize,
}

impl Bar {
    /// The same, but for scores below `floor`.
    pub fn raised_to(self, floor: f64) -> Bar {
        Bar { floor: self.floor.max(floor), ..self }
    }

    /// The score of a match.
    pub fn score(self, a: &Features, b: &Features) -> Option<Score> {
        self.confirm(self.measure.score(a, b, self.floor)?, a, b)
    }

    /// The same, for a similarity that is known to reach the floor.
    pub fn confirm(self, similarity: f64, a: &Features, b: &Features) -> Option<Score> {
        if self.min_shared > 1 {
            let most = (a.len() + b.len()).checked_sub(self.min_shared.saturating_mul(2))?;
            count_differences([&a.hashes, &b.hashes], most)?;
        }
        Some(Score::new(similarity))
    }
}
