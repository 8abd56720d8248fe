//! What two texts must reach to be a match.

use super::score::Score;
use super::scorer::Scorer;
use super::sets::count_differences;
use crate::compare::features::Features;

#[derive(Clone, Copy)]
pub(crate) struct MatchRule {
    pub scorer: &'static dyn Scorer,
    /// The least similarity.
    pub floor: f64,
    /// The fewest features in common.
    pub min_shared: usize,
}

impl MatchRule {
    /// The same rule, but no similarity below `floor` is a match.
    pub fn raised_to(self, floor: f64) -> MatchRule {
        MatchRule { floor: self.floor.max(floor), ..self }
    }

    /// The score, if the two match.
    pub fn score(self, a: &Features, b: &Features) -> Option<Score> {
        self.confirm(self.scorer.score(a, b, self.floor)?, a, b)
    }

    /// The score, if two sets of these sizes match with so many features in common. The metric must count features.
    pub fn score_counts(self, sizes: [usize; 2], shared: usize) -> Option<Score> {
        let similarity = self.scorer.counting().expect("only sets are counted").similarity(sizes, shared);
        (similarity >= self.floor && shared >= self.min_shared).then(|| Score::new(similarity))
    }

    /// The score, if two texts whose similarity is known to reach the floor also share enough features.
    pub fn confirm(self, similarity: f64, a: &Features, b: &Features) -> Option<Score> {
        if self.min_shared > 1 {
            let most = (a.len() + b.len()).checked_sub(self.min_shared.saturating_mul(2))?;
            count_differences([&a.hashes, &b.hashes], most)?;
        }
        Some(Score::new(similarity))
    }
}
