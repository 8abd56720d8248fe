//! The share of the true pairs that the bands find, among those with a member in a random sample of the texts.
//!
//! Copies are left out: they are found by their digest, and would only flatter the bands.

use std::collections::BinaryHeap;
use std::ops::ControlFlow;
use std::ops::Range;

use super::{ratio, steps_from};
use crate::engine::{GroupMatch, Join, Route, Strategy, Wanted};
use crate::error::Result;
use crate::jobs::histogram::Histogram;
use crate::jobs::stored::IndexCorpus;
use crate::support::ids::TextId;
use crate::support::kernels::random;
use crate::support::sets::NumberSet;

/// The normal quantile of a 95% interval.
const Z: f64 = 1.959_964;

pub(crate) struct RecallTable {
    pub sampled: u64,
    pub ranges: Vec<RangeRecall>,
    pub overall: RangeRecall,
}

pub(crate) struct RangeRecall {
    pub similarities: Range<f64>,
    pub pairs: u64,
    pub found: u64,
    /// The formula's mean over the pairs; with no pairs, its value at the start of the range.
    pub predicted: f64,
}

impl RangeRecall {
    pub fn recall(&self) -> Option<f64> {
        ratio(self.found, self.pairs)
    }

    /// Wilson's 95% interval, which stays honest when every pair is found.
    pub fn interval(&self) -> Option<[f64; 2]> {
        let (share, n) = (self.recall()?, self.pairs as f64);
        let spread = Z * (share * (1.0 - share) / n + Z * Z / (4.0 * n * n)).sqrt();
        Some(
            [-spread, spread]
                .map(|it| ((share + Z * Z / (2.0 * n) + it) / (1.0 + Z * Z / n)).clamp(0.0, 1.0)),
        )
    }
}

pub(crate) fn measure_recall(
    corpus: &IndexCorpus,
    strategy: &Strategy,
    size: usize,
    seed: u64,
) -> Result<RecallTable> {
    let sample = draw(corpus, size, seed)?;
    let count = |strategy: &Strategy| -> Result<Histogram> {
        let mut histogram = Histogram::default();
        Join::new(corpus, strategy)?.run(Wanted::Touching(&sample), &mut |found: GroupMatch| {
            histogram.add(found.score, 1);
            Ok(())
        })?;
        Ok(histogram)
    };
    let (all, found) = (count(&Strategy { route: Route::Exact, ..strategy.clone() })?, count(strategy)?);

    let similarity = |thousandth: usize| (thousandth as f64 / 1000.0).clamp(strategy.threshold, 1.0);
    let range = |range: Range<usize>| {
        let pairs = all.within(range.clone());
        let expected =
            range.clone().map(|at| all.within(at..at + 1) as f64 * strategy.recall_at(similarity(at)));
        RangeRecall {
            similarities: similarity(range.start)..similarity(range.end),
            predicted: match pairs {
                0 => strategy.recall_at(similarity(range.start)),
                _ => expected.sum::<f64>() / pairs as f64,
            },
            found: found.within(range),
            pairs,
        }
    };
    let first = Histogram::place(strategy.threshold);
    let mut edges: Vec<usize> = steps_from(first).filter(|&edge| edge == first || edge < 1000).collect();
    edges.push(Histogram::END);
    let ranges = edges.windows(2).map(|edges| range(edges[0]..edges[1])).collect();
    Ok(RecallTable { sampled: sample.len() as u64, ranges, overall: range(first..Histogram::END) })
}

/// The lots come from the digests, so the sample does not depend on how the index came to hold its texts.
fn draw(corpus: &IndexCorpus, size: usize, seed: u64) -> Result<NumberSet<TextId>> {
    let (index, mut lowest) = (&corpus.index, BinaryHeap::new());
    index.visit_texts_by_hash(|key, text| {
        if !index.is_blank(text) {
            lowest.push((random(random(0, seed), key.into()), text));
            if lowest.len() > size {
                lowest.pop();
            }
        }
        ControlFlow::Continue(())
    })?;
    Ok(NumberSet::of(index.text_count(), lowest.into_iter().map(|(_, text)| text)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn intervals_match_the_published_ones() {
        // Newcombe, Two-sided confidence intervals for the single proportion (1998), table I, method 3.
        for (found, pairs, expected) in [
            (81, 263, [0.2553, 0.3662]),
            (15, 148, [0.0624, 0.1605]),
            (0, 20, [0.0, 0.1611]),
            (1, 29, [0.0061, 0.1718]),
        ] {
            let interval = RangeRecall { similarities: 0.0..1.0, pairs, found, predicted: 0.0 }.interval();
            assert_eq!(interval.unwrap().map(|end| (end * 1e4).round() / 1e4), expected);
        }
    }
}
