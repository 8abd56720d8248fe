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
/// The tables of longer texts, one for each thread, could outgrow the memory.
const LONG_TEXT: usize = 128 << 10;

/// Gives `accept` the matches, some at a time. It holds about `budget` bytes of texts. Returns the places of the pairs that
/// it has left, because a text is too long.
pub(super) fn score_from_texts(
    corpus: &dyn Corpus,
    rule: MatchRule,
    pairs: &[[TextId; 2]],
    budget: usize,
    mut accept: impl FnMut(Vec<([TextId; 2], Score)>) -> Result<()>,
) -> Result<Vec<usize>> {
    let (mut done, mut at_once, mut left) = (0, FIRST_PAIRS, Vec::new());
    while done < pairs.len() {
        let now = &pairs[done..pairs.len().min(done + at_once)];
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
        let is_short = |at: usize| now[at].iter().all(|&number| text(number).len() <= LONG_TEXT);
        let (short, long): (Vec<usize>, Vec<usize>) = (0..now.len()).partition(|&at| is_short(at));
        let scores = parallel::try_map(short.len(), |at| {
            timed("verify", || score(corpus, rule, now[short[at]].map(text)))
        })?;
        accept(short.into_iter().zip(scores).filter_map(|(at, score)| Some((now[at], score?))).collect())?;
        left.extend(long.into_iter().map(|at| done + at));
        done += now.len();
    }
    Ok(left)
}

fn score(corpus: &dyn Corpus, rule: MatchRule, [a, b]: [&str; 2]) -> Result<Option<Score>> {
    corpus.context().proceed()?;
    let (mut first, mut score) = (Vec::new(), None);
    corpus.with_unsorted_features(a, &mut |features, _| first = features.to_vec())?;
    corpus.with_unsorted_features(b, &mut |second, least_size| {
        let (sizes, shared) = count_shared([&first, second]);
        score = rule.score_counts(sizes, shared).filter(|_| sizes[0].min(sizes[1]) >= least_size);
    })?;
    Ok(score)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::support::kernels::random;
    use crate::{Index, Search, Settings, Shingle};

    #[test]
    fn short_pairs_get_the_scores_of_their_features_at_any_budget_and_long_ones_are_left() -> Result<()> {
        // Neighbours share most of their words. Those of the fourth pair are long.
        let text = |row: u64| {
            let words = if row / 2 == 3 { 30_000 } else { 20 + row };
            String::from_iter((0..words).map(|at| format!("w{} ", random(row / 2, at) % 900_000)))
        };
        let index = Index::temporary(&Settings { shingle: Shingle::Words(1), ..Settings::default() })?;
        index.add((0..40).map(|row| format!("{} own{row}", text(row))))?;
        let corpus = &index.corpus()?;
        let search = Search { threshold: Some(0.1), ..Search::default() };
        let rule = crate::engine::Strategy::by_bands(corpus, &search)?.match_rule(corpus.settings());
        let pairs = Vec::from_iter((0..39).map(|row| [row, row + 1].map(TextId)));
        let features = corpus.as_dyn().load(&Vec::from_iter(TextId::range(0..40)), usize::MAX)?;
        let short = pairs.iter().filter(|pair| !(5..8).contains(&pair[0].0));
        let by_features =
            |&[a, b]: &[TextId; 2]| Some(([a, b], rule.score(&features[a.index()], &features[b.index()])?));
        let expected = Vec::from_iter(short.filter_map(by_features));
        for budget in [1, 3000, 1 << 30] {
            let mut found = Vec::new();
            let left = score_from_texts(corpus, rule, &pairs, budget, |mut matches| {
                found.append(&mut matches);
                Ok(())
            })?;
            assert!(expected.len() > 8 && found == expected && left == [5, 6, 7], "{budget}");
        }
        Ok(())
    }
}
