//! The pairs that a file labels as matches.
//!
//! Its columns come in any order, and numbers in any of them may pass for ids. So the ids are taken from the two
//! columns whose documents are most alike.

use std::collections::BTreeSet;

use super::label_file::{LabelFile, LabelRow, spellings};
use crate::compare::features::Features;
use crate::engine::Corpus;
use crate::error::{Error, Result};
use crate::store::DocumentReader;
use crate::support::wording::{counted, excerpt, listed};

const LABEL_NAMES: [&str; 9] =
    ["label", "match", "matches", "matching", "duplicate", "same", "gold", "target", "y"];

/// Where one of the two ids of a pair is looked up.
pub(crate) trait Side {
    fn number(&mut self, id: &str) -> Result<Option<u32>>;
    /// Asked only about the ids in the file's sample.
    fn text_of(&mut self, number: u32) -> Result<&str>;
}

impl Side for DocumentReader<'_> {
    fn number(&mut self, id: &str) -> Result<Option<u32>> {
        self.find(id)
    }

    fn text_of(&mut self, number: u32) -> Result<&str> {
        self.text(number)
    }
}

fn find(side: &mut dyn Side, id: &str) -> Result<Option<u32>> {
    spellings(id).into_iter().find_map(|id| side.number(id).transpose()).transpose()
}

/// Every row of the file is counted in one field.
#[derive(Default)]
pub(crate) struct Labels {
    /// Of one side, the earlier document comes first.
    pub matches: BTreeSet<[u32; 2]>,
    non_matches: u64,
    /// Rows that repeat a pair, or pair a document with itself.
    needless: u64,
    /// Rows with an id that is unknown, and the first such id.
    unknown: u64,
    first_unknown: Option<String>,
    /// The header, and any titles above it.
    headings: u64,
    /// Whether documents go by their numbers, which ids from a column may be mistaken for.
    are_numbered: bool,
    id_columns: [usize; 2],
    label_column: Option<usize>,
}

impl Labels {
    /// With `are_one`, the two sides are the same documents, and a pair has no order.
    pub fn new(
        file: &LabelFile,
        corpus: &Corpus,
        mut sides: [&mut dyn Side; 2],
        are_one: bool,
    ) -> Result<Labels> {
        let refuse = |line, problem: String| Err(Error::input(&file.name, line, problem));
        let mut label_column = label_column(file);
        let mut chosen = id_columns(file, label_column, corpus, &mut sides, are_one)?;
        if chosen.is_none() && label_column.take().is_some() {
            chosen = id_columns(file, None, corpus, &mut sides, are_one)?;
        }
        let mut labels = Labels {
            id_columns: chosen.unwrap_or([0, 1]),
            label_column,
            are_numbered: !corpus.index.manifest.named,
            ..Labels::default()
        };
        let [left, right] = sides;
        for (position, row) in file.rows.iter().enumerate() {
            let ids = labels.id_columns.map(|column| row.field(column));
            let numbers = [find(left, ids[0])?, find(right, ids[1])?];
            let label = label_column.map_or("1", |column| row.field(column));
            let may_be_heading =
                position as u64 == labels.headings && (position == 0 || says_match(label).is_none());
            if may_be_heading && file.names.is_none() && numbers == [None, None] {
                labels.headings += 1;
                continue;
            }
            match (says_match(label), numbers) {
                (None, _) => {
                    let problem = format!(
                        "the label is \"{}\"; use 1 or 0, or leave that column out",
                        excerpt(label, 40)
                    );
                    return refuse(Some(row.line), problem);
                }
                (Some(false), _) => labels.non_matches += 1,
                (_, [Some(a), Some(b)]) => {
                    let pair = if are_one { [a.min(b), a.max(b)] } else { [a, b] };
                    labels.needless += u64::from((are_one && a == b) || !labels.matches.insert(pair));
                }
                (_, [first, _]) => {
                    labels.unknown += 1;
                    labels
                        .first_unknown
                        .get_or_insert_with(|| excerpt(ids[usize::from(first.is_some())], 80));
                }
            }
        }
        if labels.matches.is_empty() {
            let problem =
                "no row labels two known ids as a match; if they are those of a column, name it with `id`";
            return refuse(None, problem.into());
        }
        Ok(labels)
    }

    /// What was read, in a sentence.
    pub fn describe(&self, file: &LabelFile) -> String {
        let unknown = format!(
            "left out for an unknown id, such as \"{}\"{}",
            self.first_unknown.as_deref().unwrap_or(""),
            if self.are_numbered { " (rows are numbered from 1, unless `id` names a column)" } else { "" }
        );
        let headings = file.title_lines + self.headings;
        let others = listed(&[
            (headings, if headings == 1 { "header" } else { "lines of header" }),
            (self.non_matches, "labelled as no match"),
            (self.needless, "repeated"),
            (self.unknown, &unknown),
        ]);
        let ([a, b], matches) =
            (self.id_columns.map(|it| it + 1), counted(self.matches.len() as u64, "labelled match"));
        let label =
            self.label_column.map(|column| format!(", and the label in {}", column + 1)).unwrap_or_default();
        format!(
            "{}: {matches}{others}; the ids are in columns {a} and {b}{label}; every other pair counts as false",
            file.name
        )
    }
}

/// The column that is named as a label, or else the last of three or more that mostly holds labels.
fn label_column(file: &LabelFile) -> Option<usize> {
    let heading =
        |column: usize| file.names.as_ref().map_or(file.rows[0].field(column), |names| &names[column]);
    let is_named = |&column: &usize| {
        let name = heading(column).trim().to_lowercase();
        LABEL_NAMES.contains(&name.strip_prefix("is").unwrap_or(&name).trim_start_matches(['_', ' ']))
    };
    let holds_labels = |&column: &usize| {
        let labels = file.sample().filter(|row| says_match(row.field(column)).is_some()).count();
        labels > 0 && 2 * labels >= file.sample().count() - 1
    };
    let columns = (0..file.width).filter(|_| file.width > 2).filter(holds_labels);
    columns.clone().find(is_named).or(columns.clone().next_back())
}

/// The features of each sampled row's document, on each side.
type Looked = [Vec<Option<(u32, Features)>>; 2];

fn id_columns(
    file: &LabelFile,
    label: Option<usize>,
    corpus: &Corpus,
    sides: &mut [&mut dyn Side; 2],
    are_one: bool,
) -> Result<Option<[usize; 2]>> {
    let mut columns = Vec::<(usize, Looked)>::new();
    for column in (0..file.width).filter(|&column| Some(column) != label) {
        let look_up = |side: &mut dyn Side, row: &LabelRow| {
            let number = find(side, row.field(column))?;
            number.map(|number| Ok((number, corpus.features(side.text_of(number)?)?))).transpose()
        };
        let [left, right] =
            sides.each_mut().map(|side| file.sample().map(|row| look_up(*side, row)).collect::<Result<_>>());
        columns.push((column, [left?, right?]));
    }
    let mut best = None;
    for (a, [left, _]) in &columns {
        for (b, [_, right]) in columns.iter().filter(|(b, _)| if are_one { a < b } else { a != b }) {
            let pairs = left.iter().zip(right).filter_map(|(x, y)| x.as_ref().zip(y.as_ref()));
            let pairs = pairs.filter(|(x, y)| !are_one || x.0 != y.0);
            let scores = pairs.map(|(x, y)| corpus.measure().score(&x.1, &y.1, 0.0).unwrap_or(0.0));
            let evidence = scores.fold((0.0, 0), |(sum, rows), score| (sum + score, rows + 1));
            if evidence > best.map_or((0.0, 0), |(evidence, _)| evidence) {
                best = Some((evidence, [*a, *b]));
            }
        }
    }
    Ok(best.map(|(_, columns)| columns))
}

fn says_match(label: &str) -> Option<bool> {
    match label.trim().to_lowercase().as_str() {
        "true" | "yes" | "y" | "match" => Some(true),
        "false" | "no" | "n" | "non-match" | "distinct" => Some(false),
        number => {
            number.parse().ok().filter(|label| [0.0, 1.0].contains(label)).map(|label: f64| label == 1.0)
        }
    }
}
