//! Lookups that add up what each text shares with every row, where rows and texts have too much in common for prefixes.

use super::matches::Hit;
use super::pass::{HitSink, Pass};
use crate::compare::metric::{MARGIN, ProbeSizes, Suffix};
use crate::engine::candidates::{DotProducts, Probers, Rarity, SharedCounts, Sharing, TextBatch};
use crate::error::Result;
use crate::support::budget;
use crate::support::context::timed;

/// The methods are compared on this many rows and texts.
const SAMPLE: usize = 100;
/// Counting what a row shares with a text takes as long as one meeting in a prefix index, and another for each so many of
/// the row's features.
const FEATURES_A_MEETING: u64 = 100;

/// `None` unless counting fits the memory, and samples of both sides show it to be quicker than a prefix index.
pub(super) fn shared_counts(pass: &Pass) -> Result<Option<SharedCounts>> {
    let (corpus, context, rows) = (pass.corpus, pass.corpus.context(), pass.rows);
    if corpus.scorer().counting().is_none() || pass.strategy.search.needs_equal_values() {
        return Ok(None);
    }
    let sets = rows.iter().map(|row| &row.features);
    let some_rows = Vec::from_iter(sets.clone().step_by(rows.len() / SAMPLE + 1));
    let sample = corpus.load_sample(&corpus.sample(3 * SAMPLE)?)?;
    // Prefixes that were chosen by the probes themselves would seem to meet too few.
    let (some_texts, others) = sample.split_at(sample.len().div_ceil(3));
    let a_text: u64 = some_rows.iter().map(|row| FEATURES_A_MEETING + row.len() as u64).sum();
    let counting = a_text * some_texts.len() as u64 / FEATURES_A_MEETING;
    if pass.goal().meetings_between(&some_rows, some_texts, &Rarity::roughly(others)) <= counting {
        return Ok(None);
    }
    Ok(timed("index", || {
        SharedCounts::new(sets, rayon::current_num_threads(), context.budget(budget::EXACT_INDEX))
    }))
}

/// Each thread takes a batch of the corpus's texts at a time, and counts what they share with each row.
pub(super) fn count_shared(pass: &Pass, counts: &SharedCounts, accept: HitSink) -> Result<()> {
    let (rule, context) = (pass.rule, pass.corpus.context());
    let size_of = |row: usize| pass.rows[row].features.len();
    let need_of = |row: usize| {
        rule.scorer.need(
            size_of(row) as f32,
            Suffix::NONE,
            (pass.floor(row) * MARGIN) as f32,
            ProbeSizes::Any,
        )
    };
    let texts = Vec::from_iter(pass.start_comparing());
    let batches = Vec::from_iter(texts.chunks(TextBatch::TEXTS));
    let count = |number: usize, batch: &mut TextBatch, hits: &mut Vec<Hit>| {
        let texts = batches[number];
        counts.fill(batch, pass.corpus, texts)?;
        counts.visit_sharing(batch, need_of, |Sharing { text, set: row, text_size, shared }| {
            let score = rule.score_counts([size_of(row), text_size], shared);
            score.map_or(Ok(()), |score| pass.add_hits(row, texts[text], score, hits))
        })?;
        context.advance(texts.len() as u64)
    };
    Probers::new(context).run(batches.len(), count, accept)
}

/// `None` unless they suit the search, and fit the memory.
pub(super) fn dot_products(pass: &Pass) -> Result<Option<DotProducts>> {
    let budget = pass.corpus.context().budget(budget::EXACT_INDEX);
    let new = || timed("index", || DotProducts::new(pass.rows.iter().map(|row| &row.features), budget));
    Ok(DotProducts::suit(pass.corpus, pass.strategy)?.then(new).flatten())
}

/// Each text of the corpus adds up its cosine with every row.
pub(super) fn add_products(pass: &Pass, products: &DotProducts, accept: HitSink) -> Result<()> {
    let (rule, context) = (pass.rule, pass.corpus.context());
    let mut probers = Probers::new(context);
    pass.corpus.stream(pass.start_comparing(), |texts, features| {
        let probe = |at: usize, sums: &mut Vec<f64>, hits: &mut Vec<Hit>| {
            for (row, cosine) in products.probe(&features[at], rule.floor, sums) {
                if let Some(score) = rule.confirm(cosine, &pass.rows[row as usize].features, &features[at]) {
                    pass.add_hits(row as usize, texts[at], score, hits)?;
                }
            }
            Ok(())
        };
        probers.run(texts.len(), probe, &mut *accept)?;
        context.advance(texts.len() as u64)
    })
}
