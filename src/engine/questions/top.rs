//! Under `top`, most pairs need never be looked at. These are the ways to learn early how high the best ones score.

use std::collections::BTreeSet;

use crate::compare::metric::Score;
use crate::engine::candidates::Wanted;
use crate::engine::join::{Effort, Join};
use crate::engine::plan::{Route, Strategy};
use crate::engine::scoring::{Sink, UnitMatch};
use crate::error::Result;

/// An exact search takes several times as long at each of these as at the one before.
const LADDER: [f64; 4] = [0.9, 0.7, 0.5, 0.3];
/// A crowd is searched apart if at most one in so many of its scouted pairs is good enough.
const SELECTIVE: usize = 20;

/// The thresholds to try before the search's own. The first that gives enough pairs gives the best ones.
pub(super) fn higher_thresholds(strategy: &Strategy) -> impl Iterator<Item = f64> {
    let is_worth_trying = strategy.search.top.is_some() && strategy.route == Route::Exact;
    LADDER.into_iter().filter(move |&step| is_worth_trying && step > strategy.threshold + 0.15)
}

/// Gives the sink all the matches, or at least those that can be among the best.
pub(super) fn run_for_the_best(join: &Join, sink: &mut dyn Sink) -> Result<Effort> {
    let search = &join.strategy.search;
    let is_plain = !search.has_rules() && !search.estimate && search.max_bucket.is_none();
    let Some(top) = search.top.filter(|_| is_plain) else { return join.run(Wanted::All, sink) };
    let Some(crowd) = join.crowd()? else { return join.run(Wanted::All, sink) };

    // Scouting can meet a pair in several bands, and each must count once.
    let mut best = BTreeSet::new();
    let mut effort = Effort::default();
    if top.saturating_mul(SELECTIVE) <= crowd.len() {
        effort = join.scout(&mut |UnitMatch { units: [a, b], score }| {
            if best.insert((score.rank(), a.min(b), a.max(b))) && best.len() > top {
                best.pop_last();
            }
            Ok(())
        })?;
    }
    let scouted = best.last().filter(|_| best.len() == top).map_or(0.0, |it| Score::of_rank(it.0).floor());
    effort += match scouted.max(sink.floor()) {
        floor if floor > join.strategy.threshold => join.run_above(floor, &crowd, sink)?,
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
        // A crowd of near-copies, each with a few words of its own, and a close pair outside it.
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
