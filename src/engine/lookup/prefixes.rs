//! Lookups through a prefix index, of the corpus if that is the smaller side, and else of the rows.

use std::collections::BinaryHeap;

use super::matches::{Hit, LookupRow};
use super::pass::{HitSink, Pass};
use crate::compare::features::Features;
use crate::engine::candidates::{Candidate, Member, PrefixIndex, Probe, Probers, Rarity, Sums};
use crate::error::Result;
use crate::support::budget;
use crate::support::context::timed;
use crate::support::ids::GroupId;
use crate::support::parallel;

pub(super) struct IndexedCorpus {
    index: PrefixIndex,
    features: Vec<Features>,
    /// For each member of the index, its group and the place of its text in `features`.
    members: Vec<(GroupId, usize)>,
}

impl IndexedCorpus {
    /// What a feature takes in memory, in the prefix index and beside it.
    pub const BYTES_A_FEATURE: usize = 44;

    /// `None` if it turns out not to fit.
    pub fn new(pass: &Pass, rarity: &Rarity) -> Result<Option<IndexedCorpus>> {
        let (context, goal, texts) =
            (pass.corpus.context(), pass.goal(), Vec::from_iter(pass.groups.copies.recent.iter()));
        let features = pass.corpus.load(&texts, context.budget(budget::LOOKUP_FEATURES))?;
        let (mut members, mut labels, mut bytes) = (Vec::new(), Vec::new(), 0);
        for (place, (&text, features)) in texts.iter().zip(&features).enumerate() {
            pass.visit_groups(text, |group, within| {
                members.push((group, place));
                labels.push(within);
                bytes += (4 + features.len()) * Self::BYTES_A_FEATURE;
                Ok(())
            })?;
        }
        if features.len() < texts.len() || bytes > context.budget(budget::LOOKUP_INDEX).min(16 << 30) {
            return Ok(None);
        }
        let member = |at: usize| Member::new(at as u32, &features[members[at].1], labels[at], goal, rarity);
        let all = parallel::map(members.len(), member);
        let index = timed("index", || PrefixIndex::new(all, goal, rarity));
        Ok(Some(IndexedCorpus { index, features, members }))
    }

    /// Each row probes the index, and scores its candidates from the likeliest down.
    pub fn probe(&self, pass: &Pass, accept: HitSink) -> Result<()> {
        let probe = |row: usize, sums: &mut Sums, hits: &mut Vec<Hit>| {
            let (LookupRow { features: text, labels }, mut candidates) = (&pass.rows[row], Vec::new());
            let probe = Probe { text, within: labels.labels.within, own_number: None };
            // The bits of positive floats sort as the floats do.
            self.index.probe(probe, sums, |found| candidates.push((found.bound.to_bits(), found.number)));
            let (mut candidates, mut floor) = (BinaryHeap::from(candidates), 0.0);
            while let Some((_, member)) =
                candidates.pop().filter(|it| f64::from(f32::from_bits(it.0)) >= floor)
            {
                let (group, place) = self.members[member as usize];
                if pass.admits(row, group)?
                    && let Some(score) = pass.rule.score(text, &self.features[place])
                {
                    hits.extend(pass.hit(row, group, score));
                    floor = pass.floor_of_best(row);
                }
            }
            Ok(())
        };
        Probers::new(pass.corpus.context()).run(pass.rows.len(), probe, accept)
    }
}

/// The rows are indexed, and each text of the corpus probes them.
pub(super) fn probe_rows(pass: &Pass, rarity: &Rarity, accept: HitSink) -> Result<()> {
    let (context, goal, rows) = (pass.corpus.context(), pass.goal(), pass.rows);
    let member =
        |at: usize| Member::new(at as u32, &rows[at].features, rows[at].labels.labels.within, goal, rarity);
    let members = parallel::map(rows.len(), member);
    let mut index = timed("index", || PrefixIndex::new(members, goal, rarity));
    let (mut probers, mut seen) = (Probers::new(context), 0);

    pass.corpus.stream(pass.start_comparing(), |mut texts, features| {
        let mut features = features.as_slice();
        while !texts.is_empty() {
            // Thresholds rise between rounds. While they are low most pairs pass, so the first rounds are short.
            let (round, mut risen) = ((seen / 2).max(2).min(texts.len()), Vec::new());
            let probe = |at: usize, sums: &mut Sums, found: &mut Vec<(Hit, u32)>| {
                pass.visit_groups(texts[at], |group, within| {
                    let (text, mut candidates) = (&features[at], Vec::new());
                    index.probe(Probe { text, within, own_number: None }, sums, |it| candidates.push(it));
                    for Candidate { number, place, .. } in candidates {
                        let row = number as usize;
                        if pass.admits(row, group)?
                            && let Some(score) = pass.rule.score(&rows[row].features, text)
                        {
                            found.extend(pass.hit(row, group, score).map(|hit| (hit, place)));
                        }
                    }
                    Ok(())
                })
            };
            probers.run(round, probe, |found| {
                if pass.strategy.search.top.is_some() {
                    risen.extend(found.iter().map(|&(hit, place)| (hit.row as usize, place)));
                }
                accept(found.into_iter().map(|(hit, _)| hit).collect())
            })?;
            risen.into_iter().for_each(|(row, place)| index.raise_threshold(place, pass.floor_of_best(row)));
            (texts, features, seen) = (&texts[round..], &features[round..], seen + round);
            context.progress.advance(round as u64);
        }
        Ok(())
    })
}
