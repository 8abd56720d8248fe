//! Decides which documents to drop. Documents take turns, and each is dropped if it matches one that has been kept.
//!
//! Only the matches of kept texts decide anything, so the search avoids the others. A linear pass finds enough matches to
//! guess which texts are dropped. All the matches of the remaining texts are then looked for, and the turns are taken
//! again. A text that now turns out to be kept is searched in the next round. A large set of near-copies then costs its
//! size times the number that are kept, and not the square of its size.

use super::greedy::{Edge, Removal, take_turns};
use super::pairs::DocumentPair;
use super::preference::{Order, Prefer};
use crate::compare::metric::Score;
use crate::engine::candidates::Wanted;
use crate::engine::corpus::Corpus;
use crate::engine::join::{Effort, Join};
use crate::engine::plan::Strategy;
use crate::engine::scoring::GroupMatch;
use crate::error::{Error, Result};
use crate::support::budget;
use crate::support::ids::{DocId, TextId};
use crate::support::sets::NumberSet;
use crate::support::spill::{Array, Sorted};

/// Each round settles at least one more text. After this many, all the texts that are left are searched at once.
const MOST_ROUNDS: usize = 8;
/// If a round would leave out only this many pairs for each text, it searches all of them, and is the last.
const FEW_PAIRS_A_TEXT: usize = 20;

/// The dropped documents in order, each with the kept one that is most similar to it.
pub(crate) struct Removals {
    sorted: Sorted<Removal>,
    first_recent: DocId,
    pub effort: Effort,
}

pub(crate) fn dedup(corpus: &dyn Corpus, strategy: &Strategy, prefer: &Prefer) -> Result<Removals> {
    let order = Order::load(corpus, prefer)?;
    let removals = decide(&Join::new(corpus, checked(strategy)?)?, &order, DocId(0))?;
    Ok(Removals { first_recent: strategy.first_recent, ..removals })
}

/// The same for the documents from `first` on, while all those before them stay. Of those, the ones that `since` leaves
/// out take no part.
pub(crate) fn dedup_from(first: DocId, corpus: &dyn Corpus, strategy: &Strategy) -> Result<Removals> {
    decide(&Join::from_document(strategy.first_recent, corpus, checked(strategy)?)?, &Order::First, first)
}

fn checked(strategy: &Strategy) -> Result<&Strategy> {
    if strategy.search.distinct || strategy.search.top.is_some() {
        return Err(Error::Usage("dedup decides about every row; leave out `distinct` and `top`".into()));
    }
    Ok(strategy)
}

/// The documents before `first` stay whatever they match.
fn decide(join: &Join, order: &Order, first: DocId) -> Result<Removals> {
    let (text_count, copies) = (join.corpus.text_count(), &join.groups.copies);
    let mut unsearched = NumberSet::new(text_count);
    for text in copies.live.iter() {
        if first == DocId(0) || copies.first(text)? >= first {
            unsearched.insert(text);
        }
    }
    // The text with the earliest turn in a bucket is the likeliest to be kept, so it is the one that the others meet.
    let earliest = |texts: &[TextId]| {
        let mut earliest = None;
        for (place, &text) in texts.iter().enumerate() {
            for &document in copies.of(text)?.iter() {
                let turn = (order.of(document)?, document, place);
                earliest = Some(earliest.map_or(turn, |earliest| turn.min(earliest)));
            }
        }
        Ok(earliest.map_or(0, |(.., place)| place))
    };
    let mut edges = join.corpus.context().array(budget::RESULT_LIST);
    join.match_copies(&mut recording(join, DocId(0), &mut edges))?;
    let mut effort = join.linear_pass(&earliest, &mut recording(join, first, &mut edges))?;
    if unsearched.len() < copies.live.len() {
        effort += join.run(Wanted::Between(&unsearched), &mut recording(join, first, &mut edges))?;
    }
    let mut round = 0;
    loop {
        round += 1;
        let (dropped, removals) = take_turns(join, order, first, &edges)?;
        if unsearched.iter().all(|text| dropped.contains(text)) {
            return Ok(Removals { sorted: removals.finish()?, first_recent: first, effort });
        }
        drop(removals);
        let mut next = NumberSet::of(
            text_count,
            unsearched.iter().filter(|&it| round >= MOST_ROUNDS || !dropped.contains(it)),
        );
        if (copies.live.len() - next.len()).pow(2) <= FEW_PAIRS_A_TEXT * copies.live.len() {
            next = copies.live.clone();
        }
        let wanted = if next.len() == copies.live.len() { Wanted::All } else { Wanted::Touching(&next) };
        effort += join.run(wanted, &mut recording(join, first, &mut edges))?;
        next.iter().for_each(|text| unsearched.remove(text));
    }
}

/// A sink that lists the matches, but for those between two groups that start before `first`.
fn recording(join: &Join, first: DocId, edges: &mut Array<Edge>) -> impl FnMut(GroupMatch) -> Result<()> {
    move |GroupMatch { groups: [group, other], score }| {
        if first > DocId(0)
            && join.groups.first_document(group)?.max(join.groups.first_document(other)?) < first
        {
            return Ok(());
        }
        edges.extend(&[Edge { group, rank: score.rank(), other }])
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Index, IngestOptions, Method, Metric, Search, Settings, Shingle};

    #[test]
    fn near_copies_cost_linear_work_in_every_order() -> Result<()> {
        const ROWS: u64 = 400;
        let template = Vec::from_iter((0..60).map(|at| format!("w{at}"))).join(" ");
        let rows = (0..ROWS).map(|at| format!("{template} x{at},{}\n", at * 919 % 1000));
        let (file, index) =
            (tempfile::NamedTempFile::new().unwrap(), Index::temporary(&Settings::default())?);
        std::fs::write(&file, format!("text,n\n{}", String::from_iter(rows))).unwrap();
        index.ingest(&[&file], &IngestOptions { text: vec!["text".into()], ..IngestOptions::default() })?;
        let corpus = &index.corpus()?;
        let run = |prefer: &str, method, unless_differs: Vec<String>| -> Result<(usize, u64)> {
            let search = Search { method, unless_differs, ..Search::default() };
            let mut removals = dedup(corpus, &Strategy::by_bands(corpus, &search)?, &prefer.parse()?)?;
            Ok((std::iter::from_fn(|| removals.next().unwrap()).count(), removals.effort.verified))
        };
        let by_bands = ["first", "last", "longest", "max:n"].map(|prefer| (prefer, Method::Lsh));
        for (prefer, method) in by_bands.into_iter().chain([("last", Method::Exact)]) {
            let (dropped, verified) = run(prefer, method, Vec::new())?;
            assert!(dropped as u64 == ROWS - 1 && verified < 40 * ROWS, "{prefer}: {dropped}, {verified}");
        }
        assert_eq!(run("first", Method::Lsh, vec!["n".into()])?, (0, 0));
        Ok(())
    }

    #[test]
    fn near_copies_cost_linear_work_without_stored_signatures() -> Result<()> {
        let template = Vec::from_iter((0..90).map(|at| format!("w{at}"))).join(" ");
        let text = |at: u64| {
            if at.is_multiple_of(4) { format!("{template} x{at}") } else { format!("a{at} b{at} c") }
        };
        for metric in [Metric::Cosine, Metric::Containment] {
            let settings =
                Settings { metric, shingle: Shingle::Words(1), threshold: 0.6, ..Settings::default() };
            let index = Index::temporary(&settings)?;
            index.add((0..2400).map(text))?;
            let (corpus, search) = (&index.corpus()?, Search { method: Method::Exact, ..Search::default() });
            let mut removals = dedup(corpus, &Strategy::by_bands(corpus, &search)?, &Prefer::Last)?;
            let dropped =
                Vec::from_iter(std::iter::from_fn(|| removals.next().unwrap()).map(|it| it.documents));
            assert!(
                dropped.into_iter().eq((0..2396).step_by(4).map(|at| [DocId(2396), DocId(at)])),
                "{metric}"
            );
            assert!(removals.effort.verified < 40 * 600, "{metric}: {}", removals.effort.verified);
        }
        Ok(())
    }
}
