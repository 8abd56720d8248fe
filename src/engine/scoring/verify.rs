//! Scoring candidates from their features, within a budget of memory.
//!
//! Loading a text costs more than comparing it, so candidates are collected and ordered by connected component:
//! the texts that are compared with each other are then loaded together, and nearly always once.

use std::iter::repeat_n;

use foldhash::HashMap;
use rayon::prelude::*;

use super::from_texts::score_from_texts;
use super::sink::{GroupMatch, MatchSink};
use crate::compare::features::Features;
use crate::compare::metric::{MatchRule, Score, symmetric_difference, typical};
use crate::engine::candidates::{CandidateSink, JoinInput};
use crate::engine::corpus::{Corpus, Groups};
use crate::error::Result;
use crate::support::budget;
use crate::support::context::timed;
use crate::support::ids::TextId;
use crate::support::parallel;
use crate::support::sets::{NumberSet, UnionFind};

/// From this many pairs a text, a component's texts are worth reducing to their differences.
const DENSE: usize = 8;
/// Up to this many texts, a component of sets is scored from its texts.
const SPARSE: usize = 3;
const PAIRS_A_TASK: usize = 2048;
/// From this many texts on, a thread reads ahead of those that load them.
const READ_AHEAD_FROM: usize = 4096;

pub(in crate::engine) struct Verifier<'a> {
    corpus: &'a dyn Corpus,
    groups: &'a Groups,
    rule: MatchRule,
    sink: &'a mut dyn MatchSink,
    /// Pairs of texts, which [`order`] rewrites in place as positions.
    pending: Vec<[u32; 2]>,
    loaded: HashMap<TextId, Features>,
    loaded_bytes: usize,
    /// Of a text's features, as last seen.
    mean_bytes: usize,
    verified: u64,
    /// Only the last flush reports progress. The earlier ones happen while candidates are found, which reports its own.
    is_last: bool,
}

/// A text, at its place in the order of components.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Place {
    component: u32,
    text: TextId,
}

impl CandidateSink for Verifier<'_> {
    fn candidates(&mut self, pairs: &[[TextId; 2]]) -> Result<()> {
        self.pending.extend_from_slice(bytemuck::cast_slice(pairs));
        if size_of_val(self.pending.as_slice()) >= self.corpus.context().budget(budget::WAITING_PAIRS) {
            self.flush()
        } else {
            Ok(())
        }
    }

    fn scored(&mut self, pairs: &[[TextId; 2]], scores: &[Score]) -> Result<()> {
        self.sink.accept(&between_groups(self.groups, pairs.iter().copied().zip(scores.iter().copied()))?)
    }
}

impl<'a> Verifier<'a> {
    pub fn new(
        JoinInput { corpus, strategy, groups }: JoinInput<'a>,
        sink: &'a mut dyn MatchSink,
    ) -> Verifier<'a> {
        let rule = strategy.match_rule(corpus.settings());
        let (pending, loaded) = Default::default();
        Verifier {
            corpus,
            groups,
            rule,
            sink,
            pending,
            loaded,
            loaded_bytes: 0,
            mean_bytes: 8 << 10,
            verified: 0,
            is_last: false,
        }
    }

    /// Returns how many pairs were scored.
    pub fn finish(mut self) -> Result<u64> {
        self.corpus.context().stage("verifying", self.pending.len() as u64);
        self.is_last = true;
        self.flush()?;
        Ok(self.verified)
    }

    fn flush(&mut self) -> Result<()> {
        let mut pairs = std::mem::take(&mut self.pending);
        let places = timed("order", || order(&mut pairs, self.corpus.text_count()));
        let corpus = self.corpus;
        std::thread::scope(|scope| {
            // The texts of a component lie anywhere in the corpus, and fetching each from the disk would take longest.
            if places.len() >= READ_AHEAD_FROM {
                let texts = NumberSet::of(corpus.text_count(), places.iter().map(|place| place.text));
                scope.spawn(move || corpus.read_ahead(&Vec::from_iter(texts.iter())));
            }
            self.score_sparse(&mut pairs, &places)?;
            self.verify(&mut pairs, &places)
        })?;
        pairs.clear();
        self.pending = pairs;
        Ok(())
    }

    /// Scores and removes the pairs of small components, if the metric only counts features.
    fn score_sparse(&mut self, pairs: &mut Vec<[u32; 2]>, places: &[Place]) -> Result<()> {
        if self.rule.scorer.counting().is_none() {
            return Ok(());
        }
        let components = places.chunk_by(|a, b| a.component == b.component);
        let is_sparse = Vec::from_iter(components.flat_map(|it| repeat_n(it.len() <= SPARSE, it.len())));
        let mut sparse = Vec::from_iter(pairs.extract_if(.., |pair| is_sparse[pair[0] as usize]));
        sparse.par_sort_unstable();
        let texts = Vec::from_iter(sparse.iter().map(|pair| pair.map(|place| places[place as usize].text)));
        let (corpus, context) = (self.corpus, self.corpus.context());
        let spare = context.budget(budget::SCORED_FEATURES).saturating_sub(self.loaded_bytes);
        let budget = spare.max(context.budget(budget::STREAMED_TEXTS));
        let accept = |matches: Vec<_>| self.sink.accept(&between_groups(self.groups, matches.into_iter())?);
        let left = score_from_texts(corpus, self.rule, &texts, budget, accept)?;
        pairs.extend(left.iter().map(|&at| sparse[at]));
        self.count_verified(sparse.len() - left.len())
    }

    fn count_verified(&mut self, pairs: usize) -> Result<()> {
        self.verified += pairs as u64;
        self.corpus.context().advance(if self.is_last { pairs as u64 } else { 0 })
    }

    /// `pairs` are of positions in `places`. They are halved until their texts fit.
    fn verify(&mut self, pairs: &mut [[u32; 2]], places: &[Place]) -> Result<()> {
        let needed = NumberSet::of(places.len() as u32, pairs.as_flattened().iter().copied());
        let texts = || needed.iter().map(|position| places[position as usize].text);
        let budget = self.corpus.context().budget(budget::SCORED_FEATURES);
        if (pairs.len() <= 1 || needed.len() * self.mean_bytes <= budget)
            && self.load(texts().collect(), budget)?
        {
            return self.score(pairs, &needed, places);
        }
        let span = |side: usize| {
            pairs.iter().fold((u32::MAX, 0), |(low, high), pair| (low.min(pair[side]), high.max(pair[side])))
        };
        let [first, second] = [span(0), span(1)];
        let side = usize::from(second.1 - second.0 > first.1 - first.0);
        pairs.select_nth_unstable_by_key(pairs.len() / 2, |pair| pair[side]);
        let (low, high) = pairs.split_at_mut(pairs.len() / 2);
        self.verify(low, places)?;
        self.verify(high, places)
    }

    /// Whether all the texts fitted.
    fn load(&mut self, mut texts: Vec<TextId>, budget: usize) -> Result<bool> {
        texts.sort_unstable();
        let missing: Vec<TextId> =
            texts.iter().copied().filter(|text| !self.loaded.contains_key(text)).collect();
        if self.loaded_bytes + missing.len() * self.mean_bytes > budget {
            self.loaded.retain(|text, _| texts.binary_search(text).is_ok());
            self.loaded_bytes = self.loaded.values().map(Features::bytes).sum();
        }
        // The mean is only a guess, so there is some slack before the work is thrown away.
        let features = self.corpus.load(&missing, (budget + budget / 4).saturating_sub(self.loaded_bytes))?;
        let (count, bytes) = (features.len(), features.iter().map(Features::bytes).sum::<usize>());
        self.mean_bytes = bytes.checked_div(count).unwrap_or(self.mean_bytes);
        self.loaded_bytes += bytes;
        self.loaded.extend(missing.iter().copied().zip(features));
        Ok(count == missing.len())
    }

    fn score(&mut self, pairs: &[[u32; 2]], needed: &NumberSet, places: &[Place]) -> Result<()> {
        let places: Vec<Place> = needed.iter().map(|position| places[position as usize]).collect();
        let loaded = std::mem::take(&mut self.loaded);
        let features: Vec<&Features> = places.iter().map(|place| &loaded[&place.text]).collect();
        let position = needed.positions();
        let local = |pair: &[u32; 2]| pair.map(|member| position(member) as usize);
        let (groups, counting) = (self.groups, self.rule.scorer.counting());
        let differences = match counting {
            Some(_) if pairs.len() >= DENSE * DENSE => {
                differences(&places, &features, pairs.iter().map(local))
            }
            _ => Vec::new(),
        };
        for pairs in pairs.chunks(64 * PAIRS_A_TASK) {
            let rule = self.rule.raised_to(self.sink.floor());
            let score = |[a, b]: [usize; 2]| {
                let score = match (counting, differences.get(a), differences.get(b)) {
                    (Some(counting), Some(Some(x)), Some(Some(y))) => {
                        counting.score_sets([features[a].len(), features[b].len()], [x, y], rule.floor)
                    }
                    _ => rule.scorer.score(features[a], features[b], rule.floor),
                };
                Some(([places[a].text, places[b].text], rule.confirm(score?, features[a], features[b])?))
            };
            let tasks = Vec::from_iter(pairs.chunks(PAIRS_A_TASK.min(pairs.len() / 16 + 1)));
            let matches = parallel::try_map(tasks.len(), |at| {
                timed("verify", || between_groups(groups, tasks[at].iter().map(local).filter_map(score)))
            })?;
            matches.iter().try_for_each(|matches| self.sink.accept(matches))?;
            self.count_verified(pairs.len())?;
        }
        self.loaded = loaded;
        Ok(())
    }
}

fn between_groups(
    groups: &Groups,
    of_texts: impl Iterator<Item = ([TextId; 2], Score)>,
) -> Result<Vec<GroupMatch>> {
    let mut matches = Vec::new();
    for (texts, score) in of_texts {
        groups.visit_group_pairs(texts, |groups| {
            matches.push(GroupMatch { groups, score });
            Ok(())
        })?;
    }
    Ok(matches)
}

/// Puts the texts in the order of their components, and rewrites the pairs as positions in that order.
fn order(pairs: &mut [[u32; 2]], end: u32) -> Vec<Place> {
    let texts = NumberSet::of(end, pairs.as_flattened().iter().copied());
    let (position, mut components) = (texts.positions(), UnionFind::new(texts.len() as u32));
    pairs.par_iter_mut().for_each(|pair| *pair = pair.map(&position));
    pairs.iter().for_each(|&[a, b]| components.unite(a, b));
    let placed = texts.iter().zip(components.components());
    let mut places: Vec<Place> =
        placed.map(|(text, &component)| Place { component, text: TextId(text) }).collect();
    places.par_sort_unstable();
    let mut moved = vec![0; places.len()];
    (0..).zip(&places).for_each(|(to, place)| moved[position(place.text.0) as usize] = to);
    pairs.par_iter_mut().for_each(|pair| *pair = pair.map(|from| moved[from as usize]));
    places
}

/// In each dense component of near-copies, how each text differs from the typical one. Comparing those few
/// features gives the same score as comparing all.
fn differences(
    places: &[Place],
    features: &[&Features],
    pairs: impl Iterator<Item = [usize; 2]>,
) -> Vec<Option<Vec<u64>>> {
    let mut degrees = vec![0; places.len()];
    pairs.for_each(|[a, _]| degrees[a] += 1);
    let mut all = Vec::with_capacity(places.len());
    for component in places.chunk_by(|a, b| a.component == b.component) {
        let range = all.len()..all.len() + component.len();
        let members = &features[range.clone()];
        let is_dense = degrees[range.clone()].iter().sum::<usize>() >= DENSE * members.len();
        match is_dense.then(|| typical(members)).flatten() {
            Some(typical) => all.extend(parallel::map(members.len(), |at| {
                Some(symmetric_difference(&members[at].hashes, &typical))
            })),
            None => all.resize(range.end, None),
        }
    }
    all
}
