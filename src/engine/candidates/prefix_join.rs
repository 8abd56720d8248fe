//! A join by a prefix index: as many texts as fit are indexed by their prefixes, and the corpus probes them.

use rayon::prelude::*;

use super::prefix_index::{Member, PrefixIndex, Probe, Sums};
use super::probing::Probers;
use super::rarity::{Goal, Rarity};
use super::task::{Judge, Task, Wanted};
use crate::compare::features::Features;
use crate::compare::metric::Partners;
use crate::engine::corpus::Label;
use crate::error::Result;
use crate::support::context::timed;
use crate::support::sets::NumberSet;

/// The pairs that are `wanted` among some texts.
#[derive(Clone, Copy)]
struct Pass<'a> {
    task: Task<'a>,
    rarity: &'a Rarity,
    texts: &'a NumberSet,
    wanted: Wanted<'a>,
    /// Some of the same pairs, or all. It decides which texts are indexed.
    sought: Wanted<'a>,
    /// Whether each text has one value of `within`, and meets only those that share it.
    is_grouped: bool,
}

/// Among the texts that are `live`.
pub(super) fn from_prefixes(
    task: Task,
    live: &NumberSet,
    wanted: Wanted,
    judge: &mut dyn Judge,
) -> Result<()> {
    let (rarity, end) = (&Rarity::measure(task.corpus)?, task.corpus.index.manifest.texts);
    let whole = Pass { task, rarity, texts: live, wanted, sought: wanted, is_grouped: false };
    let is_mixed = |text: &u32| task.units.labels_of_text(*text).within == Label::ANY;
    let mixed = NumberSet::of(end, live.iter().filter(is_mixed));
    if 3 * mixed.len() >= live.len() {
        return whole.run(judge);
    }
    let grouped = NumberSet::of(end, live.iter().filter(|text| !is_mixed(text)));
    Pass { texts: &grouped, is_grouped: true, ..whole }.run(judge)?;
    Pass { sought: Wanted::Touching(&mixed), ..whole }.run(judge)
}

/// Texts that are indexed together.
#[derive(Default)]
struct Block {
    texts: Vec<u32>,
    members: Vec<Member>,
    member_bytes: usize,
    /// The features of as many of the first as fit, so that they need not be loaded again to probe.
    held: Vec<Features>,
    feature_bytes: usize,
}

impl Pass<'_> {
    fn is_indexed(self, text: u32) -> bool {
        self.sought.indexes(text)
    }

    fn group(self, text: u32) -> Label {
        if self.is_grouped { self.task.units.labels_of_text(text).within } else { Label::ANY }
    }

    /// Of two indexed texts the larger probes for the smaller, so if all are indexed no probe is smaller.
    fn goal(self) -> Goal {
        let are_all_indexed = matches!(self.sought, Wanted::All | Wanted::Across(_));
        let partners = if are_all_indexed { Partners::NoSmaller } else { Partners::Any };
        Goal { measure: self.task.corpus.measure(), threshold: self.task.strategy.threshold, partners }
    }

    fn run(self, judge: &mut dyn Judge) -> Result<()> {
        let (corpus, goal, mut block) = (self.task.corpus, self.goal(), Block::default());
        corpus.context.stage("indexing", self.texts.len() as u64);
        corpus.stream(self.texts.iter().filter(|&text| self.is_indexed(text)), |texts, features| {
            let member = |(&text, features)| Member::new(text, features, self.group(text), goal, self.rarity);
            let members: Vec<Member> =
                texts.par_iter().zip(&features).map(|it| timed("index", || member(it))).collect();
            block.member_bytes += members.iter().map(Member::bytes).sum::<usize>();
            block.feature_bytes += features.iter().map(Features::bytes).sum::<usize>();
            block.members.extend(members);
            block.texts.extend(texts);
            if block.feature_bytes <= corpus.context.share(4) {
                block.held.extend(features);
            }
            corpus.context.progress.advance(texts.len() as u64);
            let is_full = block.member_bytes > corpus.context.share(3).min(16 << 30);
            if is_full { self.search(std::mem::take(&mut block), judge) } else { Ok(()) }
        })?;
        if block.texts.is_empty() { Ok(()) } else { self.search(block, judge) }
    }

    fn search(self, Block { texts, members, mut held, .. }: Block, judge: &mut dyn Judge) -> Result<()> {
        let (corpus, goal) = (self.task.corpus, self.goal());
        let index = timed("index", || PrefixIndex::new(members, goal, self.rarity));
        let are_paired = !matches!(self.sought, Wanted::Leaving(_));
        held.truncate(if are_paired { held.len() } else { 0 });
        let at_hand = &texts[..held.len()];
        // Where sizes do not matter, members are in the order of their numbers, and no earlier text meets them.
        let first = if goal.measure.counting().is_some() { 0 } else { texts[0] };
        let is_at_hand = |text: u32| at_hand.last().is_some_and(|&last| (texts[0]..=last).contains(&text));
        let others = self
            .texts
            .iter()
            .filter(|&it| !self.is_indexed(it) || (are_paired && it >= first && !is_at_hand(it)));

        let mut probers = Probers::new(&corpus.context);
        corpus.context.stage("comparing", (at_hand.len() + others.clone().count()) as u64);
        let mut probe_with = |texts: &[u32], features: &[Features]| {
            let probe = |at: usize, sums: &mut Sums, pairs: &mut Vec<[u32; 2]>| {
                let (text, own_number) = (texts[at], self.is_indexed(texts[at]).then_some(texts[at]));
                index.probe(
                    Probe { text: &features[at], group: self.group(text), own_number },
                    sums,
                    |found| {
                        if self.wanted.pair(found.number, text) && self.task.may_pair(found.number, text) {
                            pairs.push([found.number, text]);
                        }
                    },
                );
                Ok(())
            };
            probers.run(texts.len(), probe, |pairs| judge.candidates(&pairs))?;
            corpus.context.advance(texts.len() as u64)
        };
        at_hand
            .chunks(4096)
            .zip(held.chunks(4096))
            .try_for_each(|(texts, features)| probe_with(texts, features))?;
        drop(held);
        corpus.stream(others, |texts, features| probe_with(texts, &features))
    }
}
