//! Turns matches of groups into pairs of documents: the most similar first, then by the earlier and the later document.
//!
//! A text with 100,000 copies has five billion pairs, which are too many to sort. So what is sorted is *runs* of pairs: one
//! document with all the later documents of a group. A run becomes pairs only as it is read.

use std::borrow::Cow;
use std::ops::ControlFlow;

use crate::compare::metric::Score;
use crate::engine::corpus::{Groups, PairRun};
use crate::engine::join::{Effort, Join};
use crate::engine::rules::Label;
use crate::engine::scoring::{BestRanks, GroupMatch, MatchSink};
use crate::error::Result;
use crate::support::budget;
use crate::support::ids::{DocId, GroupId};
use crate::support::parallel;
use crate::support::spill::{Sorted, Sorter, sort_key};

/// Enough to be worth waking another thread for.
const PAIRS_A_CHUNK: usize = 16 << 10;

#[derive(Clone, Copy, Debug)]
pub(crate) struct DocumentPair {
    /// The earlier first.
    pub documents: [DocId; 2],
    pub score: Score,
}

sort_key! {
    /// A document pairs with those of a group from `first_partner` on, as far as `across` allows.
    struct RankedRun { rank, document: DocId, first_partner: DocId, partners: GroupId }
}

struct RunSorter<'a> {
    groups: &'a Groups,
    top: usize,
    sorter: Sorter<RankedRun>,
    best: BestRanks,
    pairs: u64,
}

impl RunSorter<'_> {
    fn add(&mut self, rank: u32, group: GroupId, partners: GroupId) -> Result<()> {
        let mut room = self.top;
        self.groups.visit_pair_runs([group, partners], self.groups.first_recent, |run| {
            if room == 0 || !self.best.admit(rank) {
                return Ok(ControlFlow::Break(()));
            }
            let PairRun { document, first_partner, pairs } = run;
            (room, self.pairs) = (room - 1, self.pairs + pairs);
            self.sorter.push(RankedRun { rank, document, first_partner, partners }).map(ControlFlow::Continue)
        })
    }
}

impl MatchSink for RunSorter<'_> {
    fn accept(&mut self, matches: &[GroupMatch]) -> Result<()> {
        matches.iter().try_for_each(|&GroupMatch { groups: [a, b], score }| {
            self.add(score.rank(), a, b)?;
            if a == b { Ok(()) } else { self.add(score.rank(), b, a) }
        })
    }

    fn floor(&self) -> f64 {
        self.best.floor()
    }
}

pub(crate) struct PairStream {
    runs: Sorted<RankedRun>,
    groups: Groups,
    pub remaining: u64,
    pub effort: Effort,
    /// The similarity below which `top` has ruled pairs out.
    pub floor: f64,
    /// The rank and the document of the runs being read.
    current: (u32, DocId),
    /// That document's partners that are left, the next one last.
    partners: Vec<DocId>,
    allowed: AllowedPartners,
}

impl PairStream {
    /// The pairs of the matches that `find` gives its sink.
    pub fn new(
        join: Join,
        find: impl FnOnce(&Join, &mut dyn MatchSink) -> Result<Effort>,
    ) -> Result<PairStream> {
        let top = join.strategy.search.top;
        let sorter = join.corpus.context().sorter(budget::RESULT_SORT).keeping(top);
        let (best, top) = (BestRanks::new(top), top.unwrap_or(usize::MAX));
        let mut runs = RunSorter { groups: &join.groups, top, sorter, best, pairs: 0 };
        let effort = find(&join, &mut runs)?;
        let (floor, remaining, runs) = (runs.floor(), runs.pairs.min(top as u64), runs.sorter.finish()?);
        let (current, partners, allowed) = Default::default();
        Ok(PairStream { runs, groups: join.groups, remaining, effort, floor, current, partners, allowed })
    }

    pub fn next(&mut self) -> Result<Option<DocumentPair>> {
        if self.remaining == 0 {
            return Ok(None);
        }
        if self.partners.is_empty() {
            let Some(RankedRun { rank, document, .. }) = self.runs.peek() else { return Ok(None) };
            self.current = (rank, document);
            while let Some(run) = self.runs.pop_if(|run| (run.rank, run.document) == self.current)? {
                let partners = self.allowed.of(&self.groups, run.partners, document)?;
                self.partners
                    .extend(partners[partners.partition_point(|&it| it < run.first_partner)..].iter().rev());
            }
            self.partners.sort_by(|a, b| b.cmp(a));
        }
        self.remaining -= 1;
        let (rank, document) = self.current;
        let pair = |partner| DocumentPair { documents: [document, partner], score: Score::of_rank(rank) };
        Ok(self.partners.pop().map(pair))
    }

    /// Visits the remaining pairs in order. Meanwhile another thread, if there is one, works out the next.
    pub fn for_each(&mut self, mut visit: impl FnMut(DocumentPair) -> Result<()>) -> Result<()> {
        let next_chunk =
            || std::iter::from_fn(|| self.next().transpose()).take(PAIRS_A_CHUNK).collect::<Result<Vec<_>>>();
        parallel::work_ahead(next_chunk, |chunk| chunk.into_iter().try_for_each(&mut visit))
    }
}

/// The documents of a group that may pair with one value of `across`. The last answer is kept, since copies often ask the
/// same thing one after another.
#[derive(Default)]
struct AllowedPartners {
    asked: Option<(GroupId, Label)>,
    documents: Vec<DocId>,
}

impl AllowedPartners {
    fn of<'a>(&'a mut self, groups: &'a Groups, group: GroupId, document: DocId) -> Result<Cow<'a, [DocId]>> {
        let label = groups.labels_of_document(document)?.across;
        if label == Label::ANY {
            return groups.documents(group);
        }
        if self.asked.replace((group, label)) != Some((group, label)) {
            self.documents.clear();
            for &partner in groups.documents(group)?.iter() {
                self.documents.extend(groups.allow(document, partner)?.then_some(partner));
            }
        }
        Ok(Cow::from(&self.documents))
    }
}
