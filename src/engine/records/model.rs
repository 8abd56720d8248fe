//! What each outcome of a comparison weighs. A pair's score is the sum of its weights and the prior, and is the
//! natural logarithm of the odds that it is a match.

use std::ops::Range;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::aspects::{Aspect, Outcome, aspects};
use super::field::Field;
use crate::compare::fields::Kind;
use crate::error::{Error, Result};

/// It changes whenever the aspects or their levels do.
const VERSION: u32 = 1;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Model {
    pub(super) fields: Vec<(String, Kind)>,
    pub(super) aspects: Vec<Aspect>,
    /// The prior, and then for each aspect the weight of each level and that of rarity.
    pub(super) weights: Vec<f32>,
    /// Where each aspect's weights start, and where the last one's end.
    starts: Vec<usize>,
}

impl Model {
    pub(super) const PRIOR: usize = 0;

    /// With every weight at zero.
    pub(super) fn blank(fields: Vec<(String, Kind)>) -> Model {
        let aspects = aspects(fields.iter().map(|&(_, kind)| kind));
        let mut starts = vec![1];
        for aspect in &aspects {
            starts.push(starts[starts.len() - 1] + aspect.scale.levels().len() + 1);
        }
        Model { fields, weights: vec![0.0; starts[aspects.len()]], aspects, starts }
    }

    /// The places of an aspect's levels in `weights`. The weight of its rarity comes next.
    pub(super) fn levels(&self, aspect: usize) -> Range<usize> {
        self.starts[aspect]..self.starts[aspect + 1] - 1
    }

    pub(super) fn weigh(&self, aspect: usize, outcome: Outcome) -> Option<f32> {
        let levels = self.levels(aspect);
        Some(self.weights[levels.start + outcome.level()?] + self.weights[levels.end] * outcome.rarity())
    }

    pub(super) fn score(&self, outcomes: &[Outcome]) -> f32 {
        let weights =
            outcomes.iter().enumerate().filter_map(|(aspect, &outcome)| self.weigh(aspect, outcome));
        self.weights[Model::PRIOR] + weights.sum::<f32>()
    }

    /// Moves each weight by this share of the way to the other's.
    pub(super) fn move_towards(&mut self, other: &Model, share: f32) {
        self.weights.iter_mut().zip(&other.weights).for_each(|(own, other)| *own += share * (other - *own));
    }

    /// With the weights that its JSON holds, so that a saved model gives the very same answers.
    pub(super) fn rounded(mut self) -> Model {
        self.weights.iter_mut().for_each(|weight| *weight = round(*weight) as f32);
        self
    }

    /// The same model with its fields in the order of these, which must be the same ones.
    pub(super) fn for_fields(&self, fields: &[Field]) -> Result<Model> {
        let mut saved = self.to_saved();
        let mut unused = std::mem::take(&mut saved.fields);
        for field in fields {
            let is_same =
                |it: &SavedField| it.name == field.name && field.kind.is_none_or(|kind| kind == it.kind);
            saved.fields.extend(unused.iter().position(is_same).map(|place| unused.remove(place)));
        }
        if !unused.is_empty() || saved.fields.len() != fields.len() {
            let spell =
                |name: &str, kind: Option<Kind>| kind.map_or(name.into(), |kind| format!("{name}:{kind}"));
            let learnt = Vec::from_iter(self.fields.iter().map(|(name, kind)| spell(name, Some(*kind))));
            let given = Vec::from_iter(fields.iter().map(|field| spell(&field.name, field.kind)));
            return Err(Error::Usage(format!(
                "the model was learnt for the fields {}, not for {}; name its fields in `fields`, or learn anew \
                 without `model`",
                learnt.join(","),
                given.join(",")
            )));
        }
        Model::from_saved(saved).map_err(Error::Usage)
    }

    pub fn field_names(&self) -> Vec<String> {
        self.fields.iter().map(|(name, _)| name.clone()).collect()
    }

    pub fn kind_of(&self, field: &str) -> Option<Kind> {
        self.fields.iter().find(|(name, _)| name == field).map(|&(_, kind)| kind)
    }

    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(&self.to_saved()).expect("its keys are strings") + "\n"
    }

    /// The error is the problem, without the name of the file.
    pub fn from_json(text: &str) -> Result<Model, String> {
        let not_a_model = |error| format!("not a model that `save_model` wrote ({error})");
        let json: Value = serde_json::from_str(text).map_err(not_a_model)?;
        match json["simidx_model"].as_u64() {
            Some(version) if version > VERSION.into() => Err(format!(
                "the model has version {version}, and this simidx reads {VERSION}; upgrade simidx"
            )),
            _ => Model::from_saved(serde_json::from_value(json).map_err(not_a_model)?),
        }
    }

    fn to_saved(&self) -> Saved {
        let weights_of = |field: Option<usize>| {
            let own = self.aspects.iter().enumerate().filter(|(_, aspect)| aspect.field == field);
            Map::from_iter(own.map(|(place, aspect)| {
                let weights = weight_names(aspect).zip(&self.weights[self.starts[place]..]);
                (aspect.view.name().into(), weights.map(|(name, &weight)| (name, round(weight))).collect())
            }))
        };
        let field = |(place, (name, kind)): (usize, &(String, Kind))| SavedField {
            name: name.clone(),
            kind: *kind,
            weights: weights_of(Some(place)),
        };
        Saved {
            simidx_model: VERSION,
            prior: round(self.weights[Model::PRIOR]),
            fields: self.fields.iter().enumerate().map(field).collect(),
            whole_row: weights_of(None),
        }
    }

    fn from_saved(saved: Saved) -> Result<Model, String> {
        // People may edit the file, and a sum of weights has to stay finite.
        let bounded = |weight: f64| weight.clamp(-1e6, 1e6) as f32;
        let mut model =
            Model::blank(saved.fields.iter().map(|field| (field.name.clone(), field.kind)).collect());
        model.weights[Model::PRIOR] = bounded(saved.prior);
        for (aspect, &start) in model.aspects.iter().zip(&model.starts) {
            let field = aspect.field.map(|place| &saved.fields[place]);
            let (owner, weights) =
                field.map_or(("whole_row", &saved.whole_row), |it| (&it.name, &it.weights));
            for (place, name) in (start..).zip(weight_names(aspect)) {
                let weight = weights.get(aspect.view.name()).and_then(|weights| weights[name].as_f64());
                model.weights[place] = weight.map(bounded).ok_or_else(|| {
                    format!(
                        "the model has no number for {name:?} in the {} of {owner:?}; save it again",
                        aspect.view.name()
                    )
                })?;
            }
        }
        Ok(model)
    }
}

fn round(weight: f32) -> f64 {
    (f64::from(weight) * 100.0).round() / 100.0 + 0.0
}

fn weight_names(aspect: &Aspect) -> impl Iterator<Item = &'static str> {
    aspect.scale.levels().iter().copied().chain(aspect.is_likeness_of_field().then_some("rarity"))
}

#[derive(Serialize, Deserialize)]
struct Saved {
    simidx_model: u32,
    prior: f64,
    fields: Vec<SavedField>,
    whole_row: Map<String, Value>,
}

#[derive(Serialize, Deserialize)]
struct SavedField {
    name: String,
    kind: Kind,
    /// By aspect, and then by level.
    weights: Map<String, Value>,
}
