//! Learning with no labels. The model labels the candidates, the labels are made consistent with each other, and the
//! model is fitted to them, for some rounds.

use super::clustering::Partition;
use super::comparisons::Comparisons;
use super::fitting::{Example, fit};
use super::labelling::Labeller;
use super::model::Model;
use super::priors::Priors;
use super::scores::best_first;
use super::table::{Record, Table};
use crate::error::Result;
use crate::support::context::Context;

/// With fewer matches than this, the first guess outweighs them.
const ENOUGH_MATCHES: f32 = 20.0;

const AVERAGED_ROUNDS: usize = 4;

pub(super) struct Learnt {
    pub model: Model,
    pub had_too_little: bool,
}

struct Schedule {
    /// The share of their text that two rows must have in common to match in the first round.
    first_cut: f32,
    rounds: usize,
    /// The model's own labels count as this many matches at most, which leaves room for the priors and verdicts.
    worth_of_labels: f32,
}

impl Schedule {
    fn for_table(table: &Table) -> Schedule {
        if table.left_rows.is_some() {
            // Rivals undo a wrong match, so the start can be loose and the labels are good.
            return Schedule { first_cut: 0.45, rounds: 12, worth_of_labels: 1000.0 };
        }
        // Nothing undoes a wrong match, so learning starts strictly and widens. A small table has few look-alikes.
        let first_cut = (0.4 + 0.1 * libm::log10f(table.records() as f32 + 1.0)).min(0.7);
        Schedule { first_cut, rounds: 20, worth_of_labels: 100.0 }
    }
}

pub(super) fn learn(table: &Table, blank: Model, all: &Comparisons, context: &Context) -> Result<Learnt> {
    let schedule = Schedule::for_table(table);
    context.stage("learning", schedule.rounds as u64);
    let priors = Priors::new(table, blank);
    let first_guess = priors.first_guess(table, schedule.first_cut);
    // Clustering is too slow to repeat on all of a large table.
    let sample = table.left_rows.is_none().then(|| neighbourhoods(table, all, &first_guess));
    let mut labeller = Labeller::new(table, sample.as_ref().unwrap_or(all));
    let judged = Vec::from_iter(table.verdicts.iter().filter_map(|(&(a, b), &is_match)| {
        let as_match = f32::from(is_match);
        Some(Example { outcomes: all.outcomes(all.find(a, b)?), as_match, as_other: 1.0 - as_match, seed: 0 })
    }));

    let (mut model, mut learnt) = (first_guess.clone(), first_guess.clone());
    let (mut matches, mut coverage_bonus) = (0.0, 0.0);
    for round in 0..schedule.rounds {
        let labels = match table.left_rows {
            Some(_) => labeller.by_assignment(&model, coverage_bonus, round),
            None => labeller.by_entities(&model, round, context)?,
        };
        (matches, coverage_bonus) = (labels.matches, labels.coverage_bonus);

        let mut prior =
            priors.fellegi_sunter(labels.examples.iter().map(|it| (it.outcomes, it.as_match)), 0.5);
        prior.move_towards(&first_guess, ENOUGH_MATCHES / (ENOUGH_MATCHES + matches));
        // Later rounds start near their answer, and one step is enough.
        for _ in 0..if round == 0 { 3 } else { 1 } {
            fit(&mut model, &prior, &labels.examples, schedule.worth_of_labels, &judged);
        }
        // Each round draws other examples. The mean of the last few models depends less on the draw.
        let averaged = (round + AVERAGED_ROUNDS).saturating_sub(schedule.rounds) + 1;
        learnt.move_towards(&model, 1.0 / averaged as f32);
        context.advance(1)?;
    }
    learnt.weights[Model::PRIOR] += coverage_bonus;
    Ok(Learnt { model: learnt.rounded(), had_too_little: matches < ENOUGH_MATCHES })
}

/// The pairs of a sample of the records. It is drawn in groups of like records, so that entities stay whole in it.
fn neighbourhoods(table: &Table, all: &Comparisons, model: &Model) -> Comparisons {
    const RECORDS: u64 = 10_000;
    const LARGEST_GROUP: usize = 200;
    let mut groups = Partition::new(table.records());
    for pair in best_first(&all.scores(model), f32::NEG_INFINITY) {
        let (a, b) = all.pairs[pair as usize];
        if groups.members(a).len() + groups.members(b).len() <= LARGEST_GROUP {
            groups.join(a, b);
        }
    }
    let is_drawn = |record| table.seed(groups.of(record)) % (table.records() as u64) < RECORDS;
    all.among(&Vec::from_iter((0..table.records() as Record).map(is_drawn)))
}
