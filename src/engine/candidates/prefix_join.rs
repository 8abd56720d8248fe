//! A join by a prefix index: as many texts as fit are indexed by their prefixes, and the corpus probes them.

use super::input::{CandidateSink, JoinInput, Wanted};
use super::prefix_index::{Member, PrefixIndex, Probe, Sums};
use super::probing::Probers;
use super::rarity::{Goal, Rarity};
use crate::compare::features::Features;
use crate::compare::metric::ProbeSizes;
use crate::engine::rules::Label;
use crate::error::Result;
use crate::support::budget;
use crate::support::context::timed;
use crate::support::ids::TextId;
use crate::support::parallel;
use crate::support::sets::NumberSet;

/// The pairs that are `wanted` among some texts.
#[derive(Clone, Copy)]
struct Pass<'a> {
    input: JoinInput<'a>,
    rarity: &'a Rarity,
    texts: &'a NumberSet<TextId>,
    wanted: Wanted<'a>,
    /// Some of the same pairs, or all. It decides which texts are indexed.
    sought: Wanted<'a>,
    /// Whether each text has one value of `within`, and meets only those that share it.
    is_split: bool,
}

/// Among the texts that are `live`.
pub(super) fn from_prefixes(
    input: JoinInput,
    live: &NumberSet<TextId>,
    wanted: Wanted,
    sink: &mut dyn CandidateSink,
) -> Result<()> {
    let (rarity, end) = (&Rarity::measure(input.corpus)?, input.corpus.text_count());
    let whole = Pass { input, rarity, texts: live, wanted, sought: wanted, is_split: false };
    let is_mixed = |text: &TextId| input.groups.labels_of_text(*text).within == Label::ANY;
    let mixed = NumberSet::of(end, live.iter().filter(is_mixed));
    if 3 * mixed.len() >= live.len() {
        return whole.run(sink);
    }
    let single = NumberSet::of(end, live.iter().filter(|text| !is_mixed(text)));
    Pass { texts: &single, is_split: true, ..whole }.run(sink)?;
    Pass { sought: Wanted::Touching(&mixed), ..whole }.run(sink)
}

/// Texts that are indexed together.
#[derive(Default)]
struct IndexedTexts {
    texts: Vec<TextId>,
    members: Vec<Member>,
    member_bytes: usize,
    /// The features of as many of the first as fit, so that they need not be loaded again to probe.
    held: Vec<Features>,
    feature_bytes: usize,
}

impl Pass<'_> {
    fn is_indexed(self, text: TextId) -> bool {
        self.sought.indexes(text)
    }

    fn within(self, text: TextId) -> Label {
        if self.is_split { self.input.groups.labels_of_text(text).within } else { Label::ANY }
    }

    /// Of two indexed texts the larger probes for the smaller, so if all are indexed no probe is smaller.
    fn goal(self) -> Goal {
        let are_all_indexed = matches!(self.sought, Wanted::All | Wanted::Unconnected(_));
        let probe_sizes = if are_all_indexed { ProbeSizes::NoSmaller } else { ProbeSizes::Any };
        Goal { scorer: self.input.corpus.scorer(), threshold: self.input.strategy.threshold, probe_sizes }
    }

    fn run(self, sink: &mut dyn CandidateSink) -> Result<()> {
        let (corpus, goal, mut block) = (self.input.corpus, self.goal(), IndexedTexts::default());
        corpus.context().stage("indexing", self.texts.len() as u64);
        corpus.stream(self.texts.iter().filter(|&text| self.is_indexed(text)), |texts, features| {
            let member = |at: usize| {
                Member::new(texts[at].0, &features[at], self.within(texts[at]), goal, self.rarity)
            };
            let members = parallel::map(texts.len(), |at| timed("index", || member(at)));
            block.member_bytes += members.iter().map(Member::bytes).sum::<usize>();
            block.feature_bytes += features.iter().map(Features::bytes).sum::<usize>();
            block.members.extend(members);
            block.texts.extend(texts);
            if block.feature_bytes <= corpus.context().budget(budget::EXACT_FEATURES) {
                block.held.extend(features);
            }
            corpus.context().progress.advance(texts.len() as u64);
            let is_full = block.member_bytes > corpus.context().budget(budget::EXACT_INDEX).min(16 << 30);
            if is_full { self.search(std::mem::take(&mut block), sink) } else { Ok(()) }
        })?;
        if block.texts.is_empty() { Ok(()) } else { self.search(block, sink) }
    }

    fn search(
        self,
        IndexedTexts { texts, members, mut held, .. }: IndexedTexts,
        sink: &mut dyn CandidateSink,
    ) -> Result<()> {
        let (corpus, goal) = (self.input.corpus, self.goal());
        let index = timed("index", || PrefixIndex::new(members, goal, self.rarity));
        let are_paired = !matches!(self.sought, Wanted::Between(_));
        held.truncate(if are_paired { held.len() } else { 0 });
        let held_texts = &texts[..held.len()];
        // Where sizes do not matter, members are in the order of their numbers, and no earlier text meets them.
        let first = if goal.scorer.counting().is_some() { TextId(0) } else { texts[0] };
        let is_held = |text: TextId| held_texts.last().is_some_and(|&last| (texts[0]..=last).contains(&text));
        let others = self
            .texts
            .iter()
            .filter(|&it| !self.is_indexed(it) || (are_paired && it >= first && !is_held(it)));

        let mut probers = Probers::new(corpus.context());
        corpus.context().stage("comparing", (held_texts.len() + others.clone().count()) as u64);
        let mut probe_with = |texts: &[TextId], features: &[Features]| {
            let probe = |at: usize, sums: &mut Sums, pairs: &mut Vec<[TextId; 2]>| {
                let (text, own_number) = (texts[at], self.is_indexed(texts[at]).then_some(texts[at].0));
                index.probe(
                    Probe { text: &features[at], within: self.within(text), own_number },
                    sums,
                    |found| {
                        if self.wanted.pair(TextId(found.number), text)
                            && self.input.may_pair(TextId(found.number), text)
                        {
                            pairs.push([TextId(found.number), text]);
                        }
                    },
                );
                Ok(())
            };
            probers.run(texts.len(), probe, |pairs| sink.candidates(&pairs))?;
            corpus.context().advance(texts.len() as u64)
        };
        held_texts
            .chunks(4096)
            .zip(held.chunks(4096))
            .try_for_each(|(texts, features)| probe_with(texts, features))?;
        drop(held);
        corpus.stream(others, |texts, features| probe_with(texts, &features))
    }
}
