//! Columns and cells, and how numbers are spelled in every format.

use std::borrow::Cow;
use std::collections::{BTreeMap, HashMap, HashSet};
use std::io::{self, Write};

use arrow_schema::FieldRef;

/// Turns rows into the bytes of one format. It may hold rows back, up to a bound.
pub(super) trait Encoder: Send {
    fn row(&mut self, row: &[Cell], out: &mut Vec<u8>) -> io::Result<()>;

    /// Marks these columns of the next row, if the format can.
    fn highlight(&mut self, _columns: &[usize]) {}

    /// Writes all that it has held back.
    fn finish(&mut self, _out: &mut (dyn Write + Send)) -> io::Result<()> {
        Ok(())
    }
}

/// What an encoder is told before the first row.
pub(super) struct Setup<'a> {
    pub columns: &'a [Column],
    /// The row of names, for the formats that have one. `None` if the rows came without.
    pub header: Option<Vec<String>>,
    /// For Parquet's footer.
    pub metadata: &'a BTreeMap<String, String>,
    pub delimiter: u8,
    /// Whether CSV leaves formulas as they are.
    pub raw: bool,
    pub is_terminal: bool,
    pub is_file: bool,
    /// Bytes that it may use beyond the least that it needs, to work on several cores.
    pub spare_memory: usize,
}

/// What a column holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    /// Text that a table never shortens. It is a string in JSON and Parquet, even if its cell is an integer.
    Id,
    Text,
    Integer,
    Score,
}

impl Kind {
    pub(super) fn is_number(self) -> bool {
        matches!(self, Kind::Integer | Kind::Score)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Column {
    pub(super) name: String,
    pub(super) kind: Kind,
    /// Its type in Parquet, where that is not its kind's. Its cells are then [`Cell::Arrow`].
    pub(super) field: Option<FieldRef>,
    pub(super) choices: &'static [&'static str],
}

impl Column {
    pub fn new(name: impl Into<String>, kind: Kind) -> Column {
        Column { name: name.into(), kind, field: None, choices: &[] }
    }

    /// In a workbook, each cell of the column offers a list of these values.
    pub fn with_choices(self, choices: &'static [&'static str]) -> Column {
        Column { choices, ..self }
    }

    pub fn list<const N: usize>(columns: [(&str, Kind); N]) -> Vec<Column> {
        columns.map(|(name, kind)| Column::new(name, kind)).into()
    }
}

/// The columns' names, with `_2`, `_3`… after a repeated one: readers of JSON and Parquet would keep only one of them.
pub(super) fn distinct_names(columns: &[Column]) -> Vec<String> {
    let given: HashSet<&str> = columns.iter().map(|column| column.name.as_str()).collect();
    let (mut last_numbers, mut names) = (HashMap::new(), Vec::new());
    for Column { name, .. } in columns {
        let number = last_numbers.entry(name).and_modify(|number| *number += 1).or_insert(1);
        while *number > 1 && given.contains(format!("{name}_{number}").as_str()) {
            *number += 1;
        }
        names.push(if *number == 1 { name.clone() } else { format!("{name}_{number}") });
    }
    names
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Cell<'a> {
    Text(Cow<'a, str>),
    /// Text that CSV puts in quotes even where it need not, or it would be a missing value.
    Quoted(Cow<'a, str>),
    /// A date, a time or both, such as `2024-02-29 13:00:00`. Only a workbook tells it from text.
    Moment(Cow<'a, str>),
    /// A number, a boolean, a list or an object, as JSON.
    Json(Cow<'a, str>),
    /// The bytes of a value of the column's Arrow type.
    Arrow(Cow<'a, [u8]>),
    Integer(u64),
    /// Written with six decimals, rounded as `printf("%.6f")` does.
    Score(f64),
    Missing,
}

impl Cell<'_> {
    pub(super) fn text(&self) -> Option<&str> {
        match self {
            Cell::Text(text) | Cell::Quoted(text) | Cell::Moment(text) | Cell::Json(text) => Some(text),
            _ => None,
        }
    }

    /// Appends the cell with no quoting or escaping.
    #[inline]
    pub(super) fn append_to(&self, out: &mut Vec<u8>) {
        match *self {
            Cell::Arrow(ref bytes) => out.extend_from_slice(bytes),
            Cell::Text(ref text) | Cell::Quoted(ref text) | Cell::Moment(ref text) | Cell::Json(ref text) => {
                out.extend_from_slice(text.as_bytes())
            }
            Cell::Integer(number) => out.extend_from_slice(itoa::Buffer::new().format(number).as_bytes()),
            Cell::Score(score) => match millionths(score) {
                Some(count) => {
                    let digit = |unit: u32| b'0' + (count / unit % 10) as u8;
                    let [ones, a, b, c, d, e, f] = [1_000_000, 100_000, 10_000, 1000, 100, 10, 1].map(digit);
                    out.extend_from_slice(&[ones, b'.', a, b, c, d, e, f]);
                }
                None => out.extend_from_slice(format!("{score:.6}").as_bytes()),
            },
            Cell::Missing => {}
        }
    }
}

/// The number that a reader of the six decimals would get.
pub(super) fn rounded(score: f64) -> f64 {
    match millionths(score) {
        Some(count) => f64::from(count) / 1e6,
        None => format!("{score:.6}").parse().unwrap_or(score),
    }
}

/// The nearest count of millionths, if the score has one digit before the point and is clear of a tie. Near a tie,
/// the multiplication's own rounding could tip the result, and only exact decimal arithmetic will do.
#[inline]
fn millionths(score: f64) -> Option<u32> {
    let scaled = score * 1e6;
    let nearest = (scaled + 0.5) as u32;
    (score.is_sign_positive() && score < 9.0 && (scaled - f64::from(nearest)).abs() < 0.499_999)
        .then_some(nearest)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn spelled(score: f64) -> String {
        let mut out = Vec::new();
        Cell::Score(score).append_to(&mut out);
        String::from_utf8(out).unwrap()
    }

    #[test]
    fn scores_round_as_printf_does() {
        for (score, printed) in [
            (0.0, "0.000000"),
            (0.8, "0.800000"),
            (1.0, "1.000000"),
            (0.999_999_6, "1.000000"),
            (2.0 / 3.0, "0.666667"),
            (1.0 / 128.0, "0.007812"),
            (3.0 / 128.0, "0.023438"),
            (-0.25, "-0.250000"),
            (9.999_999_9, "10.000000"),
            (1e12, "1000000000000.000000"),
        ] {
            assert_eq!(spelled(score), printed);
        }
    }

    #[test]
    fn the_quick_path_agrees_with_exact_formatting() {
        let fractions =
            (1..=640).flat_map(|whole| (0..=whole).map(move |part| f64::from(part) / f64::from(whole)));
        let ties = (0..1_000_000).step_by(37).map(|count| (f64::from(count) + 0.5) / 1e6);
        for score in fractions.chain(ties.flat_map(|tie| [tie.next_down(), tie, tie.next_up()])) {
            let exact = format!("{score:.6}");
            assert_eq!(spelled(score), exact);
            assert_eq!(rounded(score), exact.parse::<f64>().unwrap());
        }
    }

    #[test]
    fn repeated_names_are_numbered() {
        let columns = ["a", "a", "a_2", "b", "a"].map(|name| Column::new(name, Kind::Text));
        assert_eq!(distinct_names(&columns), ["a", "a_3", "a_2", "b", "a_4"]);
    }
}
