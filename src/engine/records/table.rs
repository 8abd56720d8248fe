//! The rows as records, and the comparison of two records.
//!
//! A record is the rows that have the same values in every field, so copies cost nothing. Records are numbered in the
//! order of their values, so the order of the rows does not matter.

use std::collections::{BTreeMap, BTreeSet};

use rayon::prelude::*;

use super::aspects::{Aspect, Outcome, aspects};
use super::task::{Row, Rules, Task};
use crate::compare::fields::{
    CODE_WITHIN, Kind, Scale, TokenSets, ValueId, Values, mix, runs_of_digits, windows,
};
use crate::error::Result;
use crate::support::context::Context;

pub(super) type Record = u32;

pub(super) struct TableField {
    pub values: Values,
    /// For each value, see [`Outcome::rarity`].
    rarities: Vec<f32>,
    /// The share of the other records that have the same value as a usual one.
    pub usual_share: f32,
    /// Each value's windows of characters, if the field is a text.
    windows: Option<TokenSets>,
}

pub(super) struct Table<'a> {
    pub fields: Vec<TableField>,
    pub aspects: Vec<Aspect>,
    /// The number of rows of the left table, if there are two.
    pub left_rows: Option<Row>,
    /// Whether a right record is expected to match several left ones, as a customer does its orders.
    pub is_many_to_one: bool,
    pub rules: Option<Rules<'a>>,
    /// By the two records, the lower first.
    pub verdicts: BTreeMap<(Record, Record), bool>,
    judged: BTreeSet<Row>,
    has_text: bool,
    record_of_row: Vec<Record>,
    /// The rows of each record in turn, and where each record's start.
    rows: Vec<Row>,
    starts: Vec<u32>,
    /// The values of each record in turn.
    cells: Vec<ValueId>,
    row_windows: TokenSets,
    row_numbers: TokenSets,
}

impl<'a> Table<'a> {
    /// `kinds` has one for each field of the task.
    pub fn new(
        task: &Task<'a>,
        kinds: &[Kind],
        left_rows: Option<Row>,
        context: &Context,
    ) -> Result<Table<'a>> {
        context.stage("reading fields", task.fields.len() as u64);
        let (mut values, mut columns) = (Vec::new(), Vec::new());
        for (field, &kind) in task.fields.iter().zip(kinds) {
            let second_table = left_rows.map_or(field.values.len(), |rows| rows as usize);
            let (distinct, column) = match &field.vectors {
                Some(vectors) => Values::of_vectors(vectors),
                None => Values::read(&field.values, kind, second_table),
            };
            values.push(distinct);
            columns.push(column);
            context.advance(1)?;
        }
        let judged = BTreeSet::from_iter(task.verdicts.iter().flat_map(|verdict| [verdict.a, verdict.b]));
        let (rows, starts) = group_copies(&columns, task, &judged, left_rows);
        let mut record_of_row = vec![0; rows.len()];
        let mut cells = Vec::with_capacity(starts.len() * columns.len());
        for (record, ends) in (0..).zip(starts.windows(2)) {
            let copies = &rows[ends[0] as usize..ends[1] as usize];
            copies.iter().for_each(|&row| record_of_row[row as usize] = record);
            cells.extend(columns.iter().map(|column| column[copies[0] as usize]));
        }
        drop(columns);

        let width = values.len();
        let field = |(place, values)| TableField::new(values, cells.iter().skip(place).step_by(width));
        let fields: Vec<TableField> = values.into_iter().enumerate().map(field).collect();
        let of_whole_rows = |tokenize: fn(Kind, &str, &mut Vec<u64>)| {
            TokenSets::new(starts.len() - 1, |record, hashes| {
                for (field, &id) in fields.iter().zip(&cells[record * width..]) {
                    tokenize(field.values.kind, field.values.text(id), hashes);
                }
            })
        };
        let row_windows = of_whole_rows(|_, text, hashes| windows(text, 3, hashes));
        let row_numbers = of_whole_rows(|kind, text, hashes| {
            if matches!(kind, Kind::Text | Kind::Code) {
                runs_of_digits(text, hashes);
            }
        });
        let mut verdicts = BTreeMap::new();
        for verdict in task.verdicts.iter().filter(|verdict| verdict.a != verdict.b) {
            let [a, b] = [verdict.a, verdict.b].map(|row| record_of_row[row as usize]);
            *verdicts.entry((a.min(b), a.max(b))).or_default() |= verdict.is_match;
        }
        Ok(Table {
            aspects: aspects(fields.iter().map(|field| field.values.kind)),
            has_text: fields.iter().any(|field| field.values.kind == Kind::Text),
            is_many_to_one: false,
            rules: task.rules,
            fields,
            left_rows,
            verdicts,
            judged,
            record_of_row,
            rows,
            starts,
            cells,
            row_windows,
            row_numbers,
        })
    }

    pub fn row_count(&self) -> usize {
        self.rows.len()
    }

    pub fn record_of(&self, row: Row) -> Record {
        self.record_of_row[row as usize]
    }

    /// How many records the left table has, and how many the right. One table alone is a left one.
    pub fn sides(&self) -> [usize; 2] {
        let right = (0..self.records() as Record).filter(|&record| self.is_right(record)).count();
        [self.records() - right, right]
    }

    pub fn records(&self) -> usize {
        self.starts.len() - 1
    }

    /// In their order.
    pub fn rows(&self, record: Record) -> &[Row] {
        &self.rows[self.starts[record as usize] as usize..self.starts[record as usize + 1] as usize]
    }

    pub fn cells(&self, record: Record) -> &[ValueId] {
        &self.cells[record as usize * self.fields.len()..][..self.fields.len()]
    }

    /// A number for random choices about the record. It follows from its values, so a verdict does not change it.
    pub fn seed(&self, record: Record) -> u64 {
        mix(self
            .cells(record)
            .iter()
            .fold(0, |seed: u64, &id| seed.wrapping_mul(0x100_0000_01b3) ^ u64::from(id)))
    }

    pub fn is_right(&self, record: Record) -> bool {
        self.left_rows.is_some_and(|left_rows| self.rows(record)[0] >= left_rows)
    }

    /// Whether the record has one match at most, but for that one's duplicates.
    pub fn is_exclusive(&self, record: Record) -> bool {
        !(self.is_many_to_one && self.is_right(record))
    }

    pub fn allows(&self, a: Record, b: Record) -> bool {
        self.rules.is_none_or(|rules| {
            let (a, b) = (self.rows(a)[0], self.rows(b)[0]);
            (rules.allows)(a.min(b), a.max(b))
        })
    }

    pub fn group(&self, record: Record) -> Option<u32> {
        self.rules?.groups.get(self.rows(record)[0] as usize).copied()
    }

    pub fn class(&self, record: Record) -> u32 {
        self.rules.map_or(0, |rules| rules.classes[self.rows(record)[0] as usize])
    }

    pub fn class_without_across(&self, record: Record) -> u32 {
        let class = self.rules.and_then(|it| it.classes_without_across.get(self.rows(record)[0] as usize));
        class.copied().unwrap_or_else(|| self.class(record))
    }

    pub fn across(&self, record: Record) -> Option<u32> {
        self.rules?.across.get(self.rows(record)[0] as usize).copied().filter(|&value| value != 0)
    }

    pub fn verdict(&self, a: Record, b: Record) -> Option<bool> {
        self.verdicts.get(&(a.min(b), a.max(b))).copied()
    }

    pub fn is_judged(&self, record: Record) -> bool {
        self.judged.contains(&self.rows(record)[0])
    }

    /// Whether the rules and the verdicts allow it.
    pub fn may_match(&self, a: Record, b: Record) -> bool {
        self.verdict(a, b).unwrap_or_else(|| self.allows(a, b))
    }

    pub fn outcomes(&self, a: Record, b: Record) -> Vec<Outcome> {
        let mut outcomes = vec![Outcome::MISSING; self.aspects.len()];
        self.compare(a, b, &mut outcomes);
        outcomes
    }

    /// Writes the outcome of each aspect.
    pub fn compare(&self, a: Record, b: Record, outcomes: &mut [Outcome]) {
        let mut outcomes = outcomes.iter_mut();
        let mut add = |outcome| *outcomes.next().expect("a place for each aspect") = outcome;
        for (field, (&x, &y)) in self.fields.iter().zip(self.cells(a).iter().zip(self.cells(b))) {
            if let Some(windows) = &field.windows {
                let overlap = windows.overlap(x as usize, y as usize);
                add(field.outcome(x, y, overlap.map(|overlap| Scale::of_share(overlap.cosine))));
                add(Outcome::of_share(overlap.map(|overlap| overlap.containment)));
                continue;
            }
            let level = field.values.level(x, y);
            // A model number is often in the other row's title, and not in its own field.
            let is_elsewhere = self.has_text
                && field.values.kind == Kind::Code
                && level.unwrap_or(0) == 0
                && (self.mentions(b, field.values.text(x)) || self.mentions(a, field.values.text(y)));
            add(if is_elsewhere { Outcome::new(CODE_WITHIN, 0.0) } else { field.outcome(x, y, level) });
        }
        let overlap = self.row_windows.overlap(a as usize, b as usize);
        add(Outcome::of_share(overlap.map(|overlap| overlap.cosine)));
        add(Outcome::of_share(overlap.map(|overlap| overlap.containment)));
        add(Outcome::of_share(self.row_numbers.overlap(a as usize, b as usize).map(|it| it.containment)));
    }

    /// How alike two records are by the first field in which both have a vector.
    pub fn share_by_vectors(&self, a: Record, b: Record) -> Option<f32> {
        self.fields.iter().zip(self.cells(a).iter().zip(self.cells(b))).find_map(|(field, (&x, &y))| {
            let vectors = field.values.vectors.as_ref().filter(|_| ![x, y].contains(&Values::MISSING))?;
            Some(vectors.as_share(vectors.cosine(x, y)))
        })
    }

    fn mentions(&self, record: Record, code: &str) -> bool {
        code.len() >= 5 && self.row_windows.has_windows_of(record as usize, code)
    }
}

/// Sorts the rows by their values, and says where each record starts. A row that has a verdict is a record alone.
fn group_copies(
    columns: &[Vec<ValueId>],
    task: &Task,
    judged: &BTreeSet<Row>,
    left_rows: Option<Row>,
) -> (Vec<Row>, Vec<u32>) {
    let key = |row: Row| {
        let is_right = left_rows.is_some_and(|left_rows| row >= left_rows);
        let class = task.rules.map_or(0, |rules| rules.classes[row as usize]);
        columns.iter().map(move |column| column[row as usize]).chain([is_right.into(), class])
    };
    let mut rows = Vec::from_iter(0..columns.first().map_or(0, Vec::len) as Row);
    rows.par_sort_unstable_by(|&a, &b| key(a).cmp(key(b)).then(a.cmp(&b)));
    let are_copies = |&a: &Row, &b: &Row| {
        key(a).eq(key(b))
            && !judged.contains(&a)
            && !judged.contains(&b)
            && (left_rows.is_some() || task.rules.is_none_or(|rules| (rules.allows)(a, b)))
    };
    let mut starts = vec![0];
    for copies in rows.chunk_by(are_copies) {
        starts.push(starts[starts.len() - 1] + copies.len() as u32);
    }
    (rows, starts)
}

impl TableField {
    fn new<'c>(values: Values, cells: impl Iterator<Item = &'c ValueId>) -> TableField {
        let mut counts = vec![0u32; values.len()];
        cells.filter(|&&id| id != Values::MISSING).for_each(|&id| counts[id as usize] += 1);
        let present = counts.iter().sum::<u32>().max(1) as f32;
        let commonness = |count: u32| libm::logf(count.max(2) as f32 - 1.0);
        let usual = counts.iter().map(|&count| count as f32 * commonness(count)).sum::<f32>() / present;
        let rarities = counts.iter().map(|&count| usual - commonness(count)).collect();
        let windows = (values.kind == Kind::Text).then(|| {
            TokenSets::new(values.len(), |id, hashes| windows(values.text(id as ValueId), 3, hashes))
        });
        // In a handful of rows every shared value looks common, so it is as if there were some more that lack it.
        let usual_share = libm::expf(usual) / (present + 50.0);
        TableField { values, rarities, usual_share, windows }
    }

    fn outcome(&self, a: ValueId, b: ValueId, level: Option<u8>) -> Outcome {
        level.map_or(Outcome::MISSING, |level| {
            // Values that are nearly equal share the rarity of the commoner one, in part.
            let nearness =
                (2.0 * f32::from(level) / f32::from(Scale::of(self.values.kind).top()) - 1.0).max(0.0);
            Outcome::new(level, nearness * self.rarities[a as usize].min(self.rarities[b as usize]))
        })
    }
}
