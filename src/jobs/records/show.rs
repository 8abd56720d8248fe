//! The columns that `show` adds to a result.

use std::borrow::Cow;

use super::fields::SourceColumn;
use super::source::{RowSource, SourceRow};
use crate::compare::fields::Column as Values;
use crate::engine::records::{Field, Matcher, Row};
use crate::error::{Error, Result};
use crate::table::input::list;
use crate::table::output::{Cell, Column, Kind};

pub(super) struct Shown {
    name: String,
    what: What,
    is_id: bool,
    /// For each row, unless the fields give it.
    values: Values,
}

enum What {
    Why,
    /// The values of all the fields.
    Text,
    Source,
    /// One for each table.
    Column(Vec<SourceColumn>),
}

impl Shown {
    pub fn find_all(names: &[String], sources: &[&RowSource]) -> Result<Vec<Shown>> {
        let mut shown = Vec::<Shown>::new();
        for name in names {
            let columns = Vec::from_iter(sources.iter().map(|source| SourceColumn::find(source, &[name])));
            let what = match name.as_str() {
                _ if shown.iter().any(|earlier| earlier.name == *name) => continue,
                "why" => What::Why,
                _ if columns.iter().any(SourceColumn::exists) => What::Column(columns),
                "text" => What::Text,
                "source" => What::Source,
                _ => {
                    let columns = Vec::from_iter(sources.iter().map(|source| list(&source.columns())));
                    return Err(Error::usage(format!(
                        "`show` cannot be {name:?}; use why, text, source, or a column: {}",
                        columns.join("; or on the right, ")
                    )));
                }
            };
            let is_id =
                sources.iter().any(|it| it.id_column().is_some_and(|id| id.eq_ignore_ascii_case(name)));
            shown.push(Shown { name: name.clone(), what, is_id, values: Values::default() });
        }
        Ok(shown)
    }

    /// Keeps what it will show of the next row, and returns its size.
    pub fn add(&mut self, table: usize, row: &SourceRow) -> usize {
        let value = match &self.what {
            What::Why | What::Text => return 0,
            What::Source => row.file.into(),
            What::Column(columns) => columns[table].written(row),
        };
        self.values.push(&value);
        value.len() + size_of::<usize>()
    }

    /// Whether it shows something that the id and the fields do not.
    pub fn adds_to(&self, fields: &[Field]) -> bool {
        let is_field = fields.iter().any(|field| field.name.eq_ignore_ascii_case(&self.name));
        matches!(self.what, What::Source | What::Column(_)) && !self.is_id && !is_field
    }

    /// What is shown of a row gets a column for each suffix.
    pub fn columns(&self, suffixes: &[&str]) -> Vec<Column> {
        let suffixes = if matches!(self.what, What::Why) { &[""] } else { suffixes };
        suffixes.iter().map(|suffix| Column::new(format!("{}{suffix}", self.name), Kind::Text)).collect()
    }

    /// Appends a cell for each of `rows`, or else the one that explains `pair`.
    pub fn append_cells<'a>(
        &'a self,
        rows: &[Option<Row>],
        pair: Option<(Row, Row)>,
        (fields, matcher): (&[Field], &Matcher),
        cells: &mut Vec<Cell<'a>>,
    ) {
        let value = |row: Row| match self.what {
            What::Text => Cow::from(text_of(fields, row)),
            _ => self.values.get(row as usize).into(),
        };
        match self.what {
            What::Why => {
                cells.push(pair.map_or(Cell::Missing, |(a, b)| Cell::Text(why(matcher, a, b).into())))
            }
            _ => cells.extend(rows.iter().map(|row| row.map(value).map_or(Cell::Missing, Cell::Text))),
        }
    }
}

/// The values of a row's fields, as one text.
pub(super) fn text_of(fields: &[Field], row: Row) -> String {
    let values = fields.iter().map(|field| field.values.get(row as usize));
    Vec::from_iter(values.filter(|value| !value.is_empty())).join(" | ")
}

/// Such as `name +9.1, zip +3.0, phone -2.2`.
pub(super) fn why(matcher: &Matcher, a: Row, b: Row) -> String {
    Vec::from_iter(matcher.why(a, b).iter().map(|it| format!("{} {:+.1}", it.field, it.weight))).join(", ")
}
