//! A file of labels, as it was published: any table, with or without a header.

use foldhash::{HashMap, HashSet};

use crate::error::{Error, Result};
use crate::support::spill::Scratch;
use crate::table::input::{Data, Dialect, ReadItem, Source};

/// What the columns hold is told from about this many rows.
const SAMPLE_ROWS: usize = 200;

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
pub(super) fn spellings(id: &str) -> [&str; 3] {
    [id, id.trim(), id.trim().strip_suffix(".0").unwrap_or(id)]
}

/// `None` for a row that has no entity. Clustering libraries write -1 for those.
pub(super) fn entity_label(field: &str) -> Option<&str> {
    let label = field.trim().strip_suffix(".0").unwrap_or(field.trim());
    let is_missing = ["", "-1", "NA", "N/A", "#N/A", "NaN", "NULL", "None", "\\N"]
        .iter()
        .any(|it| it.eq_ignore_ascii_case(label));
    (!is_missing).then_some(label)
}

/// `None` if the field is no verdict on a pair.
pub(crate) fn says_match(field: &str) -> Option<bool> {
    match field.trim().to_lowercase().as_str() {
        "true" | "yes" | "y" | "match" => Some(true),
        "false" | "no" | "n" | "non-match" | "distinct" => Some(false),
        number => {
            number.parse().ok().filter(|label| [0.0, 1.0].contains(label)).map(|label: f64| label == 1.0)
        }
    }
}

impl LabelFile {
    pub fn read(data: Data, scratch: &Scratch) -> Result<LabelFile> {
        let name = data.paths().first().map_or("the table of labels".into(), |it| it.display().to_string());
        let mut file = LabelFile { name, names: None, rows: Vec::new(), width: 0, title_lines: 0 };
        let dialect = Dialect { no_header: true, ..Dialect::default() };
        data.open(&dialect, scratch)?.iter().try_for_each(|source| file.append(source, &dialect))?;
        // Spreadsheets leave empty columns at the end.
        let used = |row: &LabelRow| {
            row.fields.iter().rposition(|field| !field.is_empty()).map_or(0, |last| last + 1)
        };
        file.width = file.rows.iter().map(used).max().unwrap_or(0);
        if file.width < 2 {
            let problem =
                "it has no two columns; give the two ids of a match in each row, or an id and its entity";
            return Err(Error::input(&file.name, None, problem));
        }
        Ok(file)
    }

    fn append(&mut self, source: &Source, dialect: &Dialect) -> Result<()> {
        let mut pass = source.rows(dialect)?;
        self.names = pass.header().map(Vec::from);
        while let Some(piece) = pass.read()? {
            let batch = match piece {
                ReadItem::Rows(batch) => batch,
                ReadItem::Bad(_) if self.rows.is_empty() => {
                    self.title_lines += 1;
                    continue;
                }
                ReadItem::Bad(row) => return Err(Error::input(source.name(), Some(row.line), row.problem)),
            };
            for row in 0..batch.len() {
                let fields = match batch.width() {
                    1 => Vec::from_iter(batch.field(row, 0).split_whitespace()),
                    width => Vec::from_iter((0..width).map(|column| batch.field(row, column))),
                };
                let fields = fields
                    .into_iter()
                    .map(|it| if it.len() <= LONGEST_ID { it.into() } else { String::new() });
                self.rows.push(LabelRow { line: batch.line(row), fields: fields.collect() });
            }
        }
        Ok(())
    }

    /// A column's name in lower case, or its first value if it may have none.
    pub(super) fn heading(&self, column: usize) -> String {
        let name = self.names.as_ref().and_then(|names| names.get(column));
        name.map_or(self.rows[0].field(column), String::as_str).trim().to_lowercase()
    }

    pub(super) fn has_distinct_values(&self, column: usize) -> bool {
        let mut seen = HashSet::default();
        self.rows.iter().all(|row| seen.insert(row.field(column)))
    }

    /// Rows that are spread over the file.
    pub(super) fn sample(&self) -> impl Iterator<Item = &LabelRow> + Clone {
        spread(&self.rows)
    }

    /// A sample of the pairs of rows that would match if this column held their entities.
    pub(super) fn rows_with_equal_values(&self, column: usize) -> Vec<[&LabelRow; 2]> {
        let (mut first_rows, mut pairs) = (HashMap::<&str, &LabelRow>::default(), Vec::new());
        for row in &self.rows {
            let Some(label) = entity_label(row.field(column)) else { continue };
            let first = *first_rows.entry(label).or_insert(row);
            pairs.extend((!std::ptr::eq(first, row)).then_some([first, row]));
        }
        spread(&pairs).copied().collect()
    }

    /// The rows whose texts are compared to tell what the columns hold.
    pub fn inspected_rows(&self) -> impl Iterator<Item = &LabelRow> {
        self.sample().chain((0..self.width).flat_map(|column| self.rows_with_equal_values(column)).flatten())
    }
}

fn spread<T>(items: &[T]) -> impl Iterator<Item = &T> + Clone {
    items.iter().step_by(items.len().div_ceil(SAMPLE_ROWS).max(1))
}
