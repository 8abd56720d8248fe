//! Finds a column of names or titles that the guess of the text passed over for a longer one.

use foldhash::HashSet;

use super::shape::Shape;
use super::{Dialect, ReadItem, Source};
use crate::error::Result;

const SAMPLE_ROWS: usize = 300;
const SAMPLE_BYTES: usize = 256 << 10;
/// On average, a name has at most this many characters.
const LONGEST_NAME: usize = 120;
/// A column of longer values holds descriptions.
const SHORTEST_DESCRIPTION: usize = 50;

/// The distinct values of one column that are words, and not numbers, codes, links or nested data.
#[derive(Default)]
struct Sample(HashSet<String>);

impl Sample {
    fn add(&mut self, value: &str) {
        let is_data = value.starts_with(['{', '[']) || (value.contains("://") && !value.contains(' '));
        if Shape::of(value.as_bytes()) == Shape::Text && value.contains(char::is_alphabetic) && !is_data {
            self.0.insert(value.into());
        }
    }

    fn mean_length(&self) -> usize {
        self.0.iter().map(|value| value.chars().count()).sum::<usize>() / self.0.len().max(1)
    }
}

/// A column of short and mostly different values, if it is called a name or a title, or if `chosen` holds descriptions.
pub(crate) fn passed_over_name_column(
    source: &Source,
    dialect: &Dialect,
    chosen: usize,
) -> Result<Option<usize>> {
    let mut rows = source.rows(dialect)?;
    let mut samples = Vec::from_iter(rows.columns().iter().map(|_| Sample::default()));
    let (mut sampled, mut bytes) = (0, 0);
    // A fault in the file is reported when its rows are read in earnest.
    while let (..SAMPLE_ROWS, ..SAMPLE_BYTES) = (sampled, bytes)
        && let Ok(Some(ReadItem::Rows(batch))) = rows.read()
    {
        for row in 0..batch.len().min(SAMPLE_ROWS) {
            samples.iter_mut().enumerate().for_each(|(column, it)| it.add(batch.field(row, column)));
            sampled += 1;
        }
        bytes += batch.bytes();
    }

    let is_called_name = |column: usize| {
        let heading = rows.columns()[column].to_lowercase();
        heading.contains("name") || heading.contains("title")
    };
    let chosen_length = samples[chosen].mean_length();
    let is_like_names = |&column: &usize| {
        let length = samples[column].mean_length();
        let is_much_shorter = chosen_length >= SHORTEST_DESCRIPTION.max(2 * length);
        column != chosen
            && 2 * samples[column].0.len() > sampled
            && length <= LONGEST_NAME
            && (is_called_name(column) || is_much_shorter)
    };
    let candidates = (0..samples.len()).filter(is_like_names).filter(|_| !is_called_name(chosen));
    Ok(candidates.max_by_key(|&column| (is_called_name(column), samples[column].mean_length())))
}
