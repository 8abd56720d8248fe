//! How many pairs there are at each similarity, without listing them.

use std::ops::Range;

use crate::compare::metric::Score;
use crate::engine::{Effort, GroupMatch, Join, Wanted};
use crate::error::Result;

/// Counts by thousandths of similarity. The last, 1000, has the perfect scores alone.
#[derive(Clone, Debug)]
pub(crate) struct Histogram(Vec<u64>);

impl Default for Histogram {
    fn default() -> Histogram {
        Histogram(vec![0; Histogram::END])
    }
}

impl Histogram {
    pub const END: usize = 1001;

    /// The thousandth that holds a similarity.
    pub fn place(similarity: f64) -> usize {
        (similarity * 1000.0 + 1e-6) as usize
    }

    pub fn add(&mut self, score: Score, count: u64) {
        self.0[score.millionths() as usize / 1000] += count;
    }

    pub fn within(&self, thousandths: Range<usize>) -> u64 {
        self.0[thousandths.start..thousandths.end.min(Histogram::END)].iter().sum()
    }

    pub fn from(&self, thousandth: usize) -> u64 {
        self.within(thousandth..Histogram::END)
    }

    /// Counts the pairs of documents. `visit` gets each match of groups, and a group with itself if it has such pairs.
    pub fn of_pairs(
        join: &Join,
        mut visit: impl FnMut(GroupMatch) -> Result<()> + Sync,
    ) -> Result<(Histogram, Effort)> {
        let mut histogram = Histogram::default();
        let mut count = |found: GroupMatch| {
            histogram.add(found.score, join.groups.count_pairs(found.groups)?);
            visit(found)
        };
        join.match_copies(&mut count)?;
        let effort = join.run(Wanted::All, &mut count)?;
        Ok((histogram, effort))
    }
}
