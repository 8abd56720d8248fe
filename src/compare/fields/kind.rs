//! The kinds of field, and how a column's values show which it is.

use std::collections::BTreeSet;
use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::date::{DateOrder, parse_date};
use super::number::{DecimalMark, parse_number};
use crate::error::Error;

/// What a field holds, and so when two of its values are close.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Kind {
    /// They share rare words or windows of characters.
    Text,
    /// They differ by typing slips, word order or initials.
    Name,
    /// They are equal but for spacing and punctuation, or for one slip: phones, postcodes and model numbers.
    Code,
    /// They are near. `10.5`, `$10.50` and `1,050.00` are numbers.
    Number,
    /// They are near in time, or have one part mistyped.
    Date,
    /// They are equal.
    Exact,
    /// They are lists of numbers, such as embeddings, with a high cosine.
    Vector,
}

const NAMES: [(Kind, &str); 7] = [
    (Kind::Text, "text"),
    (Kind::Name, "name"),
    (Kind::Code, "code"),
    (Kind::Number, "number"),
    (Kind::Date, "date"),
    (Kind::Exact, "exact"),
    (Kind::Vector, "vector"),
];

impl fmt::Display for Kind {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.pad(NAMES[*self as usize].1)
    }
}

impl FromStr for Kind {
    type Err = Error;

    fn from_str(name: &str) -> Result<Kind, Error> {
        NAMES.iter().find(|(_, known)| *known == name).map(|&(kind, _)| kind).ok_or_else(|| {
            let known = NAMES.map(|(_, name)| name).join(", ");
            Error::Usage(format!("{name:?} is not a kind of field; use one of {known}"))
        })
    }
}

impl Kind {
    /// The kind that most of a sample of values have. None of them is missing.
    pub(super) fn infer(sample: &[&str]) -> Kind {
        let share = |test: &dyn Fn(&str) -> bool| {
            sample.iter().filter(|value| test(value)).count() as f64 / sample.len().max(1) as f64
        };
        let distinct = BTreeSet::from_iter(sample).len();

        if share(&|value| parse_date(value, DateOrder::DayFirst).is_some()) >= 0.7 {
            Kind::Date
        } else if share(&|value| parse_number(value, DecimalMark::Point).is_some()) >= 0.9 {
            // Long whole numbers of one length are postcodes, phones or accounts, whose size means nothing.
            let is_whole = |value: &str| !value.contains(['.', ',']) || value.ends_with(".0");
            let has_length = |length| share(&|value| is_whole(value) && digits(value) == length) >= 0.8;
            let are_long = share(&|value| is_whole(value) && digits(value) >= 7) >= 0.8;
            if are_long || (4..7).any(has_length) { Kind::Code } else { Kind::Number }
        } else if distinct <= 10 && sample.len() >= 10 * distinct && share(&|value| words(value) == 1) >= 0.9
        {
            Kind::Exact
        } else if share(&is_code) >= 0.7 {
            Kind::Code
        } else if share(&|value| digits(value) == 0 && words(value) <= 3 && value.len() <= 40) >= 0.9 {
            Kind::Name
        } else {
            Kind::Text
        }
    }
}

fn words(value: &str) -> usize {
    value.split_whitespace().count()
}

fn digits(value: &str) -> usize {
    value.bytes().filter(u8::is_ascii_digit).count()
}

/// An email address, a value that is mostly digits, or a short one with some.
fn is_code(value: &str) -> bool {
    let is_short = words(value) <= 2 && value.len() <= 20;
    (words(value) == 1 && value.contains('@')) || digits(value) * if is_short { 5 } else { 2 } >= value.len()
}
