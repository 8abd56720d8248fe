//! The columns that the rules name, and the labels that they give a row.

use std::sync::OnceLock;

use super::labels::{Label, Labels, RowLabels};
use super::numbers::numbers_in;
use super::values::{Row, RuleValue, has_numeric_type};
use super::warnings::SeenValues;
use crate::engine::search::Search;
use crate::error::{Error, Result};
use crate::table::input::{match_column, no_column_for_rule};
use crate::table::value::{Header, align_columns};

/// The two tables of a link. In any other job, all rows are on the right.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Side {
    Left,
    Right,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Rule {
    Within,
    Across,
    UnlessDiffers,
}

impl Rule {
    fn option(self) -> &'static str {
        match self {
            Rule::Within => "`within`",
            Rule::Across => "`across`",
            Rule::UnlessDiffers => "`unless_differs`",
        }
    }
}

#[derive(Debug)]
struct RuleColumn {
    rule: Rule,
    /// As the user wrote it.
    written: String,
    /// On each [`Side`].
    names: [String; 2],
    /// No input has a column `source`, so that name stands for the file of a row.
    is_source: bool,
    is_numeric: bool,
}

/// The rules of one search.
#[derive(Debug)]
pub(crate) struct Rules {
    columns: Vec<RuleColumn>,
    same_numbers: bool,
    is_link: bool,
    /// Of each [`Side`], once its rows have been read.
    seen: [OnceLock<SeenValues>; 2],
}

impl Rules {
    /// For rows that have these headers. Only a link has a `left`.
    pub fn new(search: &Search, left: Option<&[&Header]>, right: &[&Header]) -> Result<Rules> {
        let within = search.within.iter().map(|name| (Rule::Within, name));
        let across = search.across.iter().map(|name| (Rule::Across, name));
        let optional = search.unless_differs.iter().map(|name| (Rule::UnlessDiffers, name));
        let columns =
            within.chain(across).chain(optional).map(|(rule, it)| RuleColumn::find(rule, it, left, right));
        Ok(Rules {
            columns: columns.collect::<Result<_>>()?,
            same_numbers: search.same_numbers,
            is_link: left.is_some(),
            seen: Default::default(),
        })
    }

    /// The names that the left side of a link needs in each of its files, each with its option.
    pub fn left_columns(&self) -> impl Iterator<Item = (&str, &'static str)> {
        self.columns.iter().map(|column| (column.names[0].as_str(), column.rule.option()))
    }

    pub fn has_across(&self) -> bool {
        self.columns.iter().any(|column| column.rule == Rule::Across)
    }

    /// How many columns `unless_differs` names.
    pub fn optional_columns(&self) -> usize {
        self.columns.iter().filter(|column| column.rule == Rule::UnlessDiffers).count()
    }

    pub fn labels(&self, row: &Row, side: Side) -> RowLabels {
        let (mut labels, mut equal) = (RowLabels::default(), Vec::new());
        for column in &self.columns {
            let RuleValue { spelling, is_present } = column.value(row, self.is_link.then_some(side));
            let label = Label::of([&*spelling]);
            let unless_missing = if is_present { label } else { Label::ANY };
            labels.values.push(unless_missing);
            match column.rule {
                Rule::Within => equal.push(label),
                Rule::Across => labels.labels.across = label,
                Rule::UnlessDiffers => labels.optional.push(unless_missing),
            }
        }
        equal.extend(self.same_numbers.then(|| Label::of(numbers_in(row.text))));
        RowLabels { labels: Labels { within: Label::of_labels(&equal), ..labels.labels }, ..labels }
    }

    /// Keeps what a side's rows had, for [`Rules::warnings`].
    pub fn remember(&self, side: Side, seen: SeenValues) {
        self.seen[side as usize].get_or_init(|| seen);
    }

    /// A sentence for each column whose values rule out every pair, or have nothing to say.
    pub fn warnings(&self) -> Vec<String> {
        let [left, right] = self.seen.each_ref().map(|seen| seen.get().filter(|seen| seen.rows > 0));
        let Some(right) = right.filter(|right| if self.is_link { left.is_some() } else { right.rows > 1 })
        else {
            return Vec::new();
        };
        let warning = |(at, column): (usize, &RuleColumn)| {
            let (ours, theirs) = (left.map(|left| &left.columns[at]), &right.columns[at]);
            let problem = match (column.rule, ours) {
                (_, Some(ours)) if ours.is_empty() => "every left row lacks a value",
                (_, Some(_)) if theirs.is_empty() => "every right row lacks a value",
                (_, None) if theirs.is_empty() => "every row lacks a value",
                (_, Some(ours)) if ours.never_meets(theirs) => {
                    "no value on the left occurs on the right, so no two rows with a value can match"
                }
                (Rule::Within, None) if theirs.never_repeats() => {
                    "no value occurs twice, so no two rows with a value can match"
                }
                (Rule::Across, None) if theirs.is_constant(right.rows) => {
                    "every row has the same value, so no two rows can match"
                }
                _ => return None,
            };
            let (option, written) = (column.rule.option(), &column.written);
            Some(format!(
                "warning: in {written:?} of {option}, {problem}; check the column, and how its values are spelt"
            ))
        };
        self.columns.iter().enumerate().filter_map(warning).collect()
    }
}

/// The error for an option that names a column which none of these headers has.
pub(in crate::engine) fn no_such_column(headers: &[&Header], name: &str, option: &str) -> Error {
    let mut columns = Vec::new();
    headers.iter().for_each(|header| _ = align_columns(&header.columns, &mut columns));
    no_column_for_rule(&columns, name, option)
}

impl RuleColumn {
    fn find(rule: Rule, written: &str, left: Option<&[&Header]>, right: &[&Header]) -> Result<RuleColumn> {
        let has = |header: &Header, name: &str| match_column(&header.columns, name).is_some();
        let occurs = |name: &str| right.iter().any(|header| has(header, name));
        let names = match written.split_once('=') {
            Some((left, right)) if !occurs(written) => [left, right],
            _ => [written; 2],
        };
        let is_source = written == "source" && !occurs(written);
        let needed = if left.is_some() { &names[1..] } else { &names[..] };
        if let Some(name) = needed.iter().find(|name| !occurs(name) && !is_source && !right.is_empty()) {
            return Err(no_such_column(right, name, rule.option()));
        }
        if left.is_none()
            && names[0] != names[1]
            && right.iter().any(|it| names.iter().all(|name| has(it, name)))
        {
            return Err(Error::Usage(format!(
                "{written:?} of {} names one column as two tables spell it, but a table here has both; name one of them",
                rule.option()
            )));
        }
        let is_numeric = left.unwrap_or(right).iter().any(|header| has_numeric_type(header, names[0]))
            || right.iter().any(|header| has_numeric_type(header, names[1]));
        Ok(RuleColumn {
            rule,
            written: written.into(),
            names: names.map(String::from),
            is_source,
            is_numeric,
        })
    }

    /// Without a side, a row may have the column under either name.
    fn value<'r>(&self, row: &'r Row, side: Option<Side>) -> RuleValue<'r> {
        if self.is_source && side != Some(Side::Left) {
            return RuleValue { spelling: row.source.into(), is_present: true };
        }
        let names = side.map_or(&self.names[..], |side| std::slice::from_ref(&self.names[side as usize]));
        names.iter().find_map(|name| row.value(name, self.is_numeric)).unwrap_or_default()
    }
}
