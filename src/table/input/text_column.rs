//! Takes the text to compare from a field. A missing value gives none, and a nested value gives its strings and numbers.

use std::borrow::Cow;

use super::batch::RowBatch;
use super::rows::InputFormat;
use crate::table::value::{Form, Path, Typing, append_words, is_missing_word, json};

#[derive(Clone, Debug, Default)]
pub(crate) struct TextColumn {
    pub column: usize,
    pub path: Path,
    /// Whether missing and nested values are recognised. An index of analysis 1 takes each field as it is written.
    decodes: bool,
    /// Whether a field without a note is one of CSV that has no quotes.
    is_bare: bool,
    /// Whether a field without a note is a key that its JSON object lacks.
    is_absent: bool,
}

impl TextColumn {
    pub fn whole(column: usize, typing: &Typing, encoded: InputFormat, decodes: bool) -> TextColumn {
        let is_bare = *typing == Typing::Untyped && encoded != InputFormat::Lines;
        TextColumn { column, path: Path::default(), decodes, is_bare, is_absent: *typing == Typing::Json }
    }

    /// Each field as it is.
    pub fn plain(column: usize) -> TextColumn {
        TextColumn { column, ..TextColumn::default() }
    }

    pub fn following(self, path: Path) -> TextColumn {
        TextColumn { path, ..self }
    }

    /// `None` for a missing value. It is borrowed exactly if it is the field itself.
    pub fn read<'a>(&self, batch: &'a RowBatch, row: usize) -> Option<Cow<'a, str>> {
        let field = batch.field(row, self.column);
        let values = match batch.form(row, self.column) {
            _ if !self.path.is_empty() => self.path.follow(field),
            _ if !self.decodes => return Some(field.into()),
            Some(Form::Null) => return None,
            None if self.is_absent => return None,
            None if self.is_bare && is_missing_word(field.as_bytes()) => return None,
            Some(Form::Literal | Form::ArrowString) if field == "NaN" => return None,
            Some(form) if form.is_literal() && json::is_nested(field) => vec![field],
            _ => return Some(field.into()),
        };
        let mut words = String::new();
        values.iter().for_each(|value| append_words(value, &mut words));
        words.drain(..words.len().min(1));
        values.iter().any(|&value| value != "null").then_some(words.into())
    }
}
