//! Tries the filters on a sample of the vectors, to choose one and to estimate what it will cost.
//!
//! All that is measured is a sum of whole numbers. So the choice does not depend on the order of the sample, nor on the
//! processor.

use super::block::Block;
use super::filter::VectorFilter;
use crate::compare::features::Features;
use crate::engine::corpus::Corpus;
use crate::engine::plan::Route;
use crate::error::Result;
use crate::support::ids::TextId;
use crate::support::kernels::Kernel;

const SAMPLE: usize = 512;
/// The lengths of head that are tried, beside the whole vector.
const HEAD_LENGTHS: [usize; 14] = [8, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512, 768, 1536];
/// The centre is summed in multiples of one over this.
const FIXED_POINT: f64 = (1u64 << 40) as f64;

// Measured costs, in nanoseconds.
const HEADS_A_PAIR_AND_NUMBER: f64 = 0.012;
const SCAN_A_PAIR: f64 = 0.4;
const SIGNING_A_NUMBER: f64 = 12.0;
const SCORING_A_PAIR: f64 = 30.0;
const SCORING_A_NUMBER: f64 = 0.25;

pub(in crate::engine) struct VectorSample {
    pub vectors: Vec<Features>,
    /// The corpus has about so many vectors for each of these.
    pub scale: f64,
    pub threshold: f64,
}

impl VectorSample {
    pub fn take(corpus: &dyn Corpus, threshold: f64) -> Result<VectorSample> {
        let texts = corpus.sample(SAMPLE)?;
        let mut vectors = corpus.load(&texts, usize::MAX)?;
        vectors.retain(|vector| !vector.is_empty());
        Ok(VectorSample { vectors, scale: corpus.live_texts() as f64 / texts.len().max(1) as f64, threshold })
    }

    /// The filter that keeps the promise of a route without bands.
    pub fn filter_for(&self, route: Route) -> VectorFilter {
        match route {
            Route::Scan { recall } if !self.vectors.is_empty() => self.scan(recall).0,
            _ => self.best_heads().0,
        }
    }

    /// The same where only each row's best matches are wanted. Whole heads rule out the others, which is worth it if
    /// matches are many.
    pub fn filter_for_best(&self, route: Route) -> VectorFilter {
        let (kernel, length) = (Kernel::chosen(), self.length());
        let all_pairs = self
            .vectors
            .iter()
            .enumerate()
            .flat_map(|(at, a)| self.vectors[..at].iter().map(move |b| (a, b)));
        let (mut pairs, mut matches) = (0.0, 0.0);
        for (a, b) in all_pairs {
            pairs += 1.0;
            matches += f64::from(kernel.dot(&a.weights, &b.weights) >= self.threshold);
        }
        match matches * self.scoring_a_pair() > pairs * HEADS_A_PAIR_AND_NUMBER * (length + 1) as f64 {
            true => VectorFilter::Heads { length },
            false => self.filter_for(route),
        }
    }

    /// The cheaper of the two routes without bands, and its time in nanoseconds.
    pub fn cheaper_route(&self, promised_recall: f64) -> (Route, f64) {
        // A scan uses only half of the allowed misses, so that a small set of pairs seldom falls short by chance.
        let recall = (1.0 + promised_recall) / 2.0;
        let (exact, scan) = (self.best_heads().1, self.scan(recall).1);
        if scan < exact { (Route::Scan { recall }, scan) } else { (Route::Exact, exact) }
    }

    /// The length of the vectors.
    pub fn length(&self) -> usize {
        self.vectors.first().map_or(0, Features::len)
    }

    fn best_heads(&self) -> (VectorFilter, f64) {
        // With no vector in the sample the length is unknown, and the longest head is as right as any.
        let whole =
            if self.vectors.is_empty() { HEAD_LENGTHS[HEAD_LENGTHS.len() - 1] } else { self.length() };
        let timed = |length: usize| {
            let filter = VectorFilter::Heads { length };
            let time = self.time(&filter, HEADS_A_PAIR_AND_NUMBER * (length + 1) as f64);
            (filter, time)
        };
        let shorter = HEAD_LENGTHS.into_iter().rev().filter(|&length| length < whole).map(timed);
        // The time falls with the length until too many pairs pass, so the trials stop once it rises.
        let mut best = timed(whole);
        for next in shorter {
            if next.1 >= best.1 {
                break;
            }
            best = next;
        }
        best
    }

    fn scan(&self, recall: f64) -> (VectorFilter, f64) {
        let mean = |dimension: usize| {
            let sum: i64 = self.vectors.iter().map(|it| (it.weights[dimension] * FIXED_POINT) as i64).sum();
            sum as f64 / FIXED_POINT / self.vectors.len() as f64
        };
        let filter = VectorFilter::scan((0..self.length()).map(mean).collect(), self.threshold, recall);
        let signing = self.scale * (self.vectors.len() * self.length()) as f64 * SIGNING_A_NUMBER;
        let time = signing + self.time(&filter, SCAN_A_PAIR);
        (filter, time)
    }

    /// For the whole corpus. It leaves out the scoring of the matches, which every route has to do.
    fn time(&self, filter: &VectorFilter, a_pair: f64) -> f64 {
        let summaries = self.vectors.iter().map(|vector| (TextId(0), filter.summarise(vector)));
        let (block, mut false_passes) = (Block::new(filter, summaries.collect()), 0u64);
        let vector = |member: usize| &block.members[member].1.vector.weights;
        for task in block.tasks() {
            let count = |a, b| {
                false_passes += u64::from(Kernel::chosen().dot(vector(a), vector(b)) < self.threshold);
                Ok(())
            };
            block.search_within(task, self.threshold, count).ok();
        }
        let pairs = (self.vectors.len() as f64).powi(2) / 2.0;
        self.scale * self.scale * (pairs * a_pair + false_passes as f64 * self.scoring_a_pair())
    }

    fn scoring_a_pair(&self) -> f64 {
        SCORING_A_PAIR + SCORING_A_NUMBER * self.length() as f64
    }
}
