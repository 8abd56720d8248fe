//! The columns that `fields` names, and their values.

use std::borrow::Cow;

use super::source::{RowSource, SourceRow};
use crate::compare::fields::Kind;
use crate::error::{Error, Result};
use crate::support::vectors::readable;
use crate::table::input::{list, match_column, match_path};
use crate::table::value::{Form, Path, Typing, append_words, is_missing_word, json};

/// A field, with its column in each table.
pub(super) struct FieldColumns {
    /// `COL` or `LEFT_COL=RIGHT_COL`, as the tables spell them.
    pub name: String,
    pub kind: Option<Kind>,
    /// One for each table.
    pub columns: Vec<SourceColumn>,
}

/// A column of one table, which some of its files may lack.
pub(super) struct SourceColumn {
    /// For each layout, the column's position and the path into its values.
    places: Vec<Option<(usize, Path)>>,
}

impl SourceColumn {
    /// In each layout, the first of the names that it has.
    pub fn find(source: &RowSource, names: &[&str]) -> SourceColumn {
        let place = |columns: &[String]| names.iter().find_map(|name| match_path(columns, name));
        SourceColumn { places: source.layouts.iter().map(|layout| place(&layout.names)).collect() }
    }

    pub fn exists(&self) -> bool {
        self.places.iter().any(Option::is_some)
    }

    /// The value as it was written.
    pub fn written<'r>(&self, row: &'r SourceRow) -> Cow<'r, str> {
        match &self.places[row.layout] {
            Some((column, _)) if form_of(row, *column) == Some(Form::Packed) => {
                readable(&row.whole.fields[*column])
            }
            Some((column, path)) if path.is_empty() => Cow::from(&*row.whole.fields[*column]),
            Some((column, path)) => words_of(&path.follow(&row.whole.fields[*column])).into(),
            None => "".into(),
        }
    }

    /// The value as it is compared. It is empty if it is missing, and a nested value gives its words.
    pub fn compared<'r>(&self, source: &RowSource, row: &'r SourceRow) -> Cow<'r, str> {
        match self.places[row.layout].as_ref().zip(self.whole_value(source, row)) {
            None => "".into(),
            Some(((_, path), _)) if !path.is_empty() => self.written(row),
            Some(((column, _), field))
                if form_of(row, *column).is_some_and(Form::is_literal) && json::is_nested(field) =>
            {
                words_of(&[field]).into()
            }
            Some((_, field)) => without_zero_fraction(field).into(),
        }
    }

    /// The value unless it is missing, with a nested one as it stands. Of those that a path leads to, it is the first.
    pub fn whole_value<'r>(&self, source: &RowSource, row: &'r SourceRow) -> Option<&'r str> {
        let (column, path) = self.places[row.layout].as_ref()?;
        let field = row.whole.fields[*column].trim();
        if !path.is_empty() {
            return path.follow(field).into_iter().find(|&value| value != "null");
        }
        let is_untyped = source.layouts[row.layout].header.typing == Typing::Untyped;
        let is_missing = match form_of(row, *column) {
            Some(Form::Null) => true,
            Some(Form::Literal | Form::ArrowString) => field == "NaN",
            None => is_untyped && is_missing_word(field.as_bytes()),
            Some(_) => false,
        };
        (!is_missing && !field.is_empty()).then_some(field)
    }

    fn covers(&self, layout: usize, column: usize) -> bool {
        self.places[layout].as_ref().is_some_and(|(own, _)| *own == column)
    }
}

fn form_of(row: &SourceRow, column: usize) -> Option<Form> {
    row.whole.notes.iter().find(|note| note.column == column && note.form != Form::Late).map(|note| note.form)
}

fn words_of(values: &[&str]) -> String {
    let mut words = String::new();
    values.iter().for_each(|value| append_words(value, &mut words));
    words.trim().into()
}

/// A column of whole numbers that has a gap becomes one of floats in pandas, so the postcode 60601 comes as `60601.0`.
pub(super) fn without_zero_fraction(value: &str) -> &str {
    let is_whole = |whole: &&str| !whole.is_empty() && whole.bytes().all(|byte| byte.is_ascii_digit());
    value.strip_suffix(".0").filter(is_whole).unwrap_or(value)
}

/// `sources` has one table, or the left and the right one.
pub(super) fn find_fields(written: &[String], sources: &[&RowSource]) -> Result<Vec<FieldColumns>> {
    let (mut fields, mut place_of_all) = (Vec::<FieldColumns>::new(), None);
    for written in written {
        if written == "all" {
            place_of_all.get_or_insert(fields.len());
            continue;
        }
        let field = find_field(written, sources)?;
        if fields.iter().any(|earlier| earlier.name == field.name) {
            return Err(Error::usage(format!("`fields` names {:?} twice; name it once", field.name)));
        }
        fields.push(field);
    }
    if let Some(place) = place_of_all {
        let others = other_columns(&fields, sources);
        fields.splice(place..place, others);
    }
    match sources {
        _ if !fields.is_empty() => Ok(fields),
        [left, right] => Err(Error::usage(format!(
            "the two sides have no column in common but for their ids; pair them as `fields: LEFT_COL=RIGHT_COL`. \
             The left has {}, and the right {}",
            list(&left.columns()),
            list(&right.columns())
        ))),
        _ => Err(Error::input(
            &sources[0].name,
            None,
            "there is no column but the id, so nothing to match rows by",
        )),
    }
}

/// The columns that every table has, and that are neither an id nor in a field that was named.
fn other_columns(named: &[FieldColumns], sources: &[&RowSource]) -> Vec<FieldColumns> {
    let is_free = |name: &str, side: usize| {
        let mut places = sources[side].layouts.iter().enumerate().filter_map(|(position, layout)| {
            let column = match_column(&layout.names, name)?;
            Some(
                layout.id != Some(column)
                    && !named.iter().any(|it| it.columns[side].covers(position, column)),
            )
        });
        places.next() == Some(true) && places.all(|is_free| is_free)
    };
    let names =
        sources[0].columns().into_iter().filter(|name| (0..sources.len()).all(|side| is_free(name, side)));
    let field = |name: String| {
        let columns = sources.iter().map(|source| SourceColumn::find(source, &[&name])).collect();
        FieldColumns { name, kind: None, columns }
    };
    names.map(field).collect()
}

/// The name of a column may have `:` and `=` in it, so each is a separator only where the whole is no column.
fn find_field(written: &str, sources: &[&RowSource]) -> Result<FieldColumns> {
    let as_it_stands = find_columns(written, sources);
    match written.rsplit_once(':') {
        Some((columns, kind)) if as_it_stands.is_err() => {
            let field = find_columns(columns, sources)?;
            let kind = kind.parse().map_err(|error| Error::usage(format!("in `fields`, {error}")))?;
            Ok(FieldColumns { kind: Some(kind), ..field })
        }
        _ => as_it_stands,
    }
}

fn find_columns(written: &str, sources: &[&RowSource]) -> Result<FieldColumns> {
    let (left, right) = (sources[0], sources[sources.len() - 1]);
    let names = match written.split_once('=') {
        Some((ours, theirs)) if !SourceColumn::find(left, &[written]).exists() => [ours, theirs],
        _ => [written; 2],
    };
    let [ours, theirs] = [spelling(left, names[0])?, spelling(right, names[1])?];
    let columns = match sources {
        [only]
            if ours != theirs
                && only.layouts.iter().any(|it| it.names.contains(&ours) && it.names.contains(&theirs)) =>
        {
            return Err(Error::usage(format!(
                "{written:?} of `fields` names one column as two tables spell it, but {} has both; name each on its own",
                only.name
            )));
        }
        [only] => vec![SourceColumn::find(only, &names)],
        _ => vec![SourceColumn::find(left, &names[..1]), SourceColumn::find(right, &names[1..])],
    };
    let name = if ours.to_lowercase() == theirs.to_lowercase() { ours } else { format!("{ours}={theirs}") };
    Ok(FieldColumns { name, kind: None, columns })
}

/// The table's own spelling of a column's name. A path stays as it is.
fn spelling(source: &RowSource, name: &str) -> Result<String> {
    let mut columns = source.columns();
    match (match_column(&columns, name), match_path(&columns, name)) {
        (Some(column), _) => Ok(columns.swap_remove(column)),
        (None, Some(_)) => Ok(name.into()),
        (None, None) => Err(no_such_column(source, name, "`fields`")),
    }
}

pub(super) fn no_such_column(source: &RowSource, name: &str, option: &str) -> Error {
    let problem =
        format!("there is no column {name:?} for {option}; the columns are {}", list(&source.columns()));
    Error::input(&source.name, None, problem)
}
