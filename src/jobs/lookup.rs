//! Matching each row of some files against an index that does not change.

use crate::engine::{BulkLookup, Found, LookupRow, Row, RowLabels, SeenValues, Side, best_documents};
use crate::error::{Error, Result};
use crate::jobs::ingest::{IngestReport, InputChunk, InputRow, Inputs};
use crate::jobs::stored::{Answer, Query};
use crate::support::budget;
use crate::support::parallel;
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
struct WaitingRows<'a> {
    parts: Vec<InputChunk<'a>>,
    asked: Vec<LookupRow>,
    bytes: usize,
}

/// Visits each row and its matches, in order.
pub(crate) fn match_rows(
    query: &Query,
    inputs: &Inputs,
    mut visit: impl FnMut(InputRow, Vec<Found>) -> Result<()>,
) -> Result<Matched> {
    answer_rows(query, inputs, &mut |row, answer| visit(row, answer.found))
}

/// The same with each row's whole answer.
pub(crate) fn answer_rows(
    query: &Query,
    inputs: &Inputs,
    visit: &mut dyn FnMut(InputRow, Answer) -> Result<()>,
) -> Result<Matched> {
    let strategy = query.strategy(true);
    let rules = &strategy.rules;
    for (column, option) in rules.iter().flat_map(|rules| rules.left_columns()) {
        inputs.require_column(column, option)?;
    }
    let (new_bulk, mut bulk) = (|| BulkLookup::new(query.corpus, &strategy), None);
    if query.scans()
        && BulkLookup::is_worth_indexing(
            query.corpus,
            &strategy,
            if inputs.are_live() { 0 } else { inputs.bytes() },
        )?
    {
        bulk = Some(new_bulk()?.with_index()?);
    }
    // Where each block of rows costs a pass over the index, blocks are as large as fit.
    let is_gathering =
        query.scans() && !bulk.as_ref().is_some_and(BulkLookup::has_index) && !inputs.are_live();
    let mut wanted_rows = if is_gathering { usize::MAX } else { 0 };
    let most_bytes = if inputs.are_live() { 0 } else { query.corpus.context.budget(budget::LOOKUP_FEATURES) };
    let (mut block, mut looked_up, mut tied, mut skipped_buckets) = (WaitingRows::default(), 0, 0, 0);
    let mut look_up = |block: WaitingRows| {
        let rows: Vec<InputRow> = block.parts.iter().flat_map(InputChunk::rows).collect();
        if bulk.is_none() && query.scans() && (rows.len() > 1 || rules.is_some()) {
            bulk = Some(new_bulk()?);
        }
        // One row alone is quicker to look up by itself than with a pass over the index.
        let bulk = bulk
            .as_ref()
            .filter(|bulk| !rows.is_empty() && (bulk.has_index() || rows.len() > 1 || rules.is_some()));
        let mut next = rows.iter();
        let loaded = answer_each(query, bulk, &block.asked, |answer| {
            skipped_buckets += answer.skipped_buckets;
            tied += u64::from(answer.is_tied);
            next.next().map_or(Ok(()), |&row| visit(row, answer))
        })?;
        looked_up += rows.len() as u64;
        Ok::<_, Error>(loaded)
    };
    let (mut missing, mut featureless, mut seen) = (0, 0, SeenValues::default());
    let mut rows = inputs.for_each_part("matching", |part| {
        let analyse = |row: InputRow| -> Result<_> {
            let (text, has_missing_value) = row.text_and_gap()?;
            let labels = rules.as_ref().map_or_else(RowLabels::default, |rules| {
                let (header, whole) = (&row.part.columns.written, row.batch().whole(row.position));
                rules.labels(
                    &Row {
                        header,
                        whole,
                        text: query.corpus.settings().shown_part(&text),
                        source: row.part.source,
                        line: row.batch().line(row.position),
                    },
                    Side::Left,
                )
            });
            Ok((LookupRow { features: query.corpus.features(&text)?, labels }, has_missing_value))
        };
        let rows = Vec::from_iter(part.rows());
        let (asked, gaps): (Vec<_>, Vec<_>) =
            parallel::try_map(rows.len(), |at| analyse(rows[at]))?.into_iter().unzip();
        missing += gaps.iter().filter(|&&has_missing_value| has_missing_value).count() as u64;
        featureless += asked.iter().filter(|it| it.features.is_empty()).count() as u64;
        block.bytes +=
            part.chunk.batch.bytes() + asked.iter().map(|it| it.features.bytes() + 240).sum::<usize>();
        asked.iter().for_each(|it| seen.add(&it.labels));
        block.asked.extend(asked);
        block.parts.push(part);
        if block.bytes >= most_bytes || block.asked.len() >= wanted_rows {
            // Near-copies share candidates, which each block loads anew. With as many rows as that, the cost stays linear.
            wanted_rows = wanted_rows.max(look_up(std::mem::take(&mut block))?);
        }
        Ok(())
    })?;
    look_up(block)?;
    if let Some(rules) = &rules {
        rules.remember(Side::Left, seen);
    }
    (rows.added, rows.missing, rows.featureless) = (looked_up, missing, featureless);
    let kinds = rows.gaps(query.corpus.settings().compares_vectors());
    rows.notes.extend(kinds.strip_prefix(", ").map(|kinds| format!("of the rows looked up: {kinds}")));
    Ok(Matched { rows, tied, skipped_buckets })
}

/// Visits the answer of each row in order: from the bulk lookup if there is one, and else from a query of its own.
/// It returns what [`Query::each`] does.
fn answer_each(
    query: &Query,
    bulk: Option<&BulkLookup>,
    rows: &[LookupRow],
    mut visit: impl FnMut(Answer) -> Result<()>,
) -> Result<usize> {
    let Some(bulk) = bulk else { return query.each(rows, visit) };
    let (mut hits, top) = (bulk.find(rows)?, query.strategy(true).search.top);
    (0..rows.len() as u32).try_for_each(|row| {
        let groups = hits.pop_row(row)?;
        visit(match query.finds_groups {
            true => Answer { groups, ..Answer::default() },
            false => Answer::new(best_documents(&bulk.groups, &groups, top)?, top, 0),
        })
    })?;
    Ok(0)
}
