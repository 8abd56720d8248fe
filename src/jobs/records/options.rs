//! What matching by field is asked to do.

use std::path::PathBuf;
use std::str::FromStr;

use crate::engine::{Method, Search};
use crate::error::{Error, Result};
use crate::table::input::Data;
use crate::table::output::Output;

const DEFAULT_THRESHOLD: f64 = 0.5;
const DEFAULT_REVIEW_SIZE: usize = 100;

/// How rows are matched field by field.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct MatchOptions {
    /// Each is `COL` or `LEFT_COL=RIGHT_COL`, and may end in a kind: `:text`, `:name`, `:code`, `:number`, `:date`,
    /// `:exact` or `:vector`. `all` is every other column but the id. The default is the fields of the model, or else `all`.
    pub fields: Vec<String>,
    /// The rules, and as `threshold` the least confidence, whose default is 0.5. In a link, `top` counts for each left
    /// row, and its default is 1. The rest is for comparing texts, and is refused.
    pub search: Search,
    /// Use what an earlier run has learnt, and learn nothing.
    pub model: Option<PathBuf>,
    /// Where to write what was learnt, as JSON.
    pub save_model: Option<PathBuf>,
    /// Where to write the most doubtful pairs, side by side, with an empty column `verdict`.
    pub review: Option<Output>,
    /// How many pairs to review. The default is 100.
    pub review_size: Option<usize>,
    /// Reviews that have been filled in. A yes always joins two rows, a no always parts them, and both teach the model.
    pub verdicts: Vec<PathBuf>,
    /// Where to write an HTML page about the result: its counts, what each field weighs, and examples near the threshold.
    pub report: Option<PathBuf>,
    /// A file of pairs of ids that match, or of ids and their entities. Precision and recall are then written in place
    /// of the result.
    pub truth: Option<PathBuf>,
}

/// How [`Records::resolve`](crate::Records::resolve) finds entities, and what it writes.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ResolveOptions {
    /// How rows are matched.
    pub matching: MatchOptions,
    /// An earlier result. An entity keeps the number that most of its rows had there.
    pub previous: Option<PathBuf>,
    /// Write the whole rows, with `entity` and `confidence` added.
    pub mark: bool,
    /// Write one row for each entity: `entity`, `rows`, and then the columns.
    pub merge: bool,
    /// How merging chooses the values of these columns. The others take their most frequent value.
    pub take: Vec<(String, Take)>,
}

/// How [`Records::link`](crate::Records::link) picks its matches.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct FieldLinkOptions {
    /// How rows are matched.
    pub matching: MatchOptions,
    /// Use no row of either side twice.
    pub one_to_one: bool,
    /// Leave out the left rows that have no match.
    pub matched: bool,
}

/// Which value of a column a merged row gets. Missing values are passed over, and of values that tie the first is taken.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Take {
    /// The one that most of the entity's rows have.
    #[default]
    Frequent,
    /// That of the first row.
    First,
    /// That of the last row.
    Last,
    /// The one with the most characters.
    Longest,
    /// The highest number, or the latest date.
    Max,
    /// The lowest number, or the earliest date.
    Min,
    /// The sum of the numbers.
    Sum,
    /// All the different values, as one text with `; ` between them.
    All,
    /// That of the row with the latest date in this other column.
    Latest(String),
}

impl FromStr for Take {
    type Err = Error;

    fn from_str(text: &str) -> Result<Take> {
        Ok(match (text, text.split_once(':')) {
            ("frequent", _) => Take::Frequent,
            ("first", _) => Take::First,
            ("last", _) => Take::Last,
            ("longest", _) => Take::Longest,
            ("max", _) => Take::Max,
            ("min", _) => Take::Min,
            ("sum", _) => Take::Sum,
            ("all", _) => Take::All,
            (_, Some(("latest", column))) if !column.is_empty() => Take::Latest(column.into()),
            _ => {
                let rules = "first, last, longest, frequent, max, min, sum, all or latest:DATE_COL";
                return Err(Error::usage(format!("`take` has no rule {text:?}; use {rules}")));
            }
        })
    }
}

/// The tables that a job reads beside its rows. They take the place of the options' files, since a binding has tables
/// that are in no file.
#[derive(Default)]
pub(crate) struct SideInputs {
    pub verdicts: Vec<Data>,
    pub truth: Option<Data>,
    pub previous: Option<Data>,
}

impl SideInputs {
    pub fn of_files(options: &MatchOptions, previous: Option<&PathBuf>) -> SideInputs {
        let data = |file: &PathBuf| Data::files(&[file]);
        SideInputs {
            verdicts: options.verdicts.iter().map(data).collect(),
            truth: options.truth.as_ref().map(data),
            previous: previous.map(data),
        }
    }
}

impl MatchOptions {
    pub(super) fn threshold(&self) -> f64 {
        self.search.threshold.unwrap_or(DEFAULT_THRESHOLD)
    }

    pub(super) fn review_size(&self) -> usize {
        self.review_size.unwrap_or(DEFAULT_REVIEW_SIZE)
    }

    fn check(&self) -> Result<()> {
        let (search, threshold) = (&self.search, self.threshold());
        let for_texts = [
            ("method", search.method != Method::Auto),
            ("estimate", search.estimate),
            ("max_bucket", search.max_bucket.is_some()),
            ("min_shared", search.min_shared.is_some()),
            ("distinct", search.distinct),
            ("since", search.since.is_some()),
        ];
        if let Some((option, _)) = for_texts.iter().find(|(_, is_given)| *is_given) {
            return Err(Error::usage(format!("`{option}` is for comparing texts, not fields; leave it out")));
        }
        if !(0.0..=1.0).contains(&threshold) {
            return Err(Error::usage(format!(
                "`threshold: {threshold}` is no confidence; use one from 0 to 1"
            )));
        }
        refuse_first([
            (
                self.review_size.is_some() && self.review.is_none(),
                "`review_size` counts the pairs of a review; add `review: FILE`",
            ),
            (self.review_size == Some(0), "`review_size: 0` would ask about no pair; use 1 or more"),
        ])
    }
}

impl ResolveOptions {
    pub(super) fn check(&self, inputs: &SideInputs, output: &Output) -> Result<()> {
        self.matching.check()?;
        let shapes_rows = self.mark || self.merge || inputs.previous.is_some() || !output.show.is_empty();
        refuse_first([
            (self.matching.search.top.is_some(), "resolve writes every row once; leave out `top`"),
            (self.mark && self.merge, "`mark` writes every row, and `merge` one for each entity; choose one"),
            (!self.take.is_empty() && !self.merge, "`take` chooses the values of merged rows; add `merge`"),
            (
                self.merge && !output.show.is_empty(),
                "`merge` writes all the columns, and no single rows; leave out `show`, or use `mark`",
            ),
            (
                inputs.truth.is_some() && shapes_rows,
                "`truth` writes precision and recall in place of the rows; leave out `mark`, `merge`, `previous` and `show`",
            ),
        ])
    }
}

impl FieldLinkOptions {
    pub(super) fn check(&self) -> Result<()> {
        self.matching.check()?;
        let search = &self.matching.search;
        refuse_first([
            (search.across.is_some(), "link pairs only rows of different sides; leave out `across`"),
            (search.top == Some(0), "`top: 0` would give no row a match; use 1 or more"),
        ])
    }
}

fn refuse_first<const N: usize>(problems: [(bool, &str); N]) -> Result<()> {
    problems.iter().find(|(applies, _)| *applies).map_or(Ok(()), |(_, problem)| Err(Error::usage(*problem)))
}
