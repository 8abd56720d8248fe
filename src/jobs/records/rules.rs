//! Which pairs of rows the rules allow.

use std::hash::Hash;

use foldhash::HashMap;

use super::fields::no_such_column;
use super::source::{RowSource, SourceRow};
use crate::compare::fields::Kind;
use crate::engine::records::{Field, Row};
use crate::engine::{self, Label, RowLabels, Rules, Search, SeenValues, Side, numbers_in};
use crate::error::Result;
use crate::table::input::match_column;

/// Gathers the labels of each row as it is read.
pub(super) struct RuleReader {
    rules: Rules,
    sides: &'static [Side],
    seen: Vec<SeenValues>,
    classes: RuleClasses,
    numbers: HashMap<Vec<Label>, u32>,
}

/// The rows, in classes whose values are the same for every rule.
#[derive(Default)]
pub(super) struct RuleClasses {
    pub of_rows: Vec<u32>,
    /// For each row, a number for its values of `within`.
    pub groups: Vec<u32>,
    /// For each row, a number for its value of `across`, or 0 if it has none. Empty if no row has one.
    pub across: Vec<u32>,
    /// For each row, its class by the other rules. Empty likewise.
    pub without_across: Vec<u32>,
    labels: Vec<RowLabels>,
}

impl RuleReader {
    pub fn new(search: &Search, sources: &[&RowSource]) -> Result<RuleReader> {
        let (left, right) = (sources.get(1).map(|_| sources[0]), sources[sources.len() - 1]);
        // The numbers are those of each field, which are known only when all the rows have been read.
        let search = Search { same_numbers: false, ..search.clone() };
        let rules = Rules::new(&search, left.map(RowSource::headers).as_deref(), &right.headers())?;
        if let Some(left) = left
            && let Some((name, option)) =
                rules.left_columns().find(|it| match_column(&left.columns(), it.0).is_none())
        {
            return Err(no_such_column(left, name, option));
        }
        let sides: &[Side] = if left.is_some() { &[Side::Left, Side::Right] } else { &[Side::Right] };
        let seen = vec![SeenValues::default(); sides.len()];
        Ok(RuleReader { rules, sides, seen, classes: RuleClasses::default(), numbers: HashMap::default() })
    }

    pub fn add(&mut self, table: usize, source: &RowSource, row: SourceRow) {
        let header = &source.layouts[row.layout].header;
        let row = engine::Row { header, whole: row.whole, text: "", source: row.file, line: row.line };
        let labels = self.rules.labels(&row, self.sides[table]);
        self.seen[table].add(&labels);
        self.classes.push(labels, &mut self.numbers);
    }

    /// Also returns a warning for each rule whose values never meet.
    pub fn finish(mut self) -> (RuleClasses, Vec<String>) {
        self.sides.iter().zip(self.seen).for_each(|(&side, seen)| self.rules.remember(side, seen));
        self.classes.groups = self.classes.number_by(|row| row.labels.within);
        self.classes.number_across();
        (self.classes, self.rules.warnings())
    }
}

impl RuleClasses {
    fn push(&mut self, labels: RowLabels, numbers: &mut HashMap<Vec<Label>, u32>) {
        let key = [&[labels.labels.within, labels.labels.across][..], &labels.optional].concat();
        let class = *numbers.entry(key).or_insert_with(|| {
            self.labels.push(labels);
            self.labels.len() as u32 - 1
        });
        self.of_rows.push(class);
    }

    /// For each row, a number from 0 that it shares with the rows of an equal key.
    fn number_by<'a, Key: Eq + Hash>(&'a self, key: impl Fn(&'a RowLabels) -> Key) -> Vec<u32> {
        let mut numbers = HashMap::default();
        let number = |&class: &u32| {
            let next = numbers.len() as u32;
            *numbers.entry(key(&self.labels[class as usize])).or_insert(next)
        };
        self.of_rows.iter().map(number).collect()
    }

    fn number_across(&mut self) {
        let has_value = |row: &RowLabels| row.labels.across != Label::ANY;
        if self.labels.iter().any(has_value) {
            let numbers = self.number_by(|row| row.labels.across).into_iter().zip(&self.of_rows);
            let across = numbers
                .map(|(number, &class)| if has_value(&self.labels[class as usize]) { number + 1 } else { 0 });
            self.across = across.collect();
            self.without_across = self.number_by(|row| (row.labels.within, &row.optional));
        }
    }

    /// Adds the rule that two values of a field have the same numbers in them. It is not for fields that are numbers,
    /// dates or vectors, which may be near, and a missing value says nothing.
    pub fn with_same_numbers(self, fields: &[Field], kinds: &[Kind]) -> RuleClasses {
        let checked = fields
            .iter()
            .zip(kinds)
            .filter(|(_, kind)| !matches!(kind, Kind::Number | Kind::Date | Kind::Vector));
        let label = |value: &str| match value {
            "" => Label::ANY,
            _ => Label::of_labels(&[Label::of(numbers_in(value))]),
        };
        let mut classes = RuleClasses { groups: self.groups, ..RuleClasses::default() };
        let mut numbers = HashMap::default();
        for (row, &class) in self.of_rows.iter().enumerate() {
            let mut labels = self.labels[class as usize].clone();
            labels.optional.extend(checked.clone().map(|(field, _)| label(field.values.get(row))));
            classes.push(labels, &mut numbers);
        }
        classes.number_across();
        classes
    }

    pub fn allow(&self, a: Row, b: Row) -> bool {
        let [ours, theirs] = [a, b].map(|row| &self.labels[self.of_rows[row as usize] as usize]);
        ours.may_pair(theirs.labels, &theirs.optional)
    }
}
