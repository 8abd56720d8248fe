//! Probabilities from the scored pairs of two tables. A record is taken to have one match at most, so its candidates
//! count against each other: a fair score is enough where there is no rival, and a good one is not where there are five.

use rayon::prelude::*;

use super::table::{Record, Table};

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

/// For each pair, the probability that a one-to-one assignment has it. This is belief propagation as in Williams and
/// Lau, "Approximate evaluation of marginal association probabilities with belief propagation" (2014).
pub(super) fn probabilities(table: &Table, pairs: &[(Record, Record)], scores: &[f32]) -> Vec<f32> {
    const PASSES: usize = 10;
    const HOPELESS: f32 = -12.0;
    const CERTAIN: f32 = 25.0;
    struct Edge {
        pair: u32,
        left: Record,
        right: Record,
        odds: f64,
        /// The probability that the right record is not taken by another.
        is_free: f64,
        /// The odds, given the left record's other candidates.
        claim: f64,
    }
    let edge = |(pair, (&(a, b), &score)): (usize, (&(Record, Record), &f32))| {
        let score = match table.verdict(a, b) {
            Some(true) => 1.2 * CERTAIN,
            Some(false) => return None,
            None => score.min(CERTAIN),
        };
        (score > HOPELESS).then(|| {
            let (left, right) = if table.is_right(a) { (b, a) } else { (a, b) };
            Edge { pair: pair as u32, left, right, odds: libm::exp(score.into()), is_free: 1.0, claim: 0.0 }
        })
    };
    let mut edges = Vec::from_iter(pairs.iter().zip(scores).enumerate().filter_map(edge));

    // For each record, 1 for staying alone plus the odds of each of its candidates.
    let mut sums = vec![1.0; table.records()];
    for _ in 0..PASSES {
        sums.fill(1.0);
        edges.iter().for_each(|edge| sums[edge.left as usize] += edge.odds * edge.is_free);
        for edge in &mut edges {
            edge.claim = edge.odds / (sums[edge.left as usize] - edge.odds * edge.is_free).max(1.0);
            sums[edge.right as usize] += edge.claim;
        }
        edges
            .iter_mut()
            .for_each(|edge| edge.is_free = 1.0 / (sums[edge.right as usize] - edge.claim).max(1.0));
    }
    let mut probabilities = vec![0.0; pairs.len()];
    for edge in edges {
        probabilities[edge.pair as usize] = (edge.claim / sums[edge.right as usize]) as f32;
    }
    probabilities
}

/// For each record, the probability that it has a match.
pub(super) fn totals(table: &Table, pairs: &[(Record, Record)], probabilities: &[f32]) -> Vec<f32> {
    let mut totals = vec![0.0; table.records()];
    for (&(a, b), probability) in pairs.iter().zip(probabilities) {
        totals[a as usize] += probability;
        totals[b as usize] += probability;
    }
    totals
}
