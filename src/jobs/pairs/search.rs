//! Finds the pairs. Under `top` most of them need never be looked at, if it is known early how high the best ones score.
//!
//! A linear pass over the large buckets gives a score that enough pairs reach. With bands, the very large buckets are then
//! searched only above it. The exact method tries that score, and other high thresholds, before its own.

use std::collections::BTreeSet;

use crate::compare::metric::Score;
use crate::engine::{Corpus, Effort, GroupMatch, Join, MatchSink, PairStream, Route, Strategy, Wanted};
use crate::error::Result;
use crate::support::ids::DocId;

/// An exact search takes several times as long at each of these as at the one before.
const LADDER: [f64; 4] = [0.9, 0.7, 0.5, 0.3];
/// The linear pass is worth it if the large buckets have this many texts for each pair that is wanted.
const SELECTIVE: usize = 20;

pub(crate) fn find_pairs(corpus: &dyn Corpus, strategy: &Strategy) -> Result<PairStream> {
    let find = |strategy: &Strategy| {
        PairStream::new(Join::new(corpus, strategy)?, |join, sink| {
            join.match_copies(sink)?;
            match strategy.first_recent {
                DocId(0) => run_for_the_best(join, sink),
                _ => join.run(Wanted::Touching(&join.groups.copies.recent), sink),
            }
        })
    };
    for threshold in higher_thresholds(corpus, strategy)? {
        let pairs = find(&Strategy { threshold, ..strategy.clone() })?;
        if pairs.floor >= threshold {
            return Ok(pairs);
        }
    }
    find(strategy)
}

/// The thresholds to try before the search's own. The first that gives enough pairs gives the best ones.
fn higher_thresholds(corpus: &dyn Corpus, strategy: &Strategy) -> Result<Vec<f64>> {
    let Some(top) = strategy.search.top.filter(|_| strategy.route == Route::Exact) else {
        return Ok(Vec::new());
    };
    let mut thresholds = Vec::from_iter(LADDER.into_iter().filter(|&step| step > strategy.threshold + 0.15));
    if top.saturating_mul(SELECTIVE) as u64 <= corpus.live_texts() {
        let (reached, _) = reached_in_linear_pass(&Join::new(corpus, strategy)?, top)?;
        thresholds.extend((reached > strategy.threshold).then_some(reached));
        thresholds.sort_by(|a, b| b.total_cmp(a));
    }
    Ok(thresholds)
}

/// A similarity that `top` pairs of texts reach, or 0.
fn reached_in_linear_pass(join: &Join, top: usize) -> Result<(f64, Effort)> {
    // The pass can meet a pair in several bands, and each must count once.
    let mut best = BTreeSet::new();
    let effort = join.linear_pass(&|_| Ok(0), &mut |GroupMatch { groups: [a, b], score }| {
        if best.insert((score.rank(), a.min(b), a.max(b))) && best.len() > top {
            best.pop_last();
        }
        Ok(())
    })?;
    Ok((best.last().filter(|_| best.len() == top).map_or(0.0, |it| Score::of_rank(it.0).floor()), effort))
}

/// Gives the sink all the matches, or at least those that can be among the best.
fn run_for_the_best(join: &Join, sink: &mut dyn MatchSink) -> Result<Effort> {
    let search = &join.strategy.search;
    let is_plain = !search.has_rules() && !search.estimate && search.max_bucket.is_none();
    let Some(top) = search.top.filter(|_| is_plain) else { return join.run(Wanted::All, sink) };
    let Some(large) = join.texts_in_large_buckets()? else { return join.run(Wanted::All, sink) };

    let is_selective = top.saturating_mul(SELECTIVE) <= large.len();
    let (reached, mut effort) =
        if is_selective { reached_in_linear_pass(join, top)? } else { Default::default() };
    effort += match reached.max(sink.floor()) {
        floor if floor > join.strategy.threshold => join.run_above(floor, &large, sink)?,
        _ => join.run(Wanted::All, sink)?,
    };
    Ok(effort)
}

#[cfg(test)]
mod tests {
    use crate::support::kernels::random;
    use crate::{Index, Method, Pair, Result, Search, Settings, Shingle};

    #[test]
    fn the_top_pairs_are_the_first_of_all_the_pairs() -> Result<()> {
        // Many near-copies, each with a few words of its own, and a close pair outside them.
        let text = |seed: u64| {
            let is_own = |at: u64| random(seed, at) % 60 < 2 || at == seed % 60;
            let word = |at: u64| if is_own(at) { format!("own{seed}x{at}") } else { format!("w{at}") };
            Vec::from_iter((0..60).map(word)).join(" ")
        };
        let apart = Vec::from_iter((0..99).map(|at| format!("apart{at}"))).join(" ");
        let index = Index::temporary(&Settings { shingle: Shingle::Words(1), ..Settings::default() })?;
        index.add((0..900).map(text).chain([format!("{apart} more"), apart]))?;
        for (method, threshold) in [(Method::Lsh, 0.8), (Method::Exact, 0.1)] {
            let pairs = |top| -> Result<Vec<Pair>> {
                let search = Search { method, threshold: Some(threshold), top, ..Search::default() };
                index.pairs(&search)?.take(top.unwrap_or(200_000)).collect()
            };
            let all = pairs(None)?;
            for top in [1, 20, 200_000] {
                assert!(pairs(Some(top))? == all[..top], "{method:?}, {top}");
            }
        }
        Ok(())
    }
}
