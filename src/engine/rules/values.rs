//! When two values of a rule's column are the same.

use std::borrow::Cow;

use arrow_schema::DataType;

use super::numbers::plain_number;
use crate::table::input::match_column;
use crate::table::value::{Form, Header, Typing, WholeRow, is_missing_word};

/// A row as the rules read it.
pub(crate) struct Row<'a> {
    pub header: &'a Header,
    pub whole: WholeRow<'a>,
    /// The text that is compared.
    pub text: &'a str,
    /// The name of its file, and its place there.
    pub source: &'a str,
    pub line: u64,
}

/// The default is the value of a column that a row lacks.
#[derive(Default)]
pub(super) struct RuleValue<'a> {
    /// Equal for values that are the same.
    pub spelling: Cow<'a, str>,
    pub is_present: bool,
}

impl Row<'_> {
    /// The value of a column as it is written, if the row has that column.
    pub fn field(&self, column: &str) -> Option<&str> {
        match_column(&self.header.columns, column).map(|at| &*self.whole.fields[at])
    }

    /// `is_numeric` says that some input has numbers as this column's type, so that the `4.50` of a CSV file is one too.
    pub(super) fn value(&self, column: &str, is_numeric: bool) -> Option<RuleValue<'_>> {
        let column = match_column(&self.header.columns, column)?;
        let field = &*self.whole.fields[column];
        let note = self.whole.notes.iter().find(|note| note.column == column && note.form != Form::Late);
        let is_missing = match note.map(|note| note.form) {
            None => self.header.typing == Typing::Untyped && is_missing_word(field.as_bytes()),
            Some(form) => matches!(form, Form::Literal | Form::ArrowString) && field == "NaN",
        };
        Some(RuleValue {
            spelling: comparable(field, is_numeric || note.is_some_and(|note| note.form.is_literal())),
            is_present: !is_missing && !field.trim().is_empty(),
        })
    }
}

/// A number is compared by its value. Text stays as it is, so `1.10` is not `1.1` and `01427` is not `1427`. The one
/// exception is `2019.0`, which is how pandas writes a column of whole numbers that has a blank in it.
fn comparable(field: &str, is_number: bool) -> Cow<'_, str> {
    let is_whole_float = || field.ends_with(".0");
    (is_number || is_whole_float()).then(|| plain_number(field)).flatten().map_or(field.into(), Cow::from)
}

/// Whether the header has this column, with numbers as its type.
pub(super) fn has_numeric_type(header: &Header, column: &str) -> bool {
    let (Typing::Arrow(fields), Some(column)) = (&header.typing, match_column(&header.columns, column))
    else {
        return false;
    };
    match fields[column].data_type() {
        DataType::Dictionary(_, entries) => entries.is_numeric(),
        other => other.is_numeric(),
    }
}
