//! Which fields hold vectors, and reading those. A vector is kept as numbers, in a third of the memory of its text.

use std::collections::BTreeMap;

use super::fields::FieldColumns;
use super::source::{RowSource, SourceRow};
use crate::compare::fields::Kind;
use crate::error::{Error, Result};
use crate::support::context::Context;
use crate::support::vectors::{check_length, parse};

/// Shorter lists are more often coordinates or colours, whose cosine means nothing.
const SHORTEST: usize = 4;

/// Lists this long are taken for vectors even if one in ten is not like the others, so that such a row is reported.
const PLAINLY_LONG: usize = 32;

/// For each field, the length of its vectors if it has that kind. It takes a pass over the rows.
pub(super) fn vector_lengths(
    sources: &[&RowSource],
    fields: &[FieldColumns],
    context: &Context,
) -> Result<Vec<Option<usize>>> {
    let may_be_vector = |field: &FieldColumns| field.kind.is_none_or(|kind| kind == Kind::Vector);
    // For each field, how many values have each length. Those that are no vectors have the length 0.
    let mut counts = vec![BTreeMap::<usize, usize>::new(); fields.len()];
    for (side, source) in sources.iter().enumerate().filter(|_| fields.iter().any(may_be_vector)) {
        source.for_each_row("surveying", context, |row| {
            for (field, counts) in fields.iter().zip(&mut counts).filter(|(field, _)| may_be_vector(field)) {
                if let Some(value) = field.columns[side].whole_value(source, &row) {
                    // Most values are plainly no vectors, and need no error message made for them.
                    let may_parse = value.starts_with(['[', '(', '{']) || value.contains(':');
                    let vector = may_parse.then(|| parse(value).ok()).flatten();
                    *counts.entry(vector.map_or(0, |vector| vector.len())).or_default() += 1;
                }
            }
            Ok(())
        })?;
    }
    let length = |(field, counts): (&FieldColumns, BTreeMap<usize, usize>)| {
        let total: usize = counts.values().sum();
        let commonest = counts.range(1..).max_by_key(|&(_, count)| count);
        let (&length, &count) = commonest.unwrap_or((&1, &0));
        let is_inferred =
            (length >= SHORTEST && count == total) || (length >= PLAINLY_LONG && 10 * count >= 9 * total);
        (field.kind == Some(Kind::Vector) || is_inferred).then_some(length)
    };
    Ok(fields.iter().zip(counts).map(length).collect())
}

/// A row's vector, which is empty if it is missing.
pub(super) fn read_vector(
    field: &FieldColumns,
    length: usize,
    (side, source): (usize, &RowSource),
    row: &SourceRow,
) -> Result<Vec<f64>> {
    let Some(value) = field.columns[side].whole_value(source, row) else { return Ok(Vec::new()) };
    let vector = parse(value).and_then(|vector| check_length(vector.len(), length).map(|()| vector));
    vector
        .map_err(|problem| Error::input(row.file, Some(row.line), format!("in {:?}, {problem}", field.name)))
}

/// What a review or a page shows of a vector: its first numbers. It is empty for one that says nothing.
pub(super) fn abbreviated(vector: &[f64]) -> String {
    const SHOWN: usize = 3;
    if vector.iter().all(|&number| number == 0.0) {
        return String::new();
    }
    let first = Vec::from_iter(vector.iter().take(SHOWN).map(|number| format!("{number:.4}")));
    format!("[{}{}]", first.join(", "), if vector.len() > SHOWN { ", …" } else { "" })
}
