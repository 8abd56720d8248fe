//! The scores that `top` has ruled out so far.

use std::collections::BinaryHeap;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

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

/// The same for several threads. Most results are ruled out, and that takes no lock.
pub(in crate::engine) struct SharedBestRanks {
    ranks: Mutex<BestRanks>,
    /// The worst of them, or `u32::MAX` until there are enough.
    worst: AtomicU32,
}

impl SharedBestRanks {
    pub fn new(top: usize) -> SharedBestRanks {
        SharedBestRanks { ranks: BestRanks::new(Some(top)).into(), worst: u32::MAX.into() }
    }

    pub fn admit(&self, rank: u32) -> bool {
        if rank > self.worst.load(Relaxed) {
            return false;
        }
        let mut ranks = self.ranks.lock().unwrap_or_else(PoisonError::into_inner);
        let is_admitted = ranks.admit(rank);
        self.worst.store(ranks.worst().unwrap_or(u32::MAX), Relaxed);
        is_admitted
    }

    pub fn floor(&self) -> f64 {
        match self.worst.load(Relaxed) {
            u32::MAX => 0.0,
            rank => Score::of_rank(rank).floor(),
        }
    }
}
