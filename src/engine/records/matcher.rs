//! One task's records and model: what scores a pair, and says why.

use super::assignment::looks_many_to_one;
use super::candidates;
use super::comparisons::Comparisons;
use super::field::Field;
use super::learning::{Learnt, learn};
use super::model::Model;
use super::table::{Record, Table};
use super::task::{Linking, Row, Task};
use super::vector_keys::BANDS;
use crate::compare::fields::{Kind, kind_of};
use crate::error::Result;
use crate::support::context::Context;

/// What one field says of a pair, in natural logarithms of the odds: for a match if positive, against if negative.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Evidence<'a> {
    pub field: &'a str,
    pub weight: f32,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct FieldSummary {
    pub name: String,
    pub kind: Kind,
    /// The evidence of two equal values that are neither rare nor common, and of two quite different ones.
    pub agreement: f32,
    pub disagreement: f32,
    /// The rows whose value should be a number or a date and is not, and the first of them. They are compared as text.
    pub misfits: u64,
    pub first_misfit: Option<Row>,
}

/// The kinds that the matching will use: those that are declared, or else the model's, or else the values'.
pub(crate) fn kinds(fields: &[Field], model: Option<&Model>) -> Vec<Kind> {
    let kind = |field: &Field| match field.vectors {
        Some(_) => Kind::Vector,
        None => field.kind.or_else(|| model?.kind_of(&field.name)).unwrap_or_else(|| kind_of(&field.values)),
    };
    fields.iter().map(kind).collect()
}

/// About the most bytes that the matching holds at once, beside the columns themselves.
pub(crate) fn memory_needed(rows: usize, fields: usize, text_bytes: usize) -> usize {
    rows * (250 + 25 * fields) + 3 * text_bytes
}

/// What a vector of this length adds to that, with its keys.
pub(crate) fn memory_of_vector(length: usize) -> usize {
    length * size_of::<f32>() + 12 * BANDS
}

pub(crate) struct Matcher<'a> {
    pub(super) table: Table<'a>,
    learnt: Learnt,
    /// The candidates, and the pairs that have a verdict. Each has its lower record first.
    pub(super) pairs: Vec<(Record, Record)>,
    pub(super) scores: Vec<f32>,
}

impl<'a> Matcher<'a> {
    pub(super) fn new(task: &Task<'a>, linking: Option<Linking>, context: &Context) -> Result<Matcher<'a>> {
        let saved = task.model.map(|model| model.for_fields(task.fields)).transpose()?;
        let kinds = kinds(task.fields, saved.as_ref());
        let mut table = Table::new(task, &kinds, linking.map(|it| it.left_rows as Row), context)?;
        let pairs = candidates::find(&table, context)?;
        context.stage("comparing", pairs.len() as u64);
        let comparisons = Comparisons::new(&table, pairs, context)?;
        table.is_many_to_one =
            linking.is_some_and(|it| !it.one_to_one) && looks_many_to_one(&table, &comparisons);
        let learnt = match saved {
            Some(model) => Learnt { model, had_too_little: false },
            None => {
                let fields = task.fields.iter().map(|field| field.name.clone()).zip(kinds);
                learn(&table, Model::blank(fields.collect()), &comparisons, context)?
            }
        };
        let scores = comparisons.scores(&learnt.model);
        Ok(Matcher { table, learnt, scores, pairs: comparisons.pairs })
    }

    pub(super) fn score(&self, a: Record, b: Record) -> f32 {
        self.model().score(&self.table.outcomes(a, b))
    }

    pub fn model(&self) -> &Model {
        &self.learnt.model
    }

    /// Whether there were so few matches that the weights are mostly a general guess.
    pub fn had_too_little_to_learn(&self) -> bool {
        self.learnt.had_too_little
    }

    /// The evidence of each field that has some, and last that of the `whole row`, which sees across the fields.
    pub fn why(&self, a: Row, b: Row) -> Vec<Evidence<'_>> {
        let model = self.model();
        let outcomes = self.table.outcomes(self.table.record_of(a), self.table.record_of(b));
        let evidence = |field: Option<usize>| {
            let aspects = (0..outcomes.len()).filter(|&aspect| model.aspects[aspect].field == field);
            let weight =
                aspects.filter_map(|aspect| model.weigh(aspect, outcomes[aspect])).reduce(|a, b| a + b)?;
            Some(Evidence { field: field.map_or("whole row", |field| &model.fields[field].0), weight })
        };
        (0..model.fields.len()).map(Some).chain([None]).filter_map(evidence).collect()
    }

    pub fn fields(&self) -> Vec<FieldSummary> {
        let model = self.model();
        let summary = |(place, (name, kind)): (usize, &(String, Kind))| {
            let aspects =
                (0..model.aspects.len()).filter(|&aspect| model.aspects[aspect].field == Some(place));
            let levels = aspects.map(|aspect| model.levels(aspect));
            let values = &self.table.fields[place].values;
            FieldSummary {
                name: name.clone(),
                kind: *kind,
                agreement: levels.clone().map(|levels| model.weights[levels.end - 1]).sum(),
                disagreement: levels.map(|levels| model.weights[levels.start]).sum(),
                misfits: values.misfits,
                first_misfit: values.first_misfit.map(|row| row as Row),
            }
        };
        model.fields.iter().enumerate().map(summary).collect()
    }
}
