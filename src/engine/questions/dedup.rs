//! Which documents to drop. They claim their place in turn, and each is dropped if it matches one that is kept.
//!
//! Only the matches of kept texts decide anything. So a scouting pass guesses which texts are dropped, and the
//! rest are explored; a text that turns out to be kept is explored in the next pass. A large group of
//! near-copies then costs its size times its kept members, not all its pairs.

use super::claims::{Claims, Edge, Removal};
use super::pairs::DocumentPair;
use super::preference::{Order, Prefer};
use crate::compare::metric::Score;
use crate::engine::candidates::Wanted;
use crate::engine::corpus::Corpus;
use crate::engine::join::{Effort, Join};
use crate::engine::plan::Strategy;
use crate::engine::scoring::UnitMatch;
use crate::error::{Error, Result};
use crate::support::sets::NumberSet;
use crate::support::spill::{Array, Sorted};

/// Each pass settles the first open text at least. After this many, all that is left is explored at once.
const MOST_PASSES: usize = 8;

/// The dropped documents in order, each with the kept one that is most similar to it.
pub(crate) struct Removals {
    sorted: Sorted<Removal>,
    first_recent: u32,
    pub effort: Effort,
}

pub(crate) fn dedup(corpus: &Corpus, strategy: &Strategy, prefer: &Prefer) -> Result<Removals> {
    let order = Order::load(corpus, prefer)?;
    let removals = judge(&Join::new(corpus, checked(strategy)?)?, &order, 0)?;
    Ok(Removals { first_recent: strategy.first_recent, ..removals })
}

/// The same for the documents from `first` on, while all those before them stay. Of those, the ones that `since`
/// leaves out take no part.
pub(crate) fn dedup_from(first: u32, corpus: &Corpus, strategy: &Strategy) -> Result<Removals> {
    judge(&Join::from_document(strategy.first_recent, corpus, checked(strategy)?)?, &Order::First, first)
}

fn checked(strategy: &Strategy) -> Result<&Strategy> {
    if strategy.search.distinct || strategy.search.top.is_some() {
        return Err(Error::Usage("dedup decides about every row; leave out `distinct` and `top`".into()));
    }
    Ok(strategy)
}

fn judge(join: &Join, order: &Order, first: u32) -> Result<Removals> {
    let (context, end, live) =
        (&join.corpus.context, join.corpus.index.manifest.texts, &join.units.copies.live);
    let mut unexplored = NumberSet::new(end);
    for text in live.iter() {
        if first == 0 || join.units.copies.first(text)? >= first {
            unexplored.insert(text);
        }
    }
    let mut edges = Array::new(&context.scratch, context.share(16));
    let mut effort = join.scout(&mut recording(join, first, &mut edges))?;
    if unexplored.len() < live.len() {
        effort += join.run(Wanted::Leaving(&unexplored), &mut recording(join, first, &mut edges))?;
    }
    join.visit_copies(recording(join, 0, &mut edges))?;
    let claims = Claims { join, order, first };
    let mut pass = 0;
    loop {
        pass += 1;
        let (dropped, removals) = claims.settle(&edges)?;
        if unexplored.iter().all(|text| dropped.contains(text)) {
            return Ok(Removals { sorted: removals.finish()?, first_recent: first, effort });
        }
        drop(removals);
        let open =
            NumberSet::of(end, unexplored.iter().filter(|&it| pass >= MOST_PASSES || !dropped.contains(it)));
        let wanted = if open.len() == live.len() { Wanted::All } else { Wanted::Touching(&open) };
        effort += join.run(wanted, &mut recording(join, first, &mut edges))?;
        open.iter().for_each(|text| unexplored.remove(text));
    }
}

/// Documents before `first` stay whatever they match.
fn recording(join: &Join, first: u32, edges: &mut Array<Edge>) -> impl FnMut(UnitMatch) -> Result<()> {
    move |UnitMatch { units: [unit, other], score }| {
        if first > 0 && join.units.first_document(unit)?.max(join.units.first_document(other)?) < first {
            return Ok(());
        }
        edges.extend(&[Edge { unit, rank: score.rank(), other }])
    }
}

impl Removals {
    /// The next dropped document, as the second of a pair.
    pub fn next(&mut self) -> Result<Option<DocumentPair>> {
        while let Some(Removal { dropped, kept, rank }) = self.sorted.pop()? {
            if dropped >= self.first_recent {
                return Ok(Some(DocumentPair { documents: [kept, dropped], score: Score::of_rank(rank) }));
            }
        }
        Ok(None)
    }
}
