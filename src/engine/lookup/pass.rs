//! What every method of lookup is given, and how it records a match.

use super::matches::{Hit, LookupRow};
use crate::compare::metric::{MatchRule, ProbeSizes, Score};
use crate::engine::candidates::Goal;
use crate::engine::corpus::{Corpus, Groups};
use crate::engine::plan::Strategy;
use crate::engine::rules::Label;
use crate::engine::scoring::SharedBestRanks;
use crate::error::Result;
use crate::support::ids::{DocId, GroupId, TextId};

/// Takes hits, some at a time and in no particular order.
pub(super) type HitSink<'a> = &'a mut dyn FnMut(Vec<Hit>) -> Result<()>;

/// The lookup of one block of rows, which are numbered from 0.
pub(super) struct Pass<'a> {
    pub corpus: &'a dyn Corpus,
    pub strategy: &'a Strategy,
    pub groups: &'a Groups,
    pub rows: &'a [LookupRow],
    pub rule: MatchRule,
    /// Of each row, under `top`.
    best: Vec<SharedBestRanks>,
}

impl<'a> Pass<'a> {
    pub fn new(
        corpus: &'a dyn Corpus,
        strategy: &'a Strategy,
        groups: &'a Groups,
        rows: &'a [LookupRow],
    ) -> Pass<'a> {
        let best = rows.iter().map_while(|_| strategy.search.top.map(SharedBestRanks::new)).collect();
        Pass { corpus, strategy, groups, rows, rule: strategy.match_rule(corpus.settings()), best }
    }

    pub fn goal(&self) -> Goal {
        Goal {
            scorer: self.corpus.scorer(),
            threshold: self.strategy.threshold,
            probe_sizes: ProbeSizes::Any,
        }
    }

    /// Starts the stage in which the corpus streams past the rows, and gives its texts.
    pub fn start_comparing(&self) -> impl Iterator<Item = TextId> {
        self.corpus.context().stage("comparing", self.groups.copies.recent.len() as u64);
        self.groups.copies.recent.iter()
    }

    /// Visits each group of a text that has a recent document, with its label of `within`.
    pub fn visit_groups(
        &self,
        text: TextId,
        mut visit: impl FnMut(GroupId, Label) -> Result<()>,
    ) -> Result<()> {
        for group in self.groups.of_text(text)? {
            if self.groups.first_recent == DocId(0) || !self.groups.recent_documents(group)?.is_empty() {
                visit(group, self.groups.labels(group)?.within)?;
            }
        }
        Ok(())
    }

    /// No lower similarity is of use to the row any more.
    pub fn floor(&self, row: usize) -> f64 {
        self.rule.floor.max(self.floor_of_best(row))
    }

    /// The same by `top` alone. It is 0 until the row has that many matches.
    pub fn floor_of_best(&self, row: usize) -> f64 {
        self.best.get(row).map_or(0.0, SharedBestRanks::floor)
    }

    /// Whether the rules let a row match a group.
    pub fn admits(&self, row: usize, group: GroupId) -> Result<bool> {
        self.groups.admits(group, &self.rows[row].labels)
    }

    /// The hit of a row and a group that [`Pass::admits`], unless the row has enough better ones.
    pub fn hit(&self, row: usize, group: GroupId, score: Score) -> Option<Hit> {
        let is_admitted = self.best.get(row).is_none_or(|best| best.admit(score.rank()));
        is_admitted.then_some(Hit { row: row as u32, rank: score.rank(), group })
    }

    /// Adds the hits of a row and the groups of a text.
    pub fn add_hits(&self, row: usize, text: TextId, score: Score, hits: &mut Vec<Hit>) -> Result<()> {
        self.visit_groups(text, |group, _| {
            hits.extend(self.admits(row, group)?.then(|| self.hit(row, group, score)).flatten());
            Ok(())
        })
    }
}
