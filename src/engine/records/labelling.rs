//! Examples to learn from, labelled by the model itself. They can teach it something because they are first made
//! consistent: in one table a match of a match is a match, and between two tables the rivals of a match are none.

use foldhash::HashMap;

use super::aspects::Outcome;
use super::assignment::Assignment;
use super::clustering::cluster;
use super::comparisons::Comparisons;
use super::fitting::Example;
use super::model::Model;
use super::table::{Record, Table};
use crate::compare::fields::mix;
use crate::error::Result;
use crate::support::context::Context;

pub(super) struct Labels<'a> {
    pub examples: Vec<Example<'a>>,
    pub matches: f32,
    /// What to add to the scores of a model that is fitted to the examples. See [`Assignment::coverage_bonus`].
    pub coverage_bonus: f32,
}

pub(super) struct Labeller<'a> {
    table: &'a Table<'a>,
    candidates: &'a Comparisons,
    /// The other pairs that had to be compared. Most of them are needed again in the next round.
    others: HashMap<(Record, Record), Vec<Outcome>>,
}

impl<'a> Labeller<'a> {
    pub fn new(table: &'a Table, candidates: &'a Comparisons) -> Labeller<'a> {
        Labeller { table, candidates, others: HashMap::default() }
    }

    /// Pairs in one entity are matches, and all others are not.
    pub fn by_entities(&mut self, model: &Model, round: usize, context: &Context) -> Result<Labels<'a>> {
        // The matches that are still missed are labelled as none. Without more weight on the others, the model shrinks.
        const MATCH_WEIGHT: f32 = 1.7;
        let (table, candidates, scores) = (self.table, self.candidates, self.candidates.scores(model));
        let entities =
            cluster(table, &candidates.pairs, &scores, |a, b| self.score(model, a, b), 0.5, context)?;
        let is_match = |pair: usize| match candidates.pairs[pair] {
            (a, b) if a == b => scores[pair] >= 0.0,
            (a, b) => entities.of(a) == entities.of(b),
        };
        let label = |pair| if is_match(pair) { (MATCH_WEIGHT, 0.0) } else { (0.0, 1.0) };
        Ok(Labels {
            examples: examples(table, candidates, round, |pair| scores[pair] < FAR && !is_match(pair), label),
            matches: (0..scores.len()).filter(|&pair| is_match(pair)).count() as f32,
            coverage_bonus: 0.0,
        })
    }

    /// A pair is a match as far as the assignment has it. It is none only as far as its records are assigned to
    /// others, so a match that is still missed teaches nothing wrong.
    pub fn by_assignment(&mut self, model: &Model, coverage_bonus: f32, round: usize) -> Labels<'a> {
        let (table, candidates, mut scores) = (self.table, self.candidates, self.candidates.scores(model));
        scores.iter_mut().for_each(|score| *score += coverage_bonus);
        let assignment = Assignment::new(table, &candidates.pairs, &scores);
        let [left_share, right_share] = assignment.shares;
        let label = |pair: usize| {
            let ((a, b), assigned) = (candidates.pairs[pair], assignment.probabilities[pair]);
            let to_others = assignment.elsewhere(a, pair) + assignment.elsewhere(b, pair);
            if to_others < 0.001 {
                return (assigned, 0.0);
            }
            let confidence = assignment.confidence(pair, |a, b| self.score(model, a, b) + coverage_bonus);
            // Nor is it wrong if those others are duplicates of its records.
            let no_duplicate = 1.0 - (confidence - assigned) / (1.001 - assigned);
            // The rivals of the matched records stand for those of all records.
            (assigned, no_duplicate * to_others / (left_share + right_share))
        };
        let is_far =
            |pair: usize| scores[pair] - coverage_bonus < FAR && assignment.probabilities[pair] < 0.01;
        let examples = examples(table, candidates, round, is_far, label);
        Labels { examples, matches: assignment.matches, coverage_bonus: assignment.coverage_bonus }
    }

    fn score(&mut self, model: &Model, a: Record, b: Record) -> f32 {
        model.score(self.others.entry((a.min(b), a.max(b))).or_insert_with(|| self.table.outcomes(a, b)))
    }
}

/// Pairs with a lower score are many and say little, so fewer of them are drawn.
const FAR: f32 = -6.0;

/// A sample of the pairs. `label` says how much one counts as a match, and how much as none.
fn examples<'c>(
    table: &Table,
    candidates: &'c Comparisons,
    round: usize,
    is_far: impl Fn(usize) -> bool,
    mut label: impl FnMut(usize) -> (f32, f32),
) -> Vec<Example<'c>> {
    const MOST_NEAR: usize = 5000;
    let pairs = candidates.pairs.len();
    let far = (0..pairs).filter(|&pair| is_far(pair)).count();
    let strides = [pairs - far, 2 * far].map(|count| count / MOST_NEAR + 1);
    let seeds = Vec::from_iter((0..table.records() as Record).map(|record| table.seed(record)));
    let example = |pair: usize| {
        let stride = strides[usize::from(is_far(pair))];
        let (a, b) = candidates.pairs[pair];
        let seed = mix(seeds[a as usize].wrapping_add(seeds[b as usize]).wrapping_add(round as u64));
        let is_drawn = seed.is_multiple_of(stride as u64);
        let (as_match, as_other) = is_drawn.then(|| label(pair)).filter(|(yes, no)| yes + no > 0.01)?;
        let stride = stride as f32;
        Some(Example {
            outcomes: candidates.outcomes(pair),
            as_match: as_match * stride,
            as_other: as_other * stride,
            seed,
        })
    };
    (0..pairs).filter_map(example).collect()
}
