//! All that matching needs of the rows, in memory. With two tables, the left one's rows come first.

use std::ops::Range;
use std::sync::Arc;

use super::fields::FieldColumns;
use super::rules::{RuleClasses, RuleReader};
use super::show::Shown;
use super::source::RowSource;
use super::vectors::{abbreviated, read_vector, vector_lengths};
use crate::compare::fields::{Column, VectorColumn};
use crate::engine::Search;
use crate::engine::records::{Field, Row, memory_needed, memory_of_vector};
use crate::error::{Error, Result};
use crate::jobs::ingest::IngestReport;
use crate::support::budget;
use crate::support::context::Context;
use crate::support::wording::{Thousands, counted, listed};

/// At most, for a row whose values of the rules are like no other's.
const RULE_BYTES: usize = 200;

pub(super) struct Table {
    pub ids: Column,
    pub fields: Vec<Field>,
    pub shown: Vec<Shown>,
    pub rules: Option<RuleClasses>,
    /// The rows of each source.
    pub sides: Vec<Range<Row>>,
    /// How many malformed rows were skipped.
    pub rejected: u64,
    pub notes: Vec<String>,
}

/// The size of the rows so far.
#[derive(Default)]
struct Size {
    rows: usize,
    /// The text of the fields.
    field_bytes: usize,
    vector_bytes: usize,
    /// The ids, and what the rules and `show` keep.
    other_bytes: usize,
}

impl Size {
    fn memory_needed(&self, fields: usize) -> usize {
        let held = self.field_bytes
            + self.vector_bytes
            + self.other_bytes
            + self.rows * (fields + 1) * size_of::<usize>();
        held + memory_needed(self.rows, fields, self.field_bytes)
    }
}

impl Table {
    pub fn read(
        sources: &[&RowSource],
        columns: &[FieldColumns],
        mut shown: Vec<Shown>,
        search: &Search,
        context: &Context,
    ) -> Result<Table> {
        let mut rules = search.has_rules().then(|| RuleReader::new(search, sources)).transpose()?;
        let empty = |it: &FieldColumns| Field {
            name: it.name.clone(),
            kind: it.kind,
            values: Column::default(),
            vectors: None,
        };
        let lengths = vector_lengths(sources, columns, context)?;
        let mut vectors = Vec::from_iter(lengths.iter().map(|length| length.map(VectorColumn::new)));
        let vector_bytes: usize = lengths.into_iter().flatten().map(memory_of_vector).sum();
        let (mut ids, mut fields) = (Column::default(), Vec::from_iter(columns.iter().map(empty)));
        let (mut size, mut sides, mut rejected, mut notes) = (Size::default(), Vec::new(), 0, Vec::new());
        let fits = |size: &Size| {
            size.memory_needed(columns.len()) <= context.budget(budget::RECORDS)
                && size.rows < Row::MAX as usize
        };

        for (side, source) in sources.iter().enumerate() {
            let first = ids.len() as Row;
            let report = source.for_each_row("reading", context, |row| {
                // Rows that no longer fit are still measured, so that the error can say how much all of them need.
                let is_kept = fits(&size);
                size.vector_bytes += vector_bytes;
                for ((field, columns), vectors) in fields.iter_mut().zip(columns).zip(&mut vectors) {
                    let value = match vectors {
                        Some(vectors) => {
                            let vector = read_vector(columns, vectors.length, (side, source), &row)?;
                            if is_kept {
                                vectors.push(&vector);
                            }
                            abbreviated(&vector).into()
                        }
                        None => columns.columns[side].compared(source, &row),
                    };
                    size.field_bytes += value.len();
                    if is_kept {
                        field.values.push(&value);
                    }
                }
                if is_kept {
                    ids.push(&row.id);
                    size.other_bytes += row.id.len() + if rules.is_some() { RULE_BYTES } else { 0 };
                    size.other_bytes += shown.iter_mut().map(|shown| shown.add(side, &row)).sum::<usize>();
                    if let Some(rules) = &mut rules {
                        rules.add(side, source, row);
                    }
                } else {
                    size.other_bytes += size.other_bytes / size.rows.max(1);
                }
                size.rows += 1;
                Ok(())
            })?;
            sides.push(first..ids.len() as Row);
            rejected += report.rejected;
            notes.extend(account_for(source, report));
        }
        if !fits(&size) {
            return Err(too_large(&size, columns.len(), context));
        }
        fields.iter_mut().zip(vectors).for_each(|(field, vectors)| field.vectors = vectors.map(Arc::new));
        let (rules, warnings) = rules.map(RuleReader::finish).unzip();
        notes.extend(warnings.into_iter().flatten());
        Ok(Table { ids, fields, shown, rules, sides, rejected, notes })
    }

    pub fn rows(&self) -> usize {
        self.ids.len()
    }

    pub fn id(&self, row: Row) -> &str {
        self.ids.get(row as usize)
    }

    /// The position of the source that a row is from.
    pub fn side_of(&self, row: Row) -> usize {
        usize::from(row >= self.sides[0].end)
    }
}

/// What was inferred of a source, and what became of any rows that were not taken.
fn account_for(source: &RowSource, report: IngestReport) -> Vec<String> {
    let others = listed(&[
        (report.unsampled, "not in the sample"),
        (report.rejected, "rejected as malformed"),
        (report.empty, "empty"),
    ]);
    let (rows, taken) = (counted(report.rows(), "row"), Thousands(report.added));
    let account =
        (!others.is_empty()).then(|| format!("{}: read {rows}: {taken} taken{others}", source.name));
    report.notes.into_iter().chain(account).collect()
}

fn too_large(size: &Size, fields: usize, context: &Context) -> Error {
    let rows = counted(size.rows as u64, "row");
    if size.rows >= Row::MAX as usize {
        return Error::usage(format!("{rows} are too many to match by field; split the table"));
    }
    let least = size.memory_needed(fields);
    let suffices = |mebibytes: &usize| {
        Context { memory: mebibytes << 20, ..context.clone() }.budget(budget::RECORDS) >= least
    };
    let needed = ((least >> 20).next_multiple_of(64)..).step_by(64).find(suffices).unwrap_or(usize::MAX);
    Error::usage(format!(
        "matching by field holds its rows in memory, and {rows} of {} need about {needed} MiB where {} MiB are allowed; \
         give `memory: {needed}M`, name fewer `fields`, or split the table by a column that matches agree in",
        counted(fields as u64, "field"),
        context.memory >> 20
    ))
}
