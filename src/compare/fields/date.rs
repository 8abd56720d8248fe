//! Dates in any spelling that leaves no doubt: `2024-03-09`, `20240309`, `9 March 2024` and `Mar 9th, 2024 10:30`.

use chrono::{Datelike, NaiveDate};

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

/// Which comes first in `03/09/2024`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum DateOrder {
    DayFirst,
    MonthFirst,
}

impl DateOrder {
    /// The order under which more of the values are dates. One `25/03/2024` settles it for a column.
    pub fn of<'a>(values: impl Iterator<Item = &'a str>) -> DateOrder {
        let reads = |value, order| i64::from(parse_with(value, order).is_some());
        let lead: i64 =
            values.map(|value| reads(value, DateOrder::MonthFirst) - reads(value, DateOrder::DayFirst)).sum();
        if lead > 0 { DateOrder::MonthFirst } else { DateOrder::DayFirst }
    }
}

/// The date's digits as `YYYYMMDD`, and its number in a count of days. The column's usual order is tried first.
pub(crate) fn parse_date(text: &str, usual: DateOrder) -> Option<(String, f64)> {
    let orders = [usual, DateOrder::DayFirst, DateOrder::MonthFirst];
    let date = orders.into_iter().find_map(|order| parse_with(text, order))?;
    Some((format!("{:04}{:02}{:02}", date.year(), date.month(), date.day()), date.num_days_from_ce().into()))
}

fn parse_with(text: &str, order: DateOrder) -> Option<NaiveDate> {
    let text = without_time(text).to_ascii_lowercase();
    let parts: Vec<&str> = text.split([' ', '-', '/', '.', ',']).filter(|part| !part.is_empty()).collect();
    let (year, month, day) = match parts[..] {
        [digits] if digits.len() == 8 && digits.is_ascii() => (&digits[..4], &digits[4..6], &digits[6..]),
        [year, month, day] if year.len() == 4 && year.parse::<u32>().is_ok() => (year, month, day),
        [month, day, year] if named_month(month).is_some() => (year, month, day),
        [day, month, year] if named_month(month).is_some() || order == DateOrder::DayFirst => {
            (year, month, day)
        }
        [month, day, year] => (year, month, day),
        _ => return None,
    };
    let year = match (year.len(), year.parse().ok()?) {
        (4, year) if (1000..2200).contains(&year) => year,
        // As POSIX reads a year of two digits.
        (2, year) => year + if year < 69 { 2000 } else { 1900 },
        _ => return None,
    };
    let day = ["st", "nd", "rd", "th"].iter().find_map(|ending| day.strip_suffix(ending)).unwrap_or(day);
    NaiveDate::from_ymd_opt(year, named_month(month).or(month.parse().ok())?, day.parse().ok()?)
}

fn named_month(word: &str) -> Option<u32> {
    (1..).zip(MONTHS).find(|(_, name)| word.len() >= 3 && name.starts_with(word)).map(|(month, _)| month)
}

fn without_time(text: &str) -> &str {
    match text.split_once(':') {
        Some((to_hour, _)) => to_hour.rsplit_once([' ', 'T']).map_or("", |(date, _)| date),
        None => text,
    }
}
