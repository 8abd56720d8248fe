//! A field's distinct values, in the form in which they are compared.

use std::sync::Arc;

use foldhash::HashMap;
use rayon::prelude::*;

use super::column::{Column, MISSING_VALUE, ValueId};
use super::date::{DateOrder, parse_date};
use super::kind::Kind;
use super::levels::{self, DATE_MISTYPED, Scale};
use super::number::{DecimalMark, parse_number};
use super::token_sets::hash;
use super::vectors::{DistinctVectors, VectorColumn};
use crate::compare::text::fold;

/// What programs write where they have no value.
const PLACEHOLDERS: [&str; 9] = ["", "?", "-", "na", "n/a", "nan", "null", "none", "unknown"];

/// Only this many characters of a value are compared, which bounds the cost of a pair.
const LONGEST_TEXT: usize = 2000;
const LONGEST_NAME: usize = 200;

const FIRST_EMOJI: char = '\u{1f300}';

const SAMPLE_SIZE: usize = 2000;

pub(crate) struct Values {
    pub kind: Kind,
    /// The rows whose value should be a number or a date and is not, and the first of them.
    pub misfits: u64,
    pub first_misfit: Option<usize>,
    texts: Column,
    /// For numbers and dates, each value's size or day.
    quantities: Vec<Option<f64>>,
    /// For the kind `vector`, whose texts are all empty.
    pub vectors: Option<DistinctVectors>,
}

impl Values {
    pub const MISSING: ValueId = MISSING_VALUE;

    /// Also gives each row's value. The rows from `second_table` on may spell numbers and dates in their own way.
    pub fn read(column: &Column, kind: Kind, second_table: usize) -> (Values, Vec<ValueId>) {
        let tables = [0..second_table, second_table..column.len()];
        let spellings = tables.map(|rows| Spelling::of(kind, rows.map(|row| column.get(row))));

        let mut places: HashMap<(bool, &str), u32> = HashMap::default();
        let mut written = Vec::new();
        let mut of_rows = Vec::with_capacity(column.len());
        for (row, text) in column.iter().enumerate() {
            let value = (row >= second_table, text);
            of_rows.push(*places.entry(value).or_insert_with(|| {
                written.push(value);
                written.len() as u32 - 1
            }));
        }
        drop(places);

        let read = |(place, &(is_second, text))| (spellings[usize::from(is_second)].read(text), place);
        let mut normal: Vec<((String, Option<f64>), usize)> =
            written.par_iter().enumerate().map(read).collect();
        normal.par_sort_unstable_by(|(a, _), (b, _)| (&a.0, a.1.is_some()).cmp(&(&b.0, b.1.is_some())));
        let (mut texts, mut quantities) = (Column::from_iter([""]), vec![None]);
        let mut ids = vec![Values::MISSING; written.len()];
        for ((text, quantity), place) in normal {
            if text != texts.get(texts.len() - 1) || quantities.last() != Some(&quantity) {
                texts.push(&text);
                quantities.push(quantity);
            }
            ids[place] = texts.len() as ValueId - 1;
        }
        of_rows.iter_mut().for_each(|place| *place = ids[*place as usize]);

        let has_quantities = matches!(kind, Kind::Number | Kind::Date);
        let is_misfit =
            |&id: &ValueId| has_quantities && id != Values::MISSING && quantities[id as usize].is_none();
        let misfits = of_rows.iter().filter(|id| is_misfit(id)).count() as u64;
        let first_misfit = of_rows.iter().position(is_misfit);
        if !has_quantities {
            quantities = Vec::new();
        }
        (Values { kind, misfits, first_misfit, texts, quantities, vectors: None }, of_rows)
    }

    /// Also gives each row's value.
    pub fn of_vectors(column: &Arc<VectorColumn>) -> (Values, Vec<ValueId>) {
        let (vectors, of_rows) = DistinctVectors::new(column);
        let (texts, vectors) = (std::iter::repeat_n("", vectors.count() + 1).collect(), Some(vectors));
        (
            Values {
                kind: Kind::Vector,
                misfits: 0,
                first_misfit: None,
                texts,
                quantities: Vec::new(),
                vectors,
            },
            of_rows,
        )
    }

    /// The number of distinct values, with the missing one.
    pub fn len(&self) -> usize {
        self.texts.len()
    }

    pub fn text(&self, id: ValueId) -> &str {
        self.texts.get(id as usize)
    }

    pub fn quantity(&self, id: ValueId) -> Option<f64> {
        *self.quantities.get(id as usize)?
    }

    /// The level of two values, if both are present. Texts are compared as [`TokenSets`](super::TokenSets) instead.
    pub fn level(&self, a: ValueId, b: ValueId) -> Option<u8> {
        if a == Values::MISSING || b == Values::MISSING {
            return None;
        } else if a == b {
            return Some(Scale::of(self.kind).top());
        }
        let (first, second) = (self.text(a), self.text(b));
        Some(match (self.kind, self.quantity(a).zip(self.quantity(b))) {
            (Kind::Name, _) => levels::of_names(first, second),
            (Kind::Code, _) => levels::of_codes(first, second),
            (Kind::Number, Some((a, b))) => levels::of_numbers(a, b),
            (Kind::Date, days) => {
                let by_time = days.map_or(0, |(a, b)| levels::of_days(a, b));
                if levels::is_mistyped_date(first, second) { by_time.max(DATE_MISTYPED) } else { by_time }
            }
            (Kind::Number, None) => levels::of_codes(first, second),
            (Kind::Vector, _) => levels::of_cosine(self.vectors.as_ref()?.cosine(a, b)),
            (Kind::Text | Kind::Exact, _) => 0,
        })
    }
}

/// The kind that a column's values suggest.
pub(crate) fn kind_of(column: &Column) -> Kind {
    Kind::infer(&sample(column.iter()))
}

fn is_missing(text: &str) -> bool {
    PLACEHOLDERS.iter().any(|placeholder| placeholder.eq_ignore_ascii_case(text))
}

/// Values that are present, at even steps in the order of their hashes, so that the order of the rows does not matter.
fn sample<'a>(values: impl Iterator<Item = &'a str>) -> Vec<&'a str> {
    let present = values.map(str::trim).filter(|text| !is_missing(text));
    let mut hashed: Vec<(u64, &str)> = present.map(|text| (hash(text.as_bytes()), text)).collect();
    hashed.par_sort_unstable_by_key(|&(hash, _)| hash);
    hashed.iter().step_by(hashed.len() / SAMPLE_SIZE + 1).map(|&(_, text)| text).collect()
}

/// How one table writes the values of a field.
enum Spelling {
    Number(DecimalMark),
    Date(DateOrder),
    Other(Kind),
}

impl Spelling {
    fn of<'a>(kind: Kind, values: impl Iterator<Item = &'a str>) -> Spelling {
        match kind {
            Kind::Number => Spelling::Number(DecimalMark::of(sample(values).into_iter())),
            Kind::Date => Spelling::Date(DateOrder::of(sample(values).into_iter())),
            _ => Spelling::Other(kind),
        }
    }

    /// The text that is compared, which is empty for a missing value, and the quantity if it has one.
    fn read(&self, text: &str) -> (String, Option<f64>) {
        let text = text.trim();
        if is_missing(text) {
            return (String::new(), None);
        }
        let parsed = match *self {
            Spelling::Number(mark) => parse_number(text, mark).map(|number| (number.to_string(), number)),
            Spelling::Date(order) => parse_date(text, order),
            Spelling::Other(_) => None,
        };
        match (parsed, self) {
            (Some((text, quantity)), _) => (text, Some(quantity)),
            (None, Spelling::Other(Kind::Exact)) => (fold(text), None),
            (None, Spelling::Other(Kind::Text)) => (words(text, LONGEST_TEXT, " "), None),
            (None, Spelling::Other(Kind::Name)) => (words(text, LONGEST_NAME, " "), None),
            // A column of whole numbers with gaps is often written as floats.
            (None, _) => (words(text.strip_suffix(".0").unwrap_or(text), LONGEST_NAME, ""), None),
        }
    }
}

/// The words of a text's first `length` characters, with no case, accents or punctuation. A text with no words, such
/// as one of emoji, stays whole.
fn words(text: &str, length: usize, separator: &str) -> String {
    let end = text.char_indices().nth(length).map_or(text.len(), |(end, _)| end);
    let folded = fold(&text[..end]).replace(['\'', '’'], "");
    let is_digit_at = |place: usize| folded.as_bytes().get(place).is_some_and(u8::is_ascii_digit);
    // `S7+` is not `S7`, nor `2.5 mg` `25 mg`. But a code, such as a phone, is the same without those signs.
    let is_sign = |place: usize, character: char| match character {
        '+' => true,
        '#' => folded[..place].ends_with(char::is_alphabetic),
        '.' => is_digit_at(place.wrapping_sub(1)) && is_digit_at(place + 1),
        _ => character >= FIRST_EMOJI,
    };
    let spaced = String::from_iter(folded.char_indices().map(|(place, character)| {
        let is_kept = character.is_alphanumeric() || (!separator.is_empty() && is_sign(place, character));
        if is_kept { character } else { ' ' }
    }));
    let source = if spaced.trim().is_empty() { &folded } else { &spaced };
    Vec::from_iter(source.split_whitespace()).join(separator)
}
