//! Learning with no labels. The model labels the candidates, the labels are made consistent with each other, and the
//! model is fitted to them, for some rounds. What it gains comes from the consistency: in one table a match of a
//! match is a match, and in two tables the rivals of a match are none.

use std::cell::RefCell;

use foldhash::HashMap;

use super::assignment;
use super::clustering::{Partition, cluster};
use super::comparisons::Comparisons;
use super::fitting::{Example, fit};
use super::model::Model;
use super::priors::Priors;
use super::table::{Record, Table};
use crate::compare::fields::hash;
use crate::error::Result;
use crate::support::context::Context;

/// With fewer matches than this, the weights are mostly the first guess.
const ENOUGH_MATCHES: f32 = 20.0;

pub(super) struct Learnt {
    pub model: Model,
    pub had_too_little: bool,
}

/// For each pair, how much it counts as a match and how much as none.
struct Labels {
    weights: Vec<(f32, f32)>,
    matches: f32,
    /// What to add to the prior of a model that is fitted to them.
    correction: f32,
}

pub(super) fn learn(table: &Table, blank: Model, all: &Comparisons, context: &Context) -> Result<Learnt> {
    let is_link = table.left_rows.is_some();
    let rounds = (if is_link { 12.0 } else { 10.0 }) as usize;
    context.stage("learning", rounds as u64);
    let priors = Priors::new(table, blank);
    let first_guess = priors.first_guess(if is_link { 0.45 } else { 0.6 });
    if table.records() < 30 {
        return Ok(Learnt { model: first_guess.rounded(), had_too_little: true });
    }
    let sample = (!is_link).then(|| neighbourhoods(table, all, &first_guess));
    let comparisons = sample.as_ref().unwrap_or(all);
    let judged = Vec::from_iter(table.verdicts.iter().filter_map(|(&(a, b), &is_match)| {
        let as_match = f32::from(is_match);
        Some(Example { outcomes: all.outcomes(all.find(a, b)?), as_match, as_other: 1.0 - as_match })
    }));

    let (mut model, mut correction, mut matches) = (first_guess.clone(), 0.0, 0.0);
    let compared = RefCell::new(HashMap::default());
    for round in 0..rounds {
        let mut scores = comparisons.scores(&model);
        scores.iter_mut().for_each(|score| *score += correction);
        let labels = if is_link {
            label_by_assignment(table, comparisons, &scores)
        } else {
            let score = |a, b| {
                model.score(compared.borrow_mut().entry((a, b)).or_insert_with(|| table.outcomes(a, b)))
            };
            let entities = cluster(table, &comparisons.pairs, &scores, score, 0.5, context)?;
            label_by_entities(&entities, comparisons, &scores)
        };
        (correction, matches) = (labels.correction, labels.matches);

        let examples = examples(comparisons, &labels, &scores, round);
        let of_matches = examples.iter().map(|example| (example.outcomes, example.as_match));
        let mut prior = priors.fellegi_sunter(of_matches, 0.5);
        let unlearnt = ENOUGH_MATCHES / (ENOUGH_MATCHES + matches + 0.001);
        for (weight, guess) in prior.weights.iter_mut().zip(&first_guess.weights) {
            *weight += unlearnt * (guess - *weight);
        }
        for _ in 0..if round == 0 { 3 } else { 1 } {
            fit(&mut model, &prior, &examples, &judged, if is_link { 1000.0 } else { 100.0 }, round);
        }
        context.advance(1)?;
    }
    model.weights[Model::PRIOR] += correction;
    Ok(Learnt { model: model.rounded(), had_too_little: matches < ENOUGH_MATCHES })
}

/// Pairs in one entity are matches, and all others are not.
fn label_by_entities(entities: &Partition, comparisons: &Comparisons, scores: &[f32]) -> Labels {
    // The matches that are still missed are labelled as none. Without more weight on the others, the model shrinks.
    let match_weight = 1.5;
    let label = |(&(a, b), &score): (&(Record, Record), &f32)| {
        let is_match = if a == b { score >= 0.0 } else { entities.of(a) == entities.of(b) };
        if is_match { (match_weight, 0.0) } else { (0.0, 1.0) }
    };
    let weights = Vec::from_iter(comparisons.pairs.iter().zip(scores).map(label));
    let matches = weights.iter().filter(|(as_match, _)| *as_match > 0.0).count() as f32;
    Labels { weights, matches, correction: 0.0 }
}

/// A pair is a match as far as the assignment has it. It is none only as far as its records are matched elsewhere,
/// so a match that is still missed teaches nothing wrong.
fn label_by_assignment(table: &Table, comparisons: &Comparisons, scores: &[f32]) -> Labels {
    let probabilities = assignment::probabilities(table, &comparisons.pairs, scores);
    let matched = assignment::totals(table, &comparisons.pairs, &probabilities);
    let matches = probabilities.iter().map(|&it| f64::from(it)).sum::<f64>() as f32;
    let [left_share, right_share] = table.sides().map(|records| matches / (records + 1) as f32);
    let label = |(&(a, b), &probability): (&(Record, Record), &f32)| {
        let elsewhere = (matched[a as usize] + matched[b as usize] - 2.0 * probability).max(0.0);
        // The rivals of the matched records stand for those of all records.
        (probability, elsewhere / (left_share + right_share).max(1e-6))
    };
    // The more records are matched, the less likely it is that one stays alone.
    let alone = (1.0 - left_share).max(0.01) * (1.0 - right_share).max(0.01);
    let weights = comparisons.pairs.iter().zip(&probabilities).map(label).collect();
    Labels { weights, matches, correction: -libm::logf(alone) }
}

/// A sample of the labelled pairs. Those that are far from being a match are many and say little, so fewer are drawn.
fn examples<'c>(
    comparisons: &'c Comparisons,
    labels: &Labels,
    scores: &[f32],
    round: usize,
) -> Vec<Example<'c>> {
    let most_of_a_sort = 15000;
    let is_far = |pair: usize| labels.weights[pair].0 < 0.01 && scores[pair] - labels.correction < -6.0;
    let far = (0..scores.len()).filter(|&pair| is_far(pair)).count();
    let strides = [scores.len() - far, far * 2].map(|pairs| pairs / most_of_a_sort + 1);
    let example = |pair: usize| {
        let (stride, (as_match, as_other)) = (strides[usize::from(is_far(pair))], labels.weights[pair]);
        let is_drawn =
            hash(&((round as u64) << 48 | pair as u64).to_le_bytes()).is_multiple_of(stride as u64);
        (is_drawn && as_match + as_other > 0.01).then(|| Example {
            outcomes: comparisons.outcomes(pair),
            as_match: as_match * stride as f32,
            as_other: as_other * stride as f32,
        })
    };
    (0..scores.len()).filter_map(example).collect()
}

/// The pairs of a sample of the records. It is drawn in groups of like records, so that entities stay whole in it.
fn neighbourhoods(table: &Table, all: &Comparisons, model: &Model) -> Comparisons {
    let records = 15000;
    const LARGEST_GROUP: usize = 200;
    let mut groups = Partition::new(table.records());
    for pair in assignment::best_first(&all.scores(model), f32::NEG_INFINITY) {
        let (a, b) = all.pairs[pair as usize];
        if groups.members(a).len() + groups.members(b).len() <= LARGEST_GROUP {
            groups.join(a, b);
        }
    }
    let is_drawn =
        |record| (hash(&groups.of(record).to_le_bytes()) % table.records() as u64) < records as u64;
    all.among(&Vec::from_iter((0..table.records() as Record).map(is_drawn)))
}
