//! Finds the matches that many rows of another table have in a corpus, by the exact method.
//!
//! The smaller side goes into a prefix index in memory, and the larger streams past it. If neither fits, the caller
//! gives the rows in blocks, each of which costs one pass over the corpus. Under `top`, each row's threshold rises with
//! its best matches so far.
//!
//! Where sets have so much in common that prefixes would rule little out, their shared features are counted instead.

use std::collections::BinaryHeap;
use std::ops::ControlFlow;
use std::sync::{Mutex, PoisonError};

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

use super::candidates::{
    Candidate, DotProducts, Goal, Member, PrefixIndex, Probe, Probers, Rarity, SharedCounts, Sums, TextBatch,
};
use super::corpus::{Corpus, Groups};
use super::plan::Strategy;
use super::rules::{Label, RowLabels};
use super::scoring::BestRanks;
use super::vector_lookup::look_up_vectors;
use crate::compare::features::Features;
use crate::compare::metric::{MARGIN, ProbeSizes, Score, SetScorer, Suffix};
use crate::error::Result;
use crate::support::budget;
use crate::support::context::timed;
use crate::support::ids::{DocId, GroupId, TextId};
use crate::support::spill::{Sorted, Sorter, sort_key};

/// The corpus's size is estimated from this many texts.
const SAMPLE: usize = 100;
/// What a feature takes in memory, in the prefix index and beside it.
const BYTES_A_FEATURE: usize = 44;
/// Counting what a row shares with a text takes as long as one meeting in a prefix index, and another for each so many of
/// the row's features.
const FEATURES_A_MEETING: u64 = 100;

/// A row that is looked up.
pub(crate) struct LookupRow {
    pub features: Features,
    pub labels: RowLabels,
}

/// A document that matches a row.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Found {
    pub document: DocId,
    pub score: Score,
}

/// A group that matches a row.
#[derive(Clone, Copy)]
pub(crate) struct FoundGroup {
    pub group: GroupId,
    pub score: Score,
}

sort_key! {
    /// A match of a numbered row. Sorted, each row's matches come together, the best first.
    pub(crate) struct Hit { row, rank, group: GroupId }
}

impl Sorted<Hit> {
    /// Takes the matches of this row, which must be the next that has any.
    pub fn pop_row(&mut self, row: u32) -> Result<Vec<FoundGroup>> {
        let hits = std::iter::from_fn(|| self.pop_if(|hit| hit.row == row).transpose());
        hits.map(|hit| hit.map(|hit| FoundGroup { group: hit.group, score: Score::of_rank(hit.rank) }))
            .collect()
    }
}

/// The documents of a row's matches, which come best first: the most similar first, and of equals the earlier. It has the
/// `top` best, and one more if that ties with them.
pub(crate) fn best_documents(
    groups: &Groups,
    matches: &[FoundGroup],
    top: Option<usize>,
) -> Result<Vec<Found>> {
    let (top, mut found) = (top.unwrap_or(usize::MAX), Vec::<Found>::new());
    for &FoundGroup { group, score } in matches {
        if found.len() < top || found.last().is_some_and(|last| last.score == score) {
            let documents = groups.recent_documents(group)?;
            found.extend(
                documents.iter().take(top.saturating_add(1)).map(|&document| Found { document, score }),
            );
        }
    }
    found.sort_by_key(|found| (found.score.rank(), found.document));
    Ok(found)
}

pub(crate) struct BulkLookup<'a> {
    corpus: &'a dyn Corpus,
    strategy: &'a Strategy,
    pub groups: Groups,
    rarity: Rarity,
    indexed: Option<IndexedCorpus>,
}

struct IndexedCorpus {
    index: PrefixIndex,
    features: Vec<Features>,
    /// For each member of the index, its group and the place of its text in `features`.
    members: Vec<(GroupId, usize)>,
}

impl<'a> BulkLookup<'a> {
    pub fn new(corpus: &'a dyn Corpus, strategy: &'a Strategy) -> Result<BulkLookup<'a>> {
        let (groups, rarity) = (strategy.groups(corpus, DocId(0))?, Rarity::measure(corpus)?);
        Ok(BulkLookup { corpus, strategy, groups, rarity, indexed: None })
    }

    /// Whether the corpus seems to fit in memory, and to have less text than `bytes` of rows.
    pub fn is_worth_indexing(corpus: &dyn Corpus, strategy: &Strategy, bytes: u64) -> Result<bool> {
        if corpus.settings().compares_vectors() || DotProducts::suit(corpus, strategy)? {
            return Ok(false);
        }
        let (sample, mut text_bytes, mut features) = (corpus.sample(SAMPLE)?, 0, 0);
        corpus.read_texts(&sample, &mut |text| {
            (text_bytes, features) = (text_bytes + text.len(), features + 4 + corpus.features(text)?.len());
            Ok(ControlFlow::Continue(()))
        })?;
        let scale = corpus.live_texts() as f64 / sample.len().max(1) as f64;
        let fits = scale * (features * BYTES_A_FEATURE) as f64
            <= corpus.context().budget(budget::EXACT_INDEX) as f64;
        Ok(fits && scale * text_bytes as f64 <= bytes as f64)
    }

    /// Puts the corpus in a prefix index, unless it turns out not to fit.
    pub fn with_index(mut self) -> Result<BulkLookup<'a>> {
        let (context, goal, texts) =
            (self.corpus.context(), self.goal(), Vec::from_iter(self.groups.copies.recent.iter()));
        let features = self.corpus.load(&texts, context.budget(budget::LOOKUP_FEATURES))?;
        let (mut members, mut labels, mut bytes) = (Vec::new(), Vec::new(), 0);
        for (place, (&text, features)) in texts.iter().zip(&features).enumerate() {
            self.visit_groups(text, |group, within| {
                members.push((group, place));
                labels.push(within);
                bytes += (4 + features.len()) * BYTES_A_FEATURE;
                Ok(())
            })?;
        }
        if features.len() == texts.len() && bytes <= context.budget(budget::LOOKUP_INDEX).min(16 << 30) {
            let member =
                |at: usize| Member::new(at as u32, &features[members[at].1], labels[at], goal, &self.rarity);
            let all = (0..members.len()).into_par_iter().map(member).collect();
            let index = timed("index", || PrefixIndex::new(all, goal, &self.rarity));
            self.indexed = Some(IndexedCorpus { index, features, members });
        }
        Ok(self)
    }

    /// If it has none, each call of [`BulkLookup::find`] reads the whole corpus.
    pub fn has_index(&self) -> bool {
        self.indexed.is_some()
    }

    /// The matches of the rows, which are numbered from 0. Under `top`, most of those that cannot be among a row's best
    /// are left out.
    pub fn find(&self, rows: &[LookupRow]) -> Result<Sorted<Hit>> {
        let mut hits = self.corpus.context().sorter(budget::RESULT_SORT);
        match &self.indexed {
            Some(indexed) => self.probe_corpus(indexed, rows, &mut hits)?,
            None if self.corpus.settings().compares_vectors() => {
                let rows = Vec::from_iter(rows.iter().map(|row| (&row.features, &row.labels)));
                let accept = |row, group, score: Score| hits.push(Hit { row, rank: score.rank(), group });
                look_up_vectors(self.corpus, self.strategy, &self.groups, &rows, accept)?
            }
            None if let Some(products) = self.dot_products(rows)? => {
                self.add_products(&products, rows, &mut hits)?
            }
            None => match self.corpus.scorer().counting().zip(self.shared_counts(rows)?) {
                Some((scorer, counts)) => self.count_shared(scorer, &counts, rows, &mut hits)?,
                None => self.probe_rows(rows, &mut hits)?,
            },
        }
        hits.finish()
    }

    fn goal(&self) -> Goal {
        Goal {
            scorer: self.corpus.scorer(),
            threshold: self.strategy.threshold,
            probe_sizes: ProbeSizes::Any,
        }
    }

    /// Visits each group of a text that has a recent document, with its label of `within`.
    fn visit_groups(&self, text: TextId, mut visit: impl FnMut(GroupId, Label) -> Result<()>) -> Result<()> {
        for group in self.groups.of_text(text)? {
            if self.groups.first_recent == DocId(0) || !self.groups.recent_documents(group)?.is_empty() {
                visit(group, self.groups.labels(group)?.within)?;
            }
        }
        Ok(())
    }

    /// Each row probes the corpus's index, and scores its candidates from the likeliest down.
    fn probe_corpus(
        &self,
        indexed: &IndexedCorpus,
        rows: &[LookupRow],
        hits: &mut Sorter<Hit>,
    ) -> Result<()> {
        let rule = self.strategy.match_rule(self.corpus.settings());
        let probe = |row: usize, sums: &mut Sums, hits: &mut Vec<Hit>| {
            let (LookupRow { features: text, labels }, mut candidates) = (&rows[row], Vec::new());
            // The bits of positive floats sort as the floats do.
            indexed.index.probe(
                Probe { text, within: labels.labels.within, own_number: None },
                sums,
                |found| candidates.push((found.bound.to_bits(), found.number)),
            );
            let (mut candidates, mut best) =
                (BinaryHeap::from(candidates), BestRanks::new(self.strategy.search.top));
            while let Some((_, member)) =
                candidates.pop().filter(|it| f64::from(f32::from_bits(it.0)) >= best.floor())
            {
                let (group, place) = indexed.members[member as usize];
                if self.groups.admits(group, labels)?
                    && let Some(score) = rule.score(text, &indexed.features[place])
                    && best.admit(score.rank())
                {
                    hits.push(Hit { row: row as u32, rank: score.rank(), group });
                }
            }
            Ok(())
        };
        Probers::new(self.corpus.context())
            .run(rows.len(), probe, |found| found.into_iter().try_for_each(|it| hits.push(it)))
    }

    /// `None` unless counting fits the memory, and samples of both sides show it to be quicker than a prefix index.
    fn shared_counts(&self, rows: &[LookupRow]) -> Result<Option<SharedCounts>> {
        let (corpus, context) = (self.corpus, self.corpus.context());
        if corpus.scorer().counting().is_none() || self.strategy.search.needs_equal_values() {
            return Ok(None);
        }
        let sets = rows.iter().map(|row| &row.features);
        let some_rows = Vec::from_iter(sets.clone().step_by(rows.len() / SAMPLE + 1));
        let some_texts =
            corpus.load(&corpus.sample(SAMPLE)?, context.budget(budget::SAMPLE).min(8 << 20) / 4)?;
        let a_text: u64 = some_rows.iter().map(|row| FEATURES_A_MEETING + row.len() as u64).sum();
        let counting = a_text * some_texts.len() as u64 / FEATURES_A_MEETING;
        if self.goal().meetings_between(&some_rows, &some_texts, &self.rarity) <= counting {
            return Ok(None);
        }
        Ok(timed("index", || {
            SharedCounts::new(sets, rayon::current_num_threads(), context.budget(budget::EXACT_INDEX))
        }))
    }

    /// Each thread makes a batch of the corpus's texts, and then each row counts what it shares with those.
    fn count_shared(
        &self,
        scorer: &dyn SetScorer,
        counts: &SharedCounts,
        rows: &[LookupRow],
        hits: &mut Sorter<Hit>,
    ) -> Result<()> {
        let (context, rule) = (self.corpus.context(), self.strategy.match_rule(self.corpus.settings()));
        let best = Vec::from_iter(rows.iter().map(|_| Mutex::new(BestRanks::new(self.strategy.search.top))));
        let mut batches = Vec::from_iter((0..rayon::current_num_threads()).map(|_| TextBatch::default()));
        let (mut unread, at_once) = (self.groups.copies.recent.iter(), batches.len() * TextBatch::TEXTS);
        context.stage("comparing", self.groups.copies.recent.len() as u64);
        while let round @ [_, ..] = &Vec::from_iter(unread.by_ref().take(at_once))[..] {
            let texts = Vec::from_iter(round.chunks(TextBatch::TEXTS));
            let fill =
                |(batch, texts): (_, &&[TextId])| timed("load", || counts.fill(batch, self.corpus, texts));
            batches.par_iter_mut().zip(&texts).try_for_each(fill)?;
            let count = |step: usize, _: &mut (), found: &mut Vec<Hit>| {
                let (batch, row) = (step / rows.len(), step % rows.len());
                let (LookupRow { features, labels }, best) = (&rows[row], &best[row]);
                let mut best = best.lock().unwrap_or_else(PoisonError::into_inner);
                let floor = (rule.floor.max(best.floor()) * MARGIN) as f32;
                let needed = rule.scorer.need(features.len() as f32, Suffix::NONE, floor, ProbeSizes::Any);
                counts.visit_sharing(row, &batches[batch], needed, |place, size, shared| {
                    let similarity = scorer.similarity([features.len(), size], shared);
                    if similarity < rule.floor.max(best.floor()) || shared < rule.min_shared {
                        return Ok(());
                    }
                    let rank = Score::new(similarity).rank();
                    self.visit_groups(texts[batch][place], |group, _| {
                        if self.groups.admits(group, labels)? && best.admit(rank) {
                            found.push(Hit { row: row as u32, rank, group });
                        }
                        Ok(())
                    })
                })
            };
            let accept = |found: Vec<Hit>| found.into_iter().try_for_each(|hit| hits.push(hit));
            Probers::new(context).run(texts.len() * rows.len(), count, accept)?;
            context.progress.advance(round.len() as u64);
        }
        Ok(())
    }

    fn dot_products(&self, rows: &[LookupRow]) -> Result<Option<DotProducts>> {
        let budget = self.corpus.context().budget(budget::EXACT_INDEX);
        let new = || timed("index", || DotProducts::new(rows.iter().map(|row| &row.features), budget));
        Ok(DotProducts::suit(self.corpus, self.strategy)?.then(new).flatten())
    }

    /// Each text of the corpus gets its exact scores from the rows' index.
    fn add_products(&self, products: &DotProducts, rows: &[LookupRow], hits: &mut Sorter<Hit>) -> Result<()> {
        let (context, rule) = (self.corpus.context(), self.strategy.match_rule(self.corpus.settings()));
        let mut best = Vec::from_iter(rows.iter().map(|_| BestRanks::new(self.strategy.search.top)));
        let mut probers = Probers::new(context);
        context.stage("comparing", self.groups.copies.recent.len() as u64);
        self.corpus.stream(self.groups.copies.recent.iter(), |texts, features| {
            let probe = |at: usize, sums: &mut Vec<f64>, found: &mut Vec<Hit>| {
                let matches = products.probe(&features[at], rule.floor, sums);
                self.visit_groups(texts[at], |group, _| {
                    for &(row, cosine) in &matches {
                        let asked = &rows[row as usize];
                        if self.groups.admits(group, &asked.labels)?
                            && let Some(score) = rule.confirm(cosine, &asked.features, &features[at])
                        {
                            found.push(Hit { row, rank: score.rank(), group });
                        }
                    }
                    Ok(())
                })
            };
            probers.run(texts.len(), probe, |found| {
                found
                    .into_iter()
                    .filter(|hit| best[hit.row as usize].admit(hit.rank))
                    .try_for_each(|hit| hits.push(hit))
            })?;
            context.advance(texts.len() as u64)
        })
    }

    /// The rows are indexed, and each text of the corpus probes them.
    fn probe_rows(&self, rows: &[LookupRow], hits: &mut Sorter<Hit>) -> Result<()> {
        let (context, goal, top) = (self.corpus.context(), self.goal(), self.strategy.search.top);
        let member = |(at, row): (usize, &LookupRow)| {
            Member::new(at as u32, &row.features, row.labels.labels.within, goal, &self.rarity)
        };
        let members = rows.par_iter().enumerate().map(member).collect();
        let mut index = timed("index", || PrefixIndex::new(members, goal, &self.rarity));
        let mut best = Vec::from_iter(rows.iter().map(|_| BestRanks::new(top)));
        let (rule, mut probers, mut seen) =
            (self.strategy.match_rule(self.corpus.settings()), Probers::new(context), 0);

        context.stage("comparing", self.groups.copies.recent.len() as u64);
        self.corpus.stream(self.groups.copies.recent.iter(), |mut texts, features| {
            let mut features = features.as_slice();
            while !texts.is_empty() {
                // Thresholds rise between rounds. While they are low most pairs pass, so the first rounds are short.
                let (round, mut risen) = ((seen / 2).max(2).min(texts.len()), Vec::new());
                let probe = |at: usize, sums: &mut Sums, found: &mut Vec<(Hit, u32)>| {
                    self.visit_groups(texts[at], |group, within| {
                        let (text, mut candidates) = (&features[at], Vec::new());
                        index.probe(Probe { text, within, own_number: None }, sums, |it| candidates.push(it));
                        for Candidate { number: row, place, .. } in candidates {
                            let LookupRow { features, labels } = &rows[row as usize];
                            if self.groups.admits(group, labels)?
                                && let Some(score) = rule.score(features, text)
                            {
                                found.push((Hit { row, rank: score.rank(), group }, place));
                            }
                        }
                        Ok(())
                    })
                };
                probers.run(round, probe, |found| {
                    for (hit, place) in found {
                        if best[hit.row as usize].admit(hit.rank) {
                            risen.extend(top.map(|_| (hit.row, place)));
                            hits.push(hit)?;
                        }
                    }
                    Ok(())
                })?;
                risen
                    .into_iter()
                    .for_each(|(row, place)| index.raise_threshold(place, best[row as usize].floor()));
                (texts, features, seen) = (&texts[round..], &features[round..], seen + round);
                context.progress.advance(round as u64);
            }
            Ok(())
        })
    }
}
