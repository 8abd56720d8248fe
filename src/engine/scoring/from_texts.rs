//! Scoring pairs of sets straight from their texts.
//!
//! Sorted features pay off only if they are compared several times. For a text that is in a pair or two, a hash table is
//! quicker. And texts are eight times smaller than their features, so more are read in one pass over the corpus.

use crate::compare::features::count_shared;
use crate::compare::metric::{MatchRule, Score};
use crate::engine::corpus::{Corpus, HeapSize};
use crate::error::Result;
use crate::support::context::timed;
use crate::support::ids::TextId;
use crate::support::parallel;

const FIRST_PAIRS: usize = 1024;
/// A longer text's table would take much more memory than its features do.
const LONG_TEXT: usize = 1 << 20;

/// Visits the pairs some at a time, with the score of each that matches. It holds about `budget` bytes of texts.
pub(super) fn score_from_texts(
    corpus: &dyn Corpus,
    rule: MatchRule,
    mut pairs: &[[TextId; 2]],
    budget: usize,
    mut visit: impl FnMut(&[[TextId; 2]], Vec<Option<Score>>) -> Result<()>,
) -> Result<()> {
    let mut at_once = FIRST_PAIRS;
    while !pairs.is_empty() {
        let (now, later) = pairs.split_at(at_once.min(pairs.len()));
        let mut numbers = now.as_flattened().to_vec();
        numbers.sort_unstable();
        numbers.dedup();
        let texts = corpus.load_as(&numbers, budget, &|text| Ok(String::from(text)))?;
        // The next load aims at half the budget, since one that passes the budget throws work away.
        let bytes: usize = texts.iter().map(String::bytes).sum();
        at_once = (budget / 2 / (2 * bytes / texts.len())).max(1);
        if texts.len() < numbers.len() {
            at_once = at_once.min(now.len() / 2);
            continue;
        }
        let text = |number: TextId| texts[numbers.partition_point(|&other| other < number)].as_str();
        visit(
            now,
            parallel::try_map(now.len(), |at| timed("verify", || score(corpus, rule, now[at].map(text))))?,
        )?;
        pairs = later;
    }
    Ok(())
}

fn score(corpus: &dyn Corpus, rule: MatchRule, [a, b]: [&str; 2]) -> Result<Option<Score>> {
    corpus.context().proceed()?;
    if a.len().max(b.len()) > LONG_TEXT {
        return Ok(rule.score(&corpus.features(a)?, &corpus.features(b)?));
    }
    let (mut first, mut score) = (Vec::new(), None);
    corpus.with_unsorted_features(a, &mut |features, _| first = features.to_vec())?;
    corpus.with_unsorted_features(b, &mut |second, least_size| {
        let (sizes, shared) = count_shared([&first, second]);
        score = rule.score_counts(sizes, shared).filter(|_| sizes[0].min(sizes[1]) >= least_size);
    })?;
    Ok(score)
}
