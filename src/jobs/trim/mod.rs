//! `trim`: the user's rows, with repeated passages cut out of their text.
//!
//! One pass over the rows (`gather`) deals each passage's fingerprint and place into `partitions`. Each partition is
//! searched by itself for the passages to cut (`repeats`), and a last pass (`write`) makes those cuts. No pass needs an
//! index, or the text of another row.
//!
//! Windows of words are as many as the words, and most occur once. So for long windows the same search is first run on
//! their anchors, which are far fewer, and only the windows whose anchor is repeated are gathered.

mod gather;
mod ids;
mod options;
mod page;
mod partitions;
mod ranking;
mod recent;
mod reference;
mod repeats;
mod rows;
mod rule;
mod text_field;
mod write;

pub use options::{TrimOptions, TrimReport};
pub(crate) use rows::TextRows;
pub(crate) use write::Fate;

use self::gather::{Census, Finder, Gatherer};
use self::partitions::Partition;
use self::ranking::Ranking;
use self::repeats::{Repeats, find_repeats};
use self::rule::Rule;
use self::write::{Findings, Trimmer};
use crate::compare::text::passages::{AnchorFinder, PassageFinder};
use crate::error::Result;
use crate::support::context::{Context, timed};
use crate::table::output::{OptionalFile, Output};

pub(crate) struct Trim<'a> {
    pub rows: TextRows<'a>,
    pub against: Option<TextRows<'a>>,
    pub options: &'a TrimOptions,
    pub context: &'a Context,
}

impl Trim<'_> {
    /// `observe` is told what became of each row, in order.
    pub fn run(&self, output: &Output, observe: &mut dyn FnMut(Fate)) -> Result<TrimReport> {
        let Trim { rows, options, context, .. } = self;
        // Every output is opened first, so that a wrong name does not wait for the rows to be read.
        let page = OptionalFile::open(options.report.as_deref())?;
        let headers = rows.output_headers();
        let mut trimmer = Trimmer::create(rows, &headers, options, output)?;
        let mut findings = self.find()?;

        output.announce(context);
        let mut report = timed("write", || trimmer.write(&mut findings, observe))?;
        report.too_short = findings.census.reference.items.too_short;
        if self.against.is_some() {
            report.ingest.notes.extend(findings.census.reference.notes(options.unit));
        }
        page.write(|| {
            let leaders = findings.leaders.into_list(options.unit);
            Ok(page::render(&rows.name(), options, self.against.is_some(), &report, &leaders))
        })?;
        trimmer.finish().map(|()| report)
    }

    fn find(&self) -> Result<Findings> {
        let Trim { options, context, .. } = *self;
        let (mut candidates, mut first_census) = (None, None);
        if let Some(finder) = AnchorFinder::new(options.unit) {
            let (anchors, census) = timed("anchors", || self.gather(Finder::Anchors(finder), None))?;
            candidates = Some(timed("repeats", || find_repeats(anchors, Rule::Any, None, context))?);
            first_census = Some(census);
        }
        let finder = Finder::Passages(PassageFinder::new(options.unit, options.least_words()));
        let (passages, census) = timed("passages", || self.gather(finder, candidates))?;
        // Only a first pass reads the text of every row.
        let census = first_census.unwrap_or(census);

        let (has_reference, min_docs) = (self.against.is_some(), options.min_docs);
        let rule = Rule::Cut { first_own_row: census.first_own_row, has_reference, min_docs };
        let ranking = options.report.is_some().then(Ranking::default);
        let repeats = timed("repeats", || find_repeats(passages, rule, ranking.as_ref(), context))?;
        let leaders = ranking.map(|ranking| ranking.finish(options.unit)).unwrap_or_default();
        Ok(Findings { census, repeats, leaders })
    }

    fn gather(&self, finder: Finder, candidates: Option<Repeats>) -> Result<(Vec<Partition>, Census)> {
        Gatherer::new(finder, candidates, self.options, self.context)
            .gather(&self.rows, self.against.as_ref())
    }
}
