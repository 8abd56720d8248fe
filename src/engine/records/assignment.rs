//! Probabilities from the scored pairs of two tables. A record is taken to have one match at most, so its candidates
//! count against each other: a fair score is enough where there is no rival, and a good one is not where there are five.

use super::aspects::{Outcome, View};
use super::comparisons::Comparisons;
use super::scores::{best_first, sigmoid};
use super::table::{Record, Table};

pub(super) struct Assignment<'a> {
    table: &'a Table<'a>,
    pairs: &'a [(Record, Record)],
    scores: &'a [f32],
    /// For each pair, the probability that a one-to-one assignment has it.
    pub probabilities: Vec<f32>,
    /// For each exclusive record, the probability that it is assigned to any other.
    totals: Vec<f32>,
    /// The expected number of matches.
    pub matches: f32,
    /// The share of each table's records that have their one match.
    pub shares: [f32; 2],
    /// The more records are matched, the less likely it is that one stays alone. This is what that adds to a score.
    pub coverage_bonus: f32,
    /// What to take from the score of two records of one table. Tables that pair off fully have few duplicates.
    against_duplicates: f32,
    /// For each record, its likeliest pairs, the likeliest first.
    favourites: Vec<[Option<u32>; 3]>,
}

impl<'a> Assignment<'a> {
    pub fn new(table: &'a Table, pairs: &'a [(Record, Record)], scores: &'a [f32]) -> Assignment<'a> {
        let probabilities = propagate_beliefs(table, pairs, scores);
        let (mut totals, mut favourites) = (vec![0.0; table.records()], vec![[None; 3]; table.records()]);
        for (&(a, b), probability) in pairs.iter().zip(&probabilities) {
            for record in [a, b].into_iter().filter(|&record| table.is_exclusive(record)) {
                totals[record as usize] += probability;
            }
        }
        for pair in best_first(&probabilities, 0.001) {
            for record in <[Record; 2]>::from(pairs[pair as usize]) {
                if let Some(vacant) = favourites[record as usize].iter_mut().find(|place| place.is_none()) {
                    *vacant = Some(pair);
                }
            }
        }
        let matches = probabilities.iter().map(|&it| f64::from(it)).sum::<f64>() as f32;
        let mut shares = table.sides().map(|records| matches / (records + 1) as f32);
        if table.is_many_to_one {
            shares[1] = 0.0;
        }
        let [left, right] = shares.map(|share| -libm::logf((1.0 - share).max(0.01)));
        let (coverage_bonus, against_duplicates) = (left + right, left.min(right));
        Assignment {
            table,
            pairs,
            scores,
            probabilities,
            totals,
            matches,
            shares,
            coverage_bonus,
            against_duplicates,
            favourites,
        }
    }

    /// The probability that this record of the pair is assigned to another, and so is not free for it.
    pub fn elsewhere(&self, record: Record, pair: usize) -> f32 {
        (self.totals[record as usize] - self.probabilities[pair]).max(0.0)
    }

    /// Two rivals may be duplicates of each other, and then both match. So this is the probability that one of the
    /// pair's records is assigned to the other, or to a duplicate of the other. `score` compares the rivals.
    pub fn confidence(&self, pair: usize, mut score: impl FnMut(Record, Record) -> f32) -> f32 {
        let (a, b) = self.pairs[pair];
        let (assigned, without_rivals) = (self.probabilities[pair], sigmoid(self.scores[pair]));
        let mut through_rivals = |record: Record, other: Record| {
            let (mut tried, mut same) = (f32::MIN_POSITIVE, 0.0);
            for &favourite in
                self.favourites[record as usize].iter().flatten().filter(|&&it| it as usize != pair)
            {
                let ((x, y), probability) =
                    (self.pairs[favourite as usize], self.probabilities[favourite as usize]);
                tried += probability;
                let rival = if x == record { y } else { x };
                same += probability * sigmoid(score(rival, other) - self.against_duplicates);
            }
            same / tried * self.elsewhere(record, pair)
        };
        match self.table.verdict(a, b) {
            Some(is_match) => f32::from(is_match),
            None if without_rivals - assigned < 0.05 => assigned,
            None => without_rivals.min(assigned + through_rivals(a, b).max(through_rivals(b, a))),
        }
    }
}

/// Whether the left records that are much like a right one often share it, as orders share a customer.
pub(super) fn looks_many_to_one(table: &Table, comparisons: &Comparisons) -> bool {
    const MUCH_ALIKE: Option<usize> = Some(7);
    let whole_row = table.aspects.iter().position(|it| it.field.is_none() && it.view == View::Likeness);
    let mut nearest = vec![(None, 0); table.records()];
    for (pair, &(a, b)) in comparisons.pairs.iter().enumerate() {
        let (left, right) = if table.is_right(a) { (b, a) } else { (a, b) };
        let level = whole_row.and_then(|aspect| comparisons.outcomes(pair)[aspect].level());
        let level = level.or_else(|| Outcome::of_share(table.share_by_vectors(a, b)).level());
        nearest[left as usize] = nearest[left as usize].max((level, right));
    }
    let mut chosen =
        Vec::from_iter(nearest.into_iter().filter(|it| it.0 >= MUCH_ALIKE).map(|(_, right)| right));
    let choices = chosen.len();
    chosen.sort_unstable();
    chosen.dedup();
    2 * choices > 3 * chosen.len()
}

/// Belief propagation, as in Williams and Lau, "Approximate evaluation of marginal association probabilities with
/// belief propagation" (2014).
fn propagate_beliefs(table: &Table, pairs: &[(Record, Record)], scores: &[f32]) -> Vec<f32> {
    const PASSES: usize = 10;
    // Pairs under the one score are left out, and the other keeps the sums precise.
    const HOPELESS: f32 = -9.0;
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
        if table.is_many_to_one {
            // Left records do not compete, so each right one is free for all.
            break;
        }
        edges
            .iter_mut()
            .for_each(|edge| edge.is_free = 1.0 / (sums[edge.right as usize] - edge.claim).max(1.0));
    }
    let mut probabilities = vec![0.0; pairs.len()];
    for edge in edges {
        let sum = if table.is_many_to_one { 1.0 + edge.claim } else { sums[edge.right as usize] };
        probabilities[edge.pair as usize] = (edge.claim / sum) as f32;
    }
    probabilities
}
