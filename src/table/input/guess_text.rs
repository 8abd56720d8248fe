//! Chooses the text column for a user who has not named one, and checks a path that the user has named.

use std::collections::HashSet;

use arrow_schema::DataType;

use super::columns::list;
use super::shape::Shape;
use super::{Dialect, ReadItem, Source};
use crate::error::{Error, Result};
use crate::support::wording::excerpt;
use crate::table::value::{Form, Path, Typing, json};

const SAMPLE_ROWS: usize = 1000;
const SAMPLE_BYTES: usize = 256 << 10;
/// A column plainly holds the prose if it has this many times as much as any other.
const MARGIN: usize = 2;

/// The column with by far the most prose in the first rows. Among close rivals, only one called `text` wins.
pub(crate) fn guess_text_column(source: &Source, dialect: &Dialect) -> Result<usize> {
    let mut rows = source.rows_without_partitions(dialect)?.map_or_else(|| source.rows(dialect), Ok)?;
    let mut scores = vec![0; rows.columns().len()];
    let is_binary = match rows.typing() {
        Typing::Arrow(fields) => fields.iter().map(|field| is_binary(field.data_type())).collect(),
        _ => vec![false; scores.len()],
    };
    let vector_column = rows.vector_field().map(|field| field.position);
    let mut are_not_text = Vec::from_iter((0..scores.len()).map(|column| Some(column) == vector_column));
    // Repeats count once, or a long category or a book's title would outweigh short reviews.
    let mut seen = HashSet::new();
    let (mut sampled, mut bytes, mut bad_rows) = (0, 0, 0);
    let mut trouble = None;
    while sampled + bad_rows < SAMPLE_ROWS && bytes < SAMPLE_BYTES {
        let batch = match rows.read() {
            Ok(Some(ReadItem::Rows(batch))) => batch,
            Ok(Some(ReadItem::Bad(row))) => {
                bad_rows += 1;
                trouble.get_or_insert_with(|| Error::input(source.name(), Some(row.line), row.problem));
                continue;
            }
            Ok(None) => break,
            Err(error) => {
                trouble.get_or_insert(error);
                break;
            }
        };
        for row in 0..batch.len().min(SAMPLE_ROWS) {
            let mut forms = vec![None; scores.len()];
            batch
                .notes(row)
                .filter(|it| it.form != Form::Late)
                .for_each(|it| forms[it.column] = Some(it.form));
            for (column, score) in scores.iter_mut().enumerate() {
                let value = batch.field(row, column);
                *score += match forms[column] {
                    _ if Some(column) == vector_column || !seen.insert((column, value.to_owned())) => 0,
                    Some(Form::Literal | Form::ArrowLiteral) => nested_prose(value),
                    Some(Form::ArrowString) => 0,
                    _ => prose(value),
                };
                are_not_text[column] |=
                    is_binary[column] && (forms[column] == Some(Form::ArrowString) || value.contains('\0'));
            }
        }
        sampled += batch.len();
        bytes += batch.content(0..batch.len()).len();
    }

    // Older writers do not mark their strings, so bytes can be the text, but only if no string is.
    let has_strings = (0..scores.len()).any(|column| !is_binary[column] && scores[column] > 0);
    let (columns, is_eligible) =
        (rows.columns(), |column: usize| !(are_not_text[column] || is_binary[column] && has_strings));
    (0..scores.len()).filter(|&column| !is_eligible(column)).for_each(|column| scores[column] = 0);
    let best = scores.iter().copied().max().unwrap_or(0);
    let rivals: Vec<usize> = (0..columns.len())
        .filter(|&at| is_eligible(at) && (best == 0 || scores[at] * MARGIN > best))
        .collect();
    // Beside a vector a text is optional, so it is never a column that has no words.
    let rivals = if best == 0 && vector_column.is_some() { Vec::new() } else { rivals };
    let called_text = rivals.iter().copied().find(|&at| columns[at].eq_ignore_ascii_case("text"));
    match (&rivals[..], called_text, trouble) {
        (&[column], ..) | (_, Some(column), _) => Ok(column),
        (_, None, Some(error)) if sampled == 0 => Err(error),
        _ => {
            let problem = format!(
                "no one column plainly holds the text; name one or more with `text`. The columns are {}",
                list(columns)
            );
            Err(Error::input(source.name(), None, problem))
        }
    }
}

/// Refuses a path that leads nowhere in the first rows, which would make every text empty.
pub(crate) fn check_path(
    source: &Source,
    dialect: &Dialect,
    column: usize,
    path: &Path,
    name: &str,
) -> Result<()> {
    let (mut rows, path, mut sampled, mut example) =
        (source.rows(dialect)?, path.unconditional(), 0, String::new());
    while let (Ok(Some(piece)), ..SAMPLE_ROWS) = (rows.read(), sampled) {
        let ReadItem::Rows(batch) = piece else { continue };
        for value in (0..batch.len()).map(|row| batch.field(row, column)) {
            if !path.follow(value).is_empty() {
                return Ok(());
            } else if example.len() <= 2 {
                example = excerpt(value, 200);
            }
        }
        sampled += batch.len();
    }
    if example.len() <= 2 {
        return Ok(());
    }
    let problem = format!(
        "`text: {name}` leads to nothing in the first rows; check its keys against a value such as {example}"
    );
    Err(Error::input(source.name(), None, problem))
}

fn is_binary(kind: &DataType) -> bool {
    use DataType::*;
    matches!(kind, Binary | LargeBinary | BinaryView | FixedSizeBinary(_))
}

/// The strings of a nested value count as little as single words.
fn nested_prose(value: &str) -> usize {
    json::tokens(value)
        .filter(|token| token.starts_with('"'))
        .map(|string| prose(&json::decode(string)).div_ceil(4))
        .sum()
}

/// The bytes of a value's letters. They count for less in single words and nested data, and not at all in ids.
fn prose(value: &str) -> usize {
    let letters = || value.bytes().filter(|byte| byte.is_ascii_alphabetic() || !byte.is_ascii()).count();
    let is_one_word = value.is_ascii() && !value.trim().contains(' ');
    if Shape::of(value.as_bytes()) != Shape::Text || (is_one_word && value.contains("://")) {
        0
    } else if is_one_word || ["{\"", "[\"", "[{", "['"].iter().any(|start| value.starts_with(start)) {
        letters()
    } else {
        4 * letters()
    }
}
