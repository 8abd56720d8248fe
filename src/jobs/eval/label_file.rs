//! A file of labelled pairs, as it was published: any table, with or without a header.

use std::path::Path;

use crate::error::{Error, Result};
use crate::support::spill::Scratch;
use crate::table::input::{Dialect, Piece, Source};

/// A longer field is a text that came along, and no id.
const LONGEST_ID: usize = 1024;

pub(crate) struct LabelFile {
    pub name: String,
    /// The names that a format such as Parquet gives its columns. In CSV, any header is the first row.
    pub names: Option<Vec<String>>,
    pub rows: Vec<LabelRow>,
    pub width: usize,
    /// Lines above the table that are no rows of it, such as comments.
    pub title_lines: u64,
}

pub(crate) struct LabelRow {
    pub line: u64,
    fields: Vec<String>,
}

impl LabelRow {
    pub fn field(&self, column: usize) -> &str {
        self.fields.get(column).map_or("", String::as_str)
    }

    /// Each field, as it is and as it may have been meant.
    pub fn possible_ids(&self) -> impl Iterator<Item = &str> {
        self.fields.iter().flat_map(|field| spellings(field))
    }
}

/// Spaces follow commas, and pandas makes floats of a column that has a gap.
pub(crate) fn spellings(id: &str) -> [&str; 3] {
    [id, id.trim(), id.trim().strip_suffix(".0").unwrap_or(id)]
}

impl LabelFile {
    pub fn read(path: &Path, scratch: &Scratch) -> Result<LabelFile> {
        let source = Source::open(path, scratch)?;
        let mut pass = source.rows(&Dialect { no_header: true, ..Dialect::default() })?;
        let (name, names, mut rows) = (source.name().to_owned(), pass.header().map(Vec::from), Vec::new());
        let mut title_lines = 0;
        while let Some(piece) = pass.read()? {
            let batch = match piece {
                Piece::Rows(batch) => batch,
                Piece::Bad(_) if rows.is_empty() => {
                    title_lines += 1;
                    continue;
                }
                Piece::Bad(row) => return Err(Error::input(&name, Some(row.line), row.problem)),
            };
            for row in 0..batch.len() {
                let fields = match batch.width() {
                    1 => Vec::from_iter(batch.field(row, 0).split_whitespace()),
                    width => Vec::from_iter((0..width).map(|column| batch.field(row, column))),
                };
                let fields = fields
                    .into_iter()
                    .map(|it| if it.len() <= LONGEST_ID { it.into() } else { String::new() });
                rows.push(LabelRow { line: batch.line(row), fields: fields.collect() });
            }
        }
        // Spreadsheets leave empty columns at the end.
        let used = |row: &LabelRow| {
            row.fields.iter().rposition(|field| !field.is_empty()).map_or(0, |last| last + 1)
        };
        let width = rows.iter().map(used).max().unwrap_or(0);
        if width < 2 {
            return Err(Error::input(
                &name,
                None,
                "it has no two columns; give two ids a row, and if you like a label, 1 or 0",
            ));
        }
        Ok(LabelFile { name, names, rows, width, title_lines })
    }

    /// Rows that are spread over the file, to tell its columns by.
    pub fn sample(&self) -> impl Iterator<Item = &LabelRow> + Clone {
        self.rows.iter().step_by(self.rows.len().div_ceil(200).max(1))
    }
}
