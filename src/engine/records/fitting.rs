//! Moves a model towards some examples, by one step of a logistic regression.

use super::model::Model;
use super::regression::NewtonStep;
use super::table::Outcome;
use crate::compare::fields::hash;

pub(super) struct Example<'a> {
    pub outcomes: &'a [Outcome],
    /// How much it counts as a match, and how much as none.
    pub as_match: f32,
    pub as_other: f32,
}

/// `guessed` were labelled by the model, and `judged` by a person. The weights stay near those of `prior` where the
/// examples say little. `round` varies the random choices.
pub(super) fn fit(
    model: &mut Model,
    prior: &Model,
    guessed: &[Example],
    judged: &[Example],
    most_matches: f32,
    round: usize,
) {
    let mut step = NewtonStep::new(&model.weights);
    let mut features = Vec::new();
    // Labels that the model made itself are worth only so much, however many there are.
    let worth = (most_matches / guessed.iter().map(|example| example.as_match).sum::<f32>()).min(1.0);
    let hidden = (0.25 * 256.0) as u8;
    for (place, example) in guessed.iter().enumerate() {
        let draw = |purpose: usize| {
            hash(bytemuck::bytes_of(&[round, place, purpose].map(|it| (it as u64).to_le()))) as u8
        };
        // A field that is hidden now and then cannot just confirm the labels that it made: the others get their say.
        let is_shown = |field: Option<usize>| draw(field.map_or(0, |field| field + 1)) >= hidden;
        list_features(model, example.outcomes, is_shown, &mut features);
        step.add_example(&features, worth * example.as_match, worth * example.as_other);
    }
    let vw = 1.0;
    for example in judged {
        list_features(model, example.outcomes, |_| true, &mut features);
        step.add_example(&features, vw * example.as_match, vw * example.as_other);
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
    const FIRM: f32 = 300.0;
    let near_prior = |step: &mut NewtonStep, terms: &[(usize, f32)], precision| {
        step.add_prior(terms, terms.iter().map(|&(place, it)| prior.weights[place] * it).sum(), precision);
    };
    near_prior(step, &[(Model::PRIOR, 1.0)], 0.01);
    for aspect in 0..model.aspects.len() {
        let levels = model.levels(aspect);
        let count = levels.len() as f32;
        let for_height = if model.aspects[aspect].is_likeness_of_field() { 0.1 } else { 10.0 };
        for place in levels.clone() {
            near_prior(step, &[(place, 1.0)], for_height / count);
        }
        for place in levels.clone().skip(1) {
            let slope = [(place - 1, -1.0), (place, 1.0)];
            near_prior(step, &slope, 1.0 * count / 10.0);
            if model.weights[place] < model.weights[place - 1] {
                step.add_prior(&slope, 0.0, FIRM);
            }
        }
        for place in levels.clone().skip(2) {
            near_prior(
                step,
                &[(place - 2, 1.0), (place - 1, -2.0), (place, 1.0)],
                10.0 * count * count / 100.0,
            );
        }
        near_prior(step, &[(levels.end, 1.0)], 5.0);
        if model.weights[levels.end] < 0.0 {
            step.add_prior(&[(levels.end, 1.0)], 0.0, FIRM);
        }
    }
}
