//! The scores that `top` has ruled out so far.

use std::collections::BinaryHeap;

use crate::compare::metric::Score;

/// A larger `top` is not worth tracking.
const MOST_TRACKED: usize = 1 << 20;

pub(in crate::engine) struct BestRanks {
    top: Option<usize>,
    /// The worst first.
    ranks: BinaryHeap<u32>,
}

impl BestRanks {
    pub fn new(top: Option<usize>) -> BestRanks {
        BestRanks { top: top.filter(|&top| top <= MOST_TRACKED), ranks: BinaryHeap::new() }
    }

    fn worst(&self) -> Option<u32> {
        self.ranks.peek().copied().filter(|_| Some(self.ranks.len()) == self.top)
    }

    /// Counts a result, and says whether it may be among the best. One that ties with the worst of them may.
    pub fn admit(&mut self, rank: u32) -> bool {
        let Some(top) = self.top else { return true };
        if self.worst().is_some_and(|worst| rank > worst) {
            return false;
        }
        self.ranks.push(rank);
        if self.ranks.len() > top {
            self.ranks.pop();
        }
        true
    }

    /// A lower similarity cannot be among them.
    pub fn floor(&self) -> f64 {
        self.worst().map_or(0.0, |rank| Score::of_rank(rank).floor())
    }
}
