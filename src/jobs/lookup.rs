//! Matching each row of some files against an index that does not change.

use rayon::prelude::*;

use crate::engine::{Asked, Batch, Found, Query, Row, RowLabels, SeenValues, Side};
use crate::error::Result;
use crate::jobs::ingest::{IngestReport, InputRow, Inputs, Part};
use crate::support::wording::{counted, listed};

pub(crate) struct Matched {
    /// What became of the rows. `added` counts those that were looked up.
    pub rows: IngestReport,
    /// The rows whose best match is tied with another.
    pub tied: u64,
    pub skipped_buckets: u64,
}

impl Matched {
    /// `12 rows`, then `place`, then `, 1 more empty`.
    pub fn counted_rows(&self, place: &str) -> String {
        let left_out = listed(&[
            (self.rows.unsampled, "more not in the sample"),
            (self.rows.rejected, "more malformed"),
            (self.rows.empty, "more empty"),
        ]);
        counted(self.rows.added, "row") + place + &left_out
    }

    /// What was inferred, and how matches were looked for.
    pub fn notes(&self, query: &Query) -> Vec<String> {
        [self.rows.notes.clone(), query.strategy(true).describe(self.skipped_buckets)].concat()
    }
}

/// Rows that are waiting to be looked up together.
#[derive(Default)]
struct Block<'a> {
    parts: Vec<Part<'a>>,
    asked: Vec<Asked>,
    bytes: usize,
}

/// Visits each row and its matches, in order.
pub(crate) fn match_rows(
    query: &Query,
    inputs: &Inputs,
    mut visit: impl FnMut(InputRow, Vec<Found>) -> Result<()>,
) -> Result<Matched> {
    let (batch, rules) = (Batch::new(query), query.strategy(true).rules);
    for (column, option) in rules.iter().flat_map(|rules| rules.left_columns()) {
        inputs.require_column(column, option)?;
    }
    let answerer = batch.prepare(if inputs.are_live() { 0 } else { inputs.bytes() })?;
    // Where each block of rows costs a pass over the index, blocks are as large as fit.
    let is_gathering = answerer.rereads_the_index() && !inputs.are_live();
    let block_bytes = if is_gathering { query.corpus.context.share(6) } else { 0 };
    let (mut block, mut looked_up, mut tied, mut skipped_buckets) = (Block::default(), 0, 0, 0);
    let mut look_up = |block: Block| {
        let rows: Vec<InputRow> = block.parts.iter().flat_map(Part::rows).collect();
        if !rows.is_empty() {
            answerer.each(&block.asked, |position, answer| {
                skipped_buckets += answer.skipped_buckets;
                tied += u64::from(answer.is_tied);
                visit(rows[position], answer.found)
            })?;
        }
        looked_up += rows.len() as u64;
        Ok(())
    };
    let (mut missing, mut featureless, mut seen) = (0, 0, SeenValues::default());
    let mut rows = inputs.for_each_part("matching", |part| {
        let analyse = |row: InputRow| {
            let (text, has_missing_value) = row.text_and_gap()?;
            let labels = rules.as_ref().map_or_else(RowLabels::default, |rules| {
                let (header, whole) = (&row.part.columns.written, row.batch().whole(row.position));
                rules.labels(&Row { header, whole, text: &text, source: row.part.source }, Side::Left)
            });
            Ok((Asked { features: query.corpus.features(&text)?, labels }, has_missing_value))
        };
        let (asked, gaps): (Vec<_>, Vec<_>) =
            Vec::from_iter(part.rows()).into_par_iter().map(analyse).collect::<Result<_>>()?;
        missing += gaps.iter().filter(|&&has_missing_value| has_missing_value).count() as u64;
        featureless += asked.iter().filter(|it| it.features.is_empty()).count() as u64;
        block.bytes +=
            part.chunk.batch.bytes() + asked.iter().map(|it| it.features.bytes() + 240).sum::<usize>();
        asked.iter().for_each(|it| seen.add(&it.labels));
        block.asked.extend(asked);
        block.parts.push(part);
        if block.bytes >= block_bytes { look_up(std::mem::take(&mut block)) } else { Ok(()) }
    })?;
    look_up(block)?;
    if let Some(rules) = &rules {
        rules.remember(Side::Left, seen);
    }
    let kinds = listed(&[
        (missing, "with a missing value in the text"),
        (featureless, "with too few features to match anything"),
    ]);
    rows.notes.extend(kinds.strip_prefix(", ").map(|kinds| format!("of the rows looked up: {kinds}")));
    Ok(Matched {
        rows: IngestReport { added: looked_up, missing, featureless, ..rows },
        tied,
        skipped_buckets,
    })
}
