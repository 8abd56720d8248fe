//! The weights that need no regression. Those of Fellegi and Sunter compare how often matches have a level with how
//! often random pairs do. They count twice what two fields both say, so they are only where learning starts.

use super::aspects::{Outcome, View};
use super::model::Model;
use super::table::{Record, Table};
use crate::compare::fields::{COSINES, Scale, mix};

const RANDOM_PAIRS: u32 = 20_000;

pub(super) struct Priors {
    /// In the place of each level's weight, the share of random pairs that have the level.
    chance: Model,
    /// The number of pairs of records, whether they are candidates or not.
    all_pairs: f32,
}

impl Priors {
    pub fn new(table: &Table, blank: Model) -> Priors {
        let records = table.records() as u64;
        let [left, right] = table.sides().map(|records| records as u64);
        let all_pairs = if table.left_rows.is_some() { left * right } else { records * records / 2 };

        let (mut chance, mut outcomes) = (blank, vec![Outcome::MISSING; table.aspects.len()]);
        for draw in 0..all_pairs.min(RANDOM_PAIRS.into()) {
            let bits = mix(draw);
            let (a, b) = ((bits >> 32) % records, (bits & 0xffff_ffff) % records);
            if a != b {
                table.compare(a as Record, b as Record, &mut outcomes);
                count(&mut chance, &outcomes, 1.0);
            }
        }
        for (place, aspect) in table.aspects.iter().enumerate() {
            let levels = chance.levels(place);
            let counts = &mut chance.weights[levels];
            // For a small table, some imagined pairs are added, which are mostly at the lowest levels.
            let mut imagined = 100.0;
            for count in counts.iter_mut() {
                *count += imagined + 0.5;
                imagined /= 3.0;
            }
            let total: f32 = counts.iter().sum();
            counts.iter_mut().for_each(|count| *count /= total);
            // Random pairs are seldom equal, but the counts of the values tell how often exactly.
            if let Some(field) = aspect.field.filter(|_| aspect.is_likeness_of_field()) {
                counts[counts.len() - 1] = table.fields[field].usual_share;
            }
        }
        Priors { chance, all_pairs: all_pairs.max(1) as f32 }
    }

    /// Before anything is learnt, a match is a pair whose rows share more than `cut` of their windows of characters.
    /// The fields move that a little. Other numbers count against it, and a quite different name does so heavily:
    /// that is what parts two models of a product, and two people of one household. Vectors speak for a match as far as
    /// their cosine has come from the usual one towards 1.
    pub fn first_guess(&self, table: &Table, cut: f32) -> Model {
        let mut model = self.fellegi_sunter([].into_iter(), 0.4);
        // A handful of rows cannot show that `Customer 1` and `Customer 2` are a pattern, so numbers count for more.
        let for_numbers = (12.0 - 1.5 * libm::logf(self.all_pairs.sqrt())).max(2.5);
        for (place, aspect) in self.chance.aspects.iter().enumerate() {
            let levels = model.levels(place);
            // A field with few values, such as a category, is no name that tells two rows apart.
            let variety = (-libm::logf(self.chance.weights[levels.end - 1]) / 4.0).min(1.0);
            for (level, weight) in model.weights[levels].iter_mut().enumerate() {
                let share = level as f32 / 10.0;
                *weight += match (aspect.field, aspect.view, aspect.scale, level) {
                    (None, View::Numbers, ..) => for_numbers * (share - 1.0),
                    (None, ..) => 7.5 * (share + 0.05 - cut),
                    (_, _, Scale::Name | Scale::Exact, 0) => -10.0 * variety,
                    (_, _, Scale::Name, 1) => -5.0 * variety,
                    (Some(field), _, Scale::Cosine, _) => {
                        let cosine = level.checked_sub(1).map_or(0.0, |step| COSINES[step]);
                        let vectors = table.fields[field].values.vectors.as_ref();
                        (7.5 * (vectors.map_or(0.0, |it| it.as_share(cosine)) + 0.05 - cut)).max(-2.0)
                    }
                    _ => 0.0,
                };
            }
        }
        model
    }

    /// `matches` are outcomes with the probability that they are a match's. All weights are multiplied by `trust`.
    pub fn fellegi_sunter<'o>(
        &self,
        matches: impl Iterator<Item = (&'o [Outcome], f32)>,
        trust: f32,
    ) -> Model {
        const IMAGINED_MATCHES: f32 = 10.0;
        let mut model = self.chance.clone();
        model.weights.fill(0.0);
        matches.for_each(|(outcomes, probability)| count(&mut model, outcomes, probability));
        let counts = std::mem::replace(&mut model.weights, vec![0.0; self.chance.weights.len()]);

        // As if three records in ten had a match.
        model.weights[Model::PRIOR] = libm::logf(0.3 / self.all_pairs.sqrt());
        for aspect in (0..model.aspects.len()).filter(|&it| self.chance.aspects[it].is_likeness_of_field()) {
            let levels = model.levels(aspect);
            let (counts, chance) = (&counts[levels.clone()], &self.chance.weights[levels.clone()]);
            let total = counts.iter().sum::<f32>() + IMAGINED_MATCHES;
            let rates = (0..levels.len()).map(|level| {
                let imagined = IMAGINED_MATCHES * usual_rate_in_matches(level, levels.len(), chance[level]);
                ((counts[level] + imagined) / total, chance[level])
            });
            for (place, ratio) in levels.clone().zip(rising_ratios(rates)) {
                model.weights[place] = libm::logf(ratio);
            }
            model.weights[levels.end] = 1.0;
        }
        model.weights.iter_mut().for_each(|weight| *weight *= trust);
        model
    }
}

fn count(counts: &mut Model, outcomes: &[Outcome], amount: f32) {
    for (aspect, outcome) in outcomes.iter().enumerate() {
        if let Some(level) = outcome.level() {
            let place = counts.levels(aspect).start + level;
            counts.weights[place] += amount;
        }
    }
}

/// In most matches a field is equal. In others it is near, and in a few it is as in a random pair.
fn usual_rate_in_matches(level: usize, levels: usize, chance: f32) -> f32 {
    let equal = if level + 1 == levels { 1.0 } else { 0.0 };
    let near = (level + 1) as f32 / (levels * (levels + 1) / 2) as f32;
    0.6 * equal + 0.35 * near + 0.05 * chance
}

/// The ratio of each pair of rates. Neighbours are pooled where the ratio would fall (isotonic regression).
fn rising_ratios(rates: impl Iterator<Item = (f32, f32)>) -> impl Iterator<Item = f32> {
    let mut pools: Vec<(f32, f32, usize)> = Vec::new();
    for (mut above, mut below) in rates {
        let mut levels = 1;
        while let Some(last) = pools.pop_if(|last| last.0 / last.1 > above / below) {
            (above, below, levels) = (above + last.0, below + last.1, levels + last.2);
        }
        pools.push((above, below, levels));
    }
    pools.into_iter().flat_map(|(above, below, levels)| std::iter::repeat_n(above / below, levels))
}
