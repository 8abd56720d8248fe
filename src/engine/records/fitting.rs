//! Moves a model towards some examples, by one step of a logistic regression.

use super::aspects::Outcome;
use super::model::Model;
use super::regression::NewtonStep;
use crate::compare::fields::mix;

/// Verdicts are no fair sample of the pairs, so each counts for less than one. A yes counts least, as the odd match
/// with little in common would otherwise draw in all its look-alikes.
const WORTH_OF_YES: f32 = 0.15;
const WORTH_OF_NO: f32 = 0.4;

pub(super) struct Example<'a> {
    pub outcomes: &'a [Outcome],
    /// How much it counts as a match, and how much as none.
    pub as_match: f32,
    pub as_other: f32,
    /// For the random choices about it.
    pub seed: u64,
}

/// `guessed` were labelled by the model, and count as `most_matches` matches at most. `judged` were labelled by a
/// person. The weights stay near those of `prior` where the examples say little.
pub(super) fn fit(
    model: &mut Model,
    prior: &Model,
    guessed: &[Example],
    most_matches: f32,
    judged: &[Example],
) {
    let mut step = NewtonStep::new(&model.weights);
    let mut features = Vec::new();
    let worth =
        (most_matches / guessed.iter().map(|example| example.as_match).sum::<f32>().max(1.0)).min(1.0);
    for example in guessed {
        // Each field is hidden from one example in four (dropout). Otherwise the best field would only confirm the
        // labels that it made, and the others would learn nothing for the rows that lack it.
        let is_shown = |field: Option<usize>| {
            !mix(example.seed.wrapping_add(field.map_or(0, |field| field as u64 + 1))).is_multiple_of(4)
        };
        list_features(model, example.outcomes, is_shown, &mut features);
        step.add_example(&features, worth * example.as_match, worth * example.as_other);
    }
    for example in judged {
        list_features(model, example.outcomes, |_| true, &mut features);
        step.add_example(&features, WORTH_OF_YES * example.as_match, WORTH_OF_NO * example.as_other);
    }
    add_priors(&mut step, model, prior);
    model.weights = step.solve();
}

fn list_features(
    model: &Model,
    outcomes: &[Outcome],
    is_shown: impl Fn(Option<usize>) -> bool,
    features: &mut Vec<(usize, f32)>,
) {
    features.clear();
    features.push((Model::PRIOR, 1.0));
    for (aspect, outcome) in outcomes.iter().enumerate() {
        if let Some(level) = outcome.level().filter(|_| is_shown(model.aspects[aspect].field)) {
            let levels = model.levels(aspect);
            features.push((levels.start + level, 1.0));
            features.extend((outcome.rarity() != 0.0).then_some((levels.end, outcome.rarity())));
        }
    }
}

/// An aspect's weights depart from the prior's smoothly from level to level, and do not fall as likeness rises.
fn add_priors(step: &mut NewtonStep, model: &Model, prior: &Model) {
    // Each is a precision: the higher it is, the more examples it takes to overrule.
    const OF_PRIOR: f32 = 0.01;
    const OF_MAIN_HEIGHT: f32 = 0.1;
    const OF_OTHER_HEIGHT: f32 = 10.0;
    const OF_SLOPE: f32 = 0.1;
    const OF_BEND: f32 = 0.1;
    const OF_RARITY: f32 = 5.0;
    const OF_NOT_FALLING: f32 = 300.0;

    let near_prior = |step: &mut NewtonStep, terms: &[(usize, f32)], precision| {
        step.add_prior(terms, terms.iter().map(|&(place, it)| prior.weights[place] * it).sum(), precision);
    };
    near_prior(step, &[(Model::PRIOR, 1.0)], OF_PRIOR);
    for (place, aspect) in model.aspects.iter().enumerate() {
        let levels = model.levels(place);
        // So that an aspect is no freer for having more levels.
        let count = levels.len() as f32;
        let of_height = if aspect.is_likeness_of_field() { OF_MAIN_HEIGHT } else { OF_OTHER_HEIGHT };
        for level in levels.clone() {
            near_prior(step, &[(level, 1.0)], of_height / count);
        }
        for level in levels.clone().skip(1) {
            let slope = [(level - 1, -1.0), (level, 1.0)];
            near_prior(step, &slope, OF_SLOPE * count);
            if model.weights[level] < model.weights[level - 1] {
                step.add_prior(&slope, 0.0, OF_NOT_FALLING);
            }
        }
        for level in levels.clone().skip(2) {
            near_prior(step, &[(level - 2, 1.0), (level - 1, -2.0), (level, 1.0)], OF_BEND * count * count);
        }
        let rarity = [(levels.end, 1.0)];
        near_prior(step, &rarity, OF_RARITY);
        if model.weights[levels.end] < 0.0 {
            step.add_prior(&rarity, 0.0, OF_NOT_FALLING);
        }
    }
}
