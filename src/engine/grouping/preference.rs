//! `prefer`: the order in which rows take their turns in `dedup`.

use std::str::FromStr;
use std::sync::OnceLock;

use bytemuck::{Pod, Zeroable};
use chrono::{DateTime, NaiveDate, NaiveDateTime, NaiveTime};

use crate::engine::corpus::Corpus;
use crate::engine::rules::{Row, no_such_column};
use crate::error::{Error, Result};
use crate::support::budget;
use crate::support::ids::DocId;
use crate::support::spill::Array;
use crate::support::wording::excerpt;
use crate::table::input::match_column;
use crate::table::value::is_missing_word;

/// Which of some near-duplicates is kept. Of rows that tie, it is the earlier.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Prefer {
    /// The first in the index.
    #[default]
    First,
    /// The last in the index.
    Last,
    /// The one whose text has the most characters.
    Longest,
    /// The one whose text has the fewest.
    Shortest,
    /// The one with the highest number or the latest date in this stored column. Rows without a value come last.
    Max(String),
    /// The one with the lowest or the earliest.
    Min(String),
}

impl FromStr for Prefer {
    type Err = Error;

    fn from_str(text: &str) -> Result<Prefer> {
        Ok(match (text, text.split_once(':')) {
            ("first", _) => Prefer::First,
            ("last", _) => Prefer::Last,
            ("longest", _) => Prefer::Longest,
            ("shortest", _) => Prefer::Shortest,
            (_, Some(("max", column))) if !column.is_empty() => Prefer::Max(column.into()),
            (_, Some(("min", column))) if !column.is_empty() => Prefer::Min(column.into()),
            _ => {
                let choices = "first, last, longest, shortest, max:COL or min:COL";
                return Err(Error::Usage(format!("`prefer` cannot be {text:?}; use {choices}")));
            }
        })
    }
}

/// A row with a lower one comes first.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(transparent)]
pub(crate) struct Priority([i64; 2]);

impl Priority {
    const LAST: Priority = Priority([i64::MAX; 2]);

    fn of_count(count: usize) -> Priority {
        Priority([count as i64, 0])
    }

    /// An integer keeps what a float would round away.
    pub fn of_number(text: &str) -> Option<Priority> {
        let number = text.parse::<f64>().ok()? + 0.0;
        let rest = text.parse::<i128>().map_or(0, |exact| exact.saturating_sub(number as i128) as i64);
        let bits = number.to_bits() as i64;
        Some(Priority([if bits < 0 { bits ^ i64::MAX } else { bits }, rest]))
    }

    /// Only spellings in which the day cannot be taken for the month. Without a zone, the time is UTC.
    pub fn of_time(text: &str) -> Option<Priority> {
        const ZONED: [&str; 3] = ["%+", "%F %T%.f%#z", "%a %b %d %T %z %Y"];
        const TIMES: [&str; 6] = ["%FT%T%.f", "%F %T%.f", "%F %T%.f UTC", "%FT%R", "%F %R", "%Y/%m/%d %T"];
        const DAYS: [&str; 4] = ["%F", "%Y/%m/%d", "%B %d, %Y", "%d %B %Y"];
        let day = || DAYS.iter().find_map(|format| NaiveDate::parse_from_str(text, format).ok());
        let zoned = || ZONED.iter().find_map(|format| DateTime::parse_from_str(text, format).ok());
        let time = day()
            .map(|day| day.and_time(NaiveTime::MIN))
            .or_else(|| TIMES.iter().find_map(|format| NaiveDateTime::parse_from_str(text, format).ok()))
            .or_else(|| zoned().or_else(|| DateTime::parse_from_rfc2822(text).ok()).map(|it| it.naive_utc()))
            // A year of one or two digits was more likely a day or a month.
            .filter(|time| *time >= NaiveDate::from_yo_opt(100, 1).unwrap_or_default().into())?
            .and_utc();
        Some(Priority([time.timestamp(), time.timestamp_subsec_nanos().into()]))
    }

    fn reversed(self) -> Priority {
        Priority(self.0.map(|part| !part))
    }
}

/// The priority of each document.
pub(super) enum Order {
    First,
    Last,
    Listed(Array<Priority>),
}

impl Order {
    pub fn load(corpus: &dyn Corpus, prefer: &Prefer) -> Result<Order> {
        if matches!(prefer, Prefer::Longest | Prefer::Shortest) {
            corpus.require_texts("`prefer` by length")?;
        }
        let length = |row: &Row| Priority::of_count(row.text.chars().count());
        match prefer {
            Prefer::First => Ok(Order::First),
            Prefer::Last => Ok(Order::Last),
            Prefer::Longest => Order::listing(corpus, |row| Ok(length(row).reversed())),
            Prefer::Shortest => Order::listing(corpus, |row| Ok(length(row))),
            Prefer::Max(column) => Order::by_column(corpus, column, true),
            Prefer::Min(column) => Order::by_column(corpus, column, false),
        }
    }

    fn by_column(corpus: &dyn Corpus, name: &str, wants_most: bool) -> Result<Order> {
        let (headers, has_times) = (corpus.headers(), OnceLock::new());
        let is_source = headers.iter().all(|header| match_column(&header.columns, name).is_none());
        if is_source && name != "source" && !headers.is_empty() {
            return Err(no_such_column(&headers, name, "`prefer`"));
        }
        Order::listing(corpus, |row| {
            let value = if is_source { row.source } else { row.field(name).unwrap_or_default() }.trim();
            if value.is_empty()
                || is_missing_word(value.as_bytes())
                || ["null", "nan", "NaT"].contains(&value)
            {
                return Ok(Priority::LAST);
            }
            let truth = ["false", "true"].iter().position(|word| value.eq_ignore_ascii_case(word));
            let number = Priority::of_number(truth.map_or(value, |truth| ["0", "1"][truth]));
            let problem = match number.or_else(|| Priority::of_time(value)) {
                Some(priority) if *has_times.get_or_init(|| number.is_none()) == number.is_none() => {
                    return Ok(if wants_most { priority.reversed() } else { priority });
                }
                Some(_) => "has both",
                None => "has other values",
            };
            Err(Error::Usage(format!(
                "`prefer` needs numbers, or dates such as 2024-03-01, but column {name:?} {problem}: \"{}\" in {}, line {}; \
                 name another column, or use `prefer: longest`, shortest, first or last",
                excerpt(value, 60),
                row.source,
                row.line
            )))
        })
    }

    fn listing(corpus: &dyn Corpus, priority: impl Fn(&Row) -> Result<Priority> + Sync) -> Result<Order> {
        let mut listed = corpus.context().array(budget::PRIORITIES);
        corpus.visit_rows(priority, |_, read| {
            listed.extend(&[read.map_or(Priority::LAST, |(_, priority)| priority)])
        })?;
        Ok(Order::Listed(listed))
    }

    pub fn of(&self, document: DocId) -> Result<Priority> {
        match self {
            Order::First => Ok(Priority::default()),
            Order::Last => Ok(Priority::of_count(document.index()).reversed()),
            Order::Listed(listed) => listed.at(document.index()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Priority;

    #[test]
    fn numbers_and_times_sort_by_their_values() {
        let numbers = ["-inf", "-2.5", "-2", "0", "1e-3", "9", "10", "9007199254740992", "9007199254740993"];
        assert!(numbers.map(|it| Priority::of_number(it).unwrap()).is_sorted_by(|a, b| a < b));
        assert!(Priority::of_number("-0") == Priority::of_number("0.0"));
        let times = [
            "1969-12-31",
            "September 5, 2021",
            "2021/09/25",
            "25 Dec 2021",
            "2024-03-01T00:30:00+02:00",
            "2024-02-29 23:00",
            "2024-03-01T00:00:00Z",
            "2024-03-01 00:00:00.000000001",
            "2024-03-01 00:00:01+00",
            "Sat, 2 Mar 2024 10:00:00 +0000",
        ];
        assert!(times.map(|it| Priority::of_time(it).expect(it)).is_sorted_by(|a, b| a < b));
        assert!(["03/04/2021", "03/04/21", "soon"].iter().all(|it| Priority::of_time(it).is_none()));
    }
}
