//! The page of a job that decides which rows are the same, for whoever asked for the work: what went in and came
//! out, how clear the cut was, and examples from both sides of it.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use maud::{Markup, html};

use super::diff::{compare, marked};
use super::{charts, frame};
use crate::error::Result;
use crate::support::budget;
use crate::support::context::Context;
use crate::support::ids::DocId;
use crate::support::spill::{Sorter, sort_key};
use crate::support::wording::{Thousands, excerpt};

/// Of each side of the cut.
const EXAMPLES: usize = 10;
const GROUPS: usize = 10;
const LONGEST_ID: usize = 60;
const LONGEST_EXCERPT: usize = 160;

pub(crate) struct Outcome {
    /// The page's title is this, and then `subject`.
    pub heading: &'static str,
    pub subject: String,
    /// What was compared, and how.
    pub method: String,
    pub totals: Vec<(&'static str, u64)>,
    /// `similarity` or `confidence`.
    pub score_name: &'static str,
    /// What the spread counts, in a sentence.
    pub spread_note: String,
    pub spread: Spread,
    /// Empty unless fields were compared.
    pub weights: Vec<FieldWeight>,
    pub groups_heading: &'static str,
    /// The largest first.
    pub groups: Vec<Group>,
}

/// The most that a field can say for a match and against one.
pub(crate) struct FieldWeight {
    pub name: String,
    pub kind: String,
    pub agreement: f64,
    pub disagreement: f64,
}

pub(crate) struct Group {
    pub id: String,
    pub size: u64,
    pub text: String,
}

/// Two rows side by side.
pub(crate) struct Example {
    pub ids: [String; 2],
    /// Each compared value of both rows, under its name. A single text needs no name.
    pub values: Vec<(String, [String; 2])>,
    /// What led to the score, if that can be said.
    pub explanation: String,
}

/// The scores of a job's decisions, and the examples that are nearest to its cut.
pub(crate) struct Spread {
    cut: f64,
    by_hundredth: [u64; 101],
    /// Those at or above the cut, and those below. Each is sorted, the nearest first, and has no score twice.
    nearest: [Vec<(f64, Markup)>; 2],
}

impl Spread {
    pub fn new(cut: f64) -> Spread {
        Spread { cut, by_hundredth: [0; 101], nearest: Default::default() }
    }

    /// Counts a score from 0 to 1. `example` is called only if the pair may be shown.
    pub fn add(&mut self, score: f64, example: impl FnOnce() -> Result<Example>) -> Result<()> {
        self.by_hundredth[hundredth(score)] += 1;
        let (cut, side) = (self.cut, &mut self.nearest[usize::from(score < self.cut)]);
        let distance = |score: f64| (score - cut).abs();
        if let Err(place @ ..EXAMPLES) =
            side.binary_search_by(|(other, _)| distance(*other).total_cmp(&distance(score)))
        {
            side.insert(place, (score, pair(score, &example()?)));
            side.truncate(EXAMPLES);
        }
        Ok(())
    }
}

fn hundredth(score: f64) -> usize {
    ((100.0 * score + 1e-9) as usize).min(100)
}

/// How far below a threshold of similarity a page looks for the pairs that just missed it.
pub(crate) fn near_miss_threshold(threshold: f64) -> f64 {
    (80.0 * threshold).floor() / 100.0
}

sort_key! {
    struct Member { group: DocId }
}

/// Counts the members of any number of groups, in bounded memory. A document stands for each group.
pub(crate) struct GroupSizes(Sorter<Member>);

impl GroupSizes {
    pub fn new(context: &Context) -> GroupSizes {
        GroupSizes(context.sorter(budget::RESULT_LIST))
    }

    pub fn add_to(&mut self, group: DocId) -> Result<()> {
        self.0.push(Member { group })
    }

    /// The largest groups, each with its size. Of equals, the lower number comes first.
    pub fn largest(self) -> Result<Vec<(DocId, u64)>> {
        let (mut members, mut largest) = (self.0.finish()?, BinaryHeap::new());
        while let Some(Member { group }) = members.peek() {
            let mut size = 0u64;
            while members.pop_if(|next| next.group == group)?.is_some() {
                size += 1;
            }
            largest.push((Reverse(size), group));
            if largest.len() > GROUPS {
                largest.pop();
            }
        }
        Ok(largest.into_sorted_vec().into_iter().map(|(size, group)| (group, size.0)).collect())
    }
}

impl Outcome {
    pub fn page(&self) -> String {
        let Spread { cut, by_hundredth, nearest } = &self.spread;
        let first = by_hundredth.iter().position(|&count| count > 0).unwrap_or(100).min(hundredth(*cut));
        let body = html! {
            p.note { (self.method) }
            (frame::totals(&self.totals))
            .panels {
                section {
                    h2 { "The spread of " (self.score_name) ", and the cut at " (cut) }
                    (charts::histogram(by_hundredth, first, Some(*cut)))
                    p.note { (self.spread_note) " The scale is logarithmic." }
                }
                @if !self.weights.is_empty() { (weights(&self.weights)) }
            }
            section {
                h2 { (self.groups_heading) }
                (groups(&self.groups))
            }
            @for (heading, examples) in ["Just above the cut: taken as the same", "Just below the cut: kept apart"].iter().zip(nearest) {
                section.examples {
                    h2 { (heading) }
                    @if examples.is_empty() { p { "None." } }
                    @for (_, example) in examples { (example) }
                }
            }
        };
        frame::page(self.heading, &excerpt(&self.subject, LONGEST_EXCERPT), body)
    }
}

fn weights(weights: &[FieldWeight]) -> Markup {
    let heaviest = weights.iter().map(|field| field.agreement).fold(f64::MIN_POSITIVE, f64::max);
    html! {
        section {
            h2 { "What each field weighs" }
            table {
                tr { th { "Field" } th.number { "Against" } th { "For" } }
                @for field in weights {
                    tr {
                        td { bdi { (excerpt(&field.name, LONGEST_ID)) } " " span.note { (field.kind) } }
                        td.number { (format!("{:+.1}", field.disagreement)) }
                        td.mean {
                            (format!("{:+.1} ", field.agreement))
                            span.meter style={ "--share: " (format!("{:.2}", field.agreement.max(0.0) / heaviest)) } {}
                        }
                    }
                }
            }
            p.note { "The evidence when two values differ most, and when they agree." }
        }
    }
}

fn groups(groups: &[Group]) -> Markup {
    html! {
        @if groups.is_empty() {
            p { "None." }
        } @else {
            table {
                tr { th.number { "Rows" } th { "Example" } }
                @for group in groups.iter().take(GROUPS) {
                    tr {
                        td.number { (Thousands(group.size)) }
                        td {
                            div dir="auto" { (excerpt(&group.text, LONGEST_EXCERPT)) }
                            .note { "id " bdi { (excerpt(&group.id, LONGEST_ID)) } }
                        }
                    }
                }
            }
        }
    }
}

fn pair(score: f64, example: &Example) -> Markup {
    let compared = Vec::from_iter(example.values.iter().map(|(name, [a, b])| (name, compare(a, b))));
    html! {
        article.pair {
            h3 { (format!("{score:.6}")) " " span.note { (example.explanation) } }
            @for (side, id) in example.ids.iter().enumerate() {
                .side {
                    .note { "id " bdi { (excerpt(id, LONGEST_ID)) } }
                    @for (name, sides) in &compared {
                        p dir="auto" {
                            @if !name.is_empty() { span.note { bdi { (excerpt(name, LONGEST_ID)) } ": " } }
                            (marked(&sides[side]))
                        }
                    }
                }
            }
        }
    }
}
