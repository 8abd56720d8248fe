//! Candidates for containment where features are rare, as windows of several words are. It misses no pair, and its time
//! is linear in the corpus and in the pairs, also past the memory budget.
//!
//! The smaller text of a match shares a given part of its features with the larger. So each text looks for the larger
//! ones, by counting how often it meets them in the lists of the texts that share its features. Most texts share too
//! little with anything, and need not look at all.

use std::borrow::Cow;

use bytemuck::{Pod, Zeroable};

use super::buckets::{LARGE, Pairing};
use super::input::{CandidateSink, JoinInput, Wanted};
use super::partitions::Partitions;
use crate::compare::metric::MARGIN;
use crate::error::Result;
use crate::settings::{Metric, Shingle};
use crate::support::budget;
use crate::support::context::Context;
use crate::support::ids::TextId;
use crate::support::spill::Array;

/// A text's place in a list. Sorted, each text's come together, those of the longest lists last.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
struct Membership {
    text: TextId,
    length: u32,
    /// Where the list's texts start.
    start: u64,
    /// How many features the list stands for.
    features: u64,
}

/// A text that may be contained in another.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Probe {
    text: TextId,
    /// How many lists it reads.
    lists: u32,
    /// A match shares at least this many of their features.
    least: u32,
}

pub(in crate::engine) struct Overlaps {
    sizes: Vec<u32>,
    probes: Array<Probe>,
    /// The lists that the probes read, in their order.
    memberships: Array<Membership>,
    short_lists: Array<TextId>,
    /// The lists of [`LARGE`] texts or more. Before each stands its length, in the place of a text.
    long_lists: Array<TextId>,
}

impl Overlaps {
    /// Common features are added up more quickly by a prefix index. That is also better for a few recent texts, which
    /// are all that it has to hold.
    pub fn suit(JoinInput { corpus, groups, .. }: JoinInput) -> bool {
        let (settings, copies) = (corpus.settings(), &groups.copies);
        settings.metric == Metric::Containment
            && matches!(settings.shingle, Shingle::Words(4..) | Shingle::Chars(20..))
            && 20 * copies.recent.len() >= copies.live.len()
    }

    pub fn new(input: JoinInput) -> Result<Overlaps> {
        let (context, mut partitions) = (input.corpus.context(), Partitions::fill(input)?);
        let (mut short_lists, mut long_lists) =
            (context.array(budget::OVERLAPS), context.array(budget::OVERLAPS));
        let mut sorter = context.sorter(budget::MEMBERSHIP_SORT);
        partitions.visit_lists(context, |list, features| {
            let (length, features) = (list.len() as u32, features.into());
            let start = if list.len() < LARGE {
                short_lists.extend(list)?;
                short_lists.len() - list.len()
            } else {
                push_long_list(&mut long_lists, list.len(), list)?;
                long_lists.len() - list.len()
            } as u64;
            list.iter().try_for_each(|&text| sorter.push(Membership { text, length, start, features }))
        })?;

        let (mut sorted, sizes) = (sorter.finish()?, partitions.sizes);
        let (mut probes, mut memberships) =
            (context.array(budget::OVERLAPS), context.array(budget::OVERLAPS));
        let rule = input.strategy.match_rule(input.corpus.settings());
        while let Some(Membership { text, .. }) = sorted.peek() {
            let own = std::iter::from_fn(|| sorted.pop_if(|next| next.text == text).transpose());
            let mut own = own.collect::<Result<Vec<_>>>()?;
            let needed = (rule.floor * MARGIN * f64::from(sizes[text.index()])).ceil() as u64;
            let needed = needed.max(rule.min_shared as u64).max(1);
            if own.iter().map(|list| list.features).sum::<u64>() >= needed {
                let least = (needed - omit_longest(&mut own, needed)) as u32;
                probes.extend(&[Probe { text, lists: own.len() as u32, least }])?;
                memberships.extend(&own)?;
            }
            context.proceed()?;
        }
        Ok(Overlaps { sizes, probes, memberships, short_lists, long_lists })
    }

    /// A linear pass pairs each text with one other: the leader of its long lists that it shares the most with.
    pub fn find(&self, input: JoinInput, pairing: Pairing, sink: &mut dyn CandidateSink) -> Result<()> {
        let context = input.corpus.context();
        let arranged = self.arrange_long_lists(pairing, context)?;
        let (mut shared, mut met, mut pairs) = (vec![0u32; self.sizes.len()], Vec::new(), Vec::new());
        let (order, mut end) = (|text: TextId| (self.sizes[text.index()], text), 0);
        context.stage("comparing", self.probes.len() as u64);
        for probes in self.probes.chunks(4096) {
            for &Probe { text, lists, least } in probes?.iter() {
                end += lists as usize;
                for list in self.memberships.get(end - lists as usize..end)?.iter() {
                    for &other in self.partners(list, &arranged, pairing)?.iter() {
                        let count = &mut shared[other.index()];
                        met.extend((*count == 0).then_some(other));
                        *count = count.saturating_add(list.features as u32);
                    }
                }
                let others = met.drain(..).map(|other| (std::mem::take(&mut shared[other.index()]), other));
                let others = others.filter(|&(_, other)| other != text && input.may_pair(text, other));
                pairs.clear();
                match pairing {
                    Pairing::Linear(_) => pairs.extend(others.max().map(|(_, leader)| [text, leader])),
                    Pairing::Every(wanted) => pairs.extend(others.filter_map(|(count, other)| {
                        let is_candidate = count >= least && order(other) > order(text);
                        (is_candidate && wanted.pair(text, other)).then_some([text, other])
                    })),
                }
                sink.candidates(&pairs)?;
                context.advance(1)?;
            }
        }
        Ok(())
    }

    /// The long lists, each with the texts first that all its others must meet, and after the number of those.
    fn arrange_long_lists(&self, pairing: Pairing, context: &Context) -> Result<Array<TextId>> {
        let mut arranged = context.array(budget::OVERLAPS);
        while arranged.len() < self.long_lists.len() {
            let (start, length) = (arranged.len() + 1, self.long_lists.at(arranged.len())?.index());
            let mut list = self.long_lists.get(start..start + length)?.into_owned();
            let open = match pairing {
                Pairing::Every(wanted) => wanted.set_aside(&mut list),
                Pairing::Linear(leader) => {
                    let place = leader(&list)?;
                    list.swap(0, place);
                    1
                }
            };
            push_long_list(&mut arranged, open, &list)?;
            context.proceed()?;
        }
        Ok(arranged)
    }

    /// The texts of a list that one of its members has to meet, and perhaps others.
    fn partners<'a>(
        &'a self,
        &Membership { text, length, start, .. }: &Membership,
        arranged: &'a Array<TextId>,
        pairing: Pairing,
    ) -> Result<Cow<'a, [TextId]>> {
        let (start, end) = (start as usize, start as usize + length as usize);
        if end - start < LARGE {
            let is_linear = matches!(pairing, Pairing::Linear(_));
            return if is_linear { Ok(Cow::default()) } else { self.short_lists.get(start..end) };
        }
        let aside = start + arranged.at(start - 1)?.index();
        arranged.get(match pairing {
            Pairing::Every(Wanted::Between(set)) if set.contains(text) => aside..end,
            Pairing::Every(wanted) if wanted.pair(text, arranged.at(end - 1)?) => start..end,
            _ => start..aside,
        })
    }
}

fn push_long_list(lists: &mut Array<TextId>, count: usize, texts: &[TextId]) -> Result<()> {
    lists.extend(&[TextId(count as u32)])?;
    lists.extend(texts)
}

/// Removes long lists that together stand for fewer features than a match needs, and returns how many that is. So
/// boilerplate costs nothing. It stops early, or else one feature shared by chance would make a candidate.
fn omit_longest(lists: &mut Vec<Membership>, needed: u64) -> u64 {
    let mut omitted = 0;
    lists.reverse();
    lists.retain(|list| {
        let omits =
            list.length as usize >= LARGE && 4 * omitted < 3 * needed && omitted + list.features < needed;
        omitted += if omits { list.features } else { 0 };
        !omits
    });
    omitted
}
