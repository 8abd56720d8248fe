//! Precision and recall against labels, which score the matching and never feed it.

use super::ids::{Found, IdLookup};
use super::show::text_of;
use super::source::RowSource;
use super::table::Table;
use crate::compare::metric::Score;
use crate::engine::records::{Pair, Row};
use crate::error::Result;
use crate::jobs::Summary;
use crate::jobs::eval::{IdDirectory, Judged, LabelFile, Labels, ScoreTable, Scores};
use crate::jobs::histogram::Histogram;
use crate::support::context::Context;
use crate::table::input::Data;
use crate::table::output::Output;

pub(super) struct Truth {
    labels: Labels,
    description: String,
    writer: ScoreTable,
}

/// The rows of one source, as labels name them.
struct LabelledRows<'a> {
    table: &'a Table,
    lookup: IdLookup<'a>,
    text: String,
}

impl IdDirectory for LabelledRows<'_> {
    fn number(&mut self, id: &str) -> Result<Option<u32>> {
        Ok(if let Found::Row(row) = self.lookup.find(id) { Some(row) } else { None })
    }

    fn text_of(&mut self, row: u32) -> Result<&str> {
        self.text = text_of(&self.table.fields, row);
        Ok(&self.text)
    }
}

impl Truth {
    pub fn read(
        data: Data,
        source: &RowSource,
        table: &Table,
        output: &Output,
        context: &Context,
    ) -> Result<Truth> {
        let file = LabelFile::read(data, &context.scratch)?;
        let lookups = table.sides.iter().map(|rows| IdLookup::new(&table.ids, rows.clone()));
        let mut sides =
            Vec::from_iter(lookups.map(|lookup| LabelledRows { table, lookup, text: String::new() }));
        let labels = Labels::new(
            &file,
            &mut Vec::from_iter(sides.iter_mut().map(|side| side as &mut dyn IdDirectory)),
        )?;
        let description = labels.describe(&file, source.id_column().is_none());
        Ok(Truth { labels, description, writer: ScoreTable::create(output)? })
    }

    /// Writes a row for each threshold from `lowest` up.
    pub fn write_for_links(self, links: &[Pair], lowest: f64, notes: Vec<String>) -> Result<Summary> {
        let (mut found, mut right) = (Histogram::default(), Histogram::default());
        for &Pair { a, b, confidence } in links {
            let score = Score::new(f64::from(confidence).clamp(lowest, 1.0));
            found.add(score, 1);
            right.add(score, self.labels.is_match(a, b).into());
        }
        let scores = Scores::new(&found, &right, &self.labels, lowest);
        self.write(&scores, |a, b| is_linked(links, a, b), notes)
    }

    /// Writes one row, since another threshold gives other entities and not just fewer pairs.
    pub fn write_for_entities(self, entities: &[u32], threshold: f64, notes: Vec<String>) -> Result<Summary> {
        let mut sorted = entities.to_vec();
        sorted.sort_unstable();
        let sizes = sorted.chunk_by(|a, b| a == b).map(|rows| rows.len() as u64);
        let pairs = sizes.map(|size| size * (size - 1) / 2).sum();
        let scores = Scores::at(threshold, pairs, self.labels.matches_within(entities), &self.labels);
        let score = scores.best;
        let precision =
            score.precision().map_or("no pair was joined".into(), |it| format!("precision {it:.3}"));
        let conclusion = format!(
            "at threshold {threshold}: F1 {:.3}, {precision}, recall {:.3}",
            score.f1(),
            score.recall()
        );
        let summary = self.write(&scores, |a, b| entities[a as usize] == entities[b as usize], notes)?;
        Ok(Summary { conclusion, ..summary })
    }

    fn write(
        self,
        scores: &Scores,
        is_joined: impl Fn(Row, Row) -> bool,
        mut notes: Vec<String>,
    ) -> Result<Summary> {
        notes.push(self.description);
        if self.labels.has_non_matches() {
            let judged = self.labels.judged_pairs().map(|([a, b], is_match)| (is_match, is_joined(a, b)));
            notes.push(Judged::count(judged).describe());
        }
        self.writer.write(scores, notes)
    }
}

/// `links` are in the order of their left rows.
pub(super) fn is_linked(links: &[Pair], left: Row, right: Row) -> bool {
    links[links.partition_point(|link| link.a < left)..]
        .iter()
        .take_while(|link| link.a == left)
        .any(|it| it.b == right)
}
