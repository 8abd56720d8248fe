//! Choosing one value for a column of a merged row.

use std::borrow::Cow;
use std::cmp::Reverse;

use foldhash::{HashMap, HashSet};

use super::options::Take;
use super::sum::sum;
use crate::compare::fields::{Column, DateOrder, DecimalMark, parse_date, parse_number};
use crate::engine::Priority;
use crate::table::output::{AlignedValue, Aligner, Cell};

/// How the values of a column are read, to order them or add them up.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Scale {
    Numbers(DecimalMark),
    Dates(DateOrder),
    /// In the order of the characters.
    Texts,
}

impl Scale {
    pub fn of_numbers(values: &Column) -> Scale {
        Scale::Numbers(DecimalMark::of(values.iter().filter(|value| !value.is_empty())))
    }

    /// Numbers or dates, if most of the values are those.
    pub fn of(values: &Column) -> Scale {
        let present = || values.iter().filter(|value| !value.is_empty());
        let readable = |scale: &Scale| present().filter(|value| scale.rank(value).is_some()).count();
        let scales = [Scale::Dates(DateOrder::of(present())), Scale::of_numbers(values)];
        let best = scales.into_iter().map(|scale| (readable(&scale), scale)).max_by_key(|(count, _)| *count);
        best.filter(|(count, _)| 2 * count >= present().count()).map_or(Scale::Texts, |(_, scale)| scale)
    }

    /// `None` for a value that is not of this scale.
    pub fn rank(self, value: &str) -> Option<(Priority, &str)> {
        let rank = match self {
            Scale::Numbers(_) => Priority::of_number(&self.plain_number(value)?),
            Scale::Dates(order) => Priority::of_time(value.trim()).or_else(|| {
                let (digits, _) = parse_date(value, order)?;
                Priority::of_time(&[&digits[..4], &digits[4..6], &digits[6..]].join("-"))
            }),
            Scale::Texts => return Some((Priority::default(), value)),
        };
        Some((rank?, ""))
    }

    /// Without a currency or separators. One that had none keeps all its digits.
    fn plain_number(self, value: &str) -> Option<String> {
        let Scale::Numbers(mark) = self else { return None };
        let (value, number) = (value.trim(), parse_number(value, mark)?);
        Some(if value.parse() == Ok(number) { value.into() } else { number.to_string() })
    }
}

/// How one column is merged.
pub(super) struct ColumnRule {
    pub column: usize,
    pub take: Take,
    /// The column that ranks the rows, which is another only for [`Take::Latest`].
    pub ranked_by: usize,
    pub scale: Scale,
}

impl ColumnRule {
    /// `rows` are those of one entity, in order. `None` is a sum that the column's type cannot hold.
    pub fn apply<'r>(&self, rows: &[Vec<AlignedValue<'r>>], aligner: &Aligner) -> Option<Cell<'r>> {
        let present = rows.iter().filter_map(|row| Some((row, row[self.column].text.as_deref()?)));
        let texts = present.clone().map(|(_, text)| text);
        let rank = |row| self.rank(row);
        // Of equal keys, `min_by_key` gives the first.
        let chosen = match self.take {
            Take::All => return Some(all_of(texts)),
            _ if present.clone().next().is_none() => None,
            Take::Sum => {
                let total =
                    sum(&Option::<Vec<_>>::from_iter(texts.map(|text| self.scale.plain_number(text)))?)?;
                return match present.clone().any(|(row, _)| row[self.column].is_literal) {
                    true => aligner.number(self.column, total),
                    false if self.scale == Scale::Numbers(DecimalMark::Comma) => {
                        Some(Cell::Text(total.replace('.', ",").into()))
                    }
                    false => Some(Cell::Text(total.into())),
                };
            }
            Take::Frequent if rows.len() > 2 => {
                let mut counts = HashMap::<&str, u32>::default();
                texts.for_each(|text| *counts.entry(text).or_default() += 1);
                present.min_by_key(|(_, text)| Reverse(counts[text]))
            }
            Take::Frequent | Take::First => present.clone().next(),
            Take::Last => present.clone().next_back(),
            Take::Longest => present.min_by_key(|(_, text)| Reverse(text.chars().count())),
            Take::Max | Take::Latest(_) => present.min_by_key(|&(row, _)| Reverse(rank(row))),
            Take::Min => present.min_by_key(|&(row, _)| (rank(row).is_none(), rank(row))),
        };
        Some(chosen.map_or(&rows[0], |(row, _)| row)[self.column].cell.clone())
    }

    fn rank<'v>(&self, row: &'v [AlignedValue]) -> Option<(Priority, &'v str)> {
        self.scale.rank(row[self.ranked_by].text.as_deref()?)
    }
}

fn all_of<'t>(texts: impl Iterator<Item = &'t str>) -> Cell<'static> {
    let mut seen = HashSet::default();
    let distinct = Vec::from_iter(texts.filter(|&text| seen.insert(text)));
    if distinct.is_empty() { Cell::Missing } else { Cell::Text(Cow::Owned(distinct.join("; "))) }
}
