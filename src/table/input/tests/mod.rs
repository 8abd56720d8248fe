//! Tests of the whole path from bytes to rows.

mod containers;
mod delimited;
mod encodings;
mod folders;
mod frames;
mod fuzz;
mod json;
mod lookups;
mod parquet;
mod real_data;
mod workbooks;

use super::limits::{COLUMN_LIMIT, ROW_LIMIT};
use super::*;
use crate::error::{Error, Result};
use crate::support::spill::Scratch;

/// All that one pass over a file gave.
#[derive(Debug, Default)]
struct Outcome {
    columns: Vec<String>,
    rows: Vec<Vec<String>>,
    lines: Vec<u64>,
    content: Vec<u8>,
    bad: Vec<BadRow>,
    empty_rows: u64,
    unterminated: bool,
    notes: String,
    error: Option<String>,
}

impl Outcome {
    /// The columns and the rows of a file that gave no trouble.
    #[track_caller]
    fn table(&self) -> Vec<Vec<String>> {
        assert!(self.bad.is_empty() && self.error.is_none(), "{:?} {:?}", self.bad.first(), self.error);
        [self.columns.clone()].into_iter().chain(self.rows.iter().cloned()).collect()
    }

    fn bad_lines(&self) -> Vec<u64> {
        self.bad.iter().map(|row| row.line).collect()
    }

    #[track_caller]
    fn assert_fails_with(&self, words: &str) {
        assert!(
            self.error.as_ref().is_some_and(|error| error.contains(words)),
            "{:?} lacks {words:?}",
            self.error
        );
    }
}

/// The texts of the next function's files.
const TEXTS: [&str; 3] = [
    "The ferry leaves the north pier at dawn, weather permitting",
    "The ferry leaves the north pier at dawn, weather permitting!",
    "Bicycles travel free on the lower deck",
];

/// A file that `tests/files/make.py` wrote.
fn made_by_others(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/tests/files/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

fn source(bytes: impl AsRef<[u8]>) -> Source {
    Source::spool("sample", bytes.as_ref(), &Scratch::new(None)).unwrap()
}

fn read(bytes: impl AsRef<[u8]>) -> Outcome {
    read_as(bytes, &Dialect::default())
}

fn read_as(bytes: impl AsRef<[u8]>, dialect: &Dialect) -> Outcome {
    read_source(&source(bytes), dialect)
}

fn read_source(source: &Source, dialect: &Dialect) -> Outcome {
    let mut rows = match source.rows(dialect) {
        Ok(rows) => rows,
        Err(error) => return Outcome { error: Some(error.to_string()), ..Outcome::default() },
    };
    let mut outcome = Outcome { columns: rows.columns().to_vec(), ..Outcome::default() };
    while let Some(piece) = rows.read().transpose() {
        match piece {
            Ok(ReadItem::Rows(batch)) => {
                assert_eq!(batch.width(), outcome.columns.len());
                for row in 0..batch.len() {
                    outcome.rows.push((0..batch.width()).map(|at| batch.field(row, at).to_owned()).collect());
                    outcome.lines.push(batch.line(row));
                }
                outcome.content.extend_from_slice(batch.content(0..batch.len()));
                outcome.unterminated = batch.ends_unterminated();
            }
            Ok(ReadItem::Bad(row)) => outcome.bad.push(row),
            Err(error) => outcome.error = Some(error.to_string()),
        }
        assert!(rows.position() <= source.size() || rows.typing() == &crate::table::value::Typing::Json);
    }
    Outcome { empty_rows: rows.empty_rows(), notes: rows.notes().join("\n"), ..outcome }
}

fn expecting(names: &[&str]) -> Dialect {
    Dialect { expected: names.iter().map(|&name| name.to_owned()).collect(), ..Dialect::default() }
}

/// A header and plain rows, some 40 bytes each.
fn numbered_rows(count: usize) -> String {
    let row = |n: usize| format!("{n},review {:x} of many\n", crate::support::kernels::mix(n as u64));
    "id,text\n".to_owned() + &(1..=count).map(row).collect::<String>()
}
