//! Connected components over the verified pairs.

use std::collections::BTreeMap;

use crate::compare::features::Features;
use crate::compare::metric::floor_of;
use crate::engine::candidates::Wanted;
use crate::engine::corpus::Corpus;
use crate::engine::join::{Effort, Join};
use crate::engine::plan::Strategy;
use crate::engine::scoring::{Sink, UnitMatch};
use crate::error::Result;
use crate::store::{posting, split};
use crate::support::sets::{NumberSet, UnionFind};
use crate::support::spill::{Sorted, Sorter, sort_key};

/// A cluster's first text is compared with at most this many of its others, to tell whether it is a chain.
const CHAIN_SAMPLE: usize = 16;

sort_key! {
    /// A unit in a cluster.
    struct Placed { component, first_document, unit }
}

/// The clusters of two documents or more, in the order of their first documents.
pub(crate) struct Clusters {
    /// A cluster's first document, and a member.
    members: Sorted<u64>,
    /// Under `top`, the first documents of the largest clusters.
    chosen: Option<NumberSet>,
    /// How many clusters there are of each size.
    pub sizes: BTreeMap<u64, u64>,
    pub chains: u64,
    pub loosest: Option<Chain>,
    pub effort: Effort,
}

/// A cluster that holds two documents which are below the threshold to each other.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Chain {
    /// The cluster's first document, and the one furthest from it.
    pub ends: [u32; 2],
    pub similarity: f64,
    pub size: u64,
}

pub(crate) fn clusters(corpus: &Corpus, strategy: &Strategy) -> Result<Clusters> {
    let join = Join::new(corpus, strategy)?;
    let mut grouping = Grouping::new(&join);
    join.visit_copies(|copies| grouping.accept(&[copies]))?;
    let mut effort = join.scout(&mut grouping)?;
    let settled = grouping.components_of_texts(&join)?;
    effort += join.run(Wanted::Across(&settled), &mut grouping)?;
    drop(settled);
    grouping.into_clusters(&join, strategy.search.top, effort)
}

/// The units that the matches so far have connected.
pub(crate) struct Grouping {
    components: UnionFind,
    clustered: NumberSet,
}

impl Sink for Grouping {
    fn accept(&mut self, matches: &[UnitMatch]) -> Result<()> {
        matches.iter().for_each(|found| self.unite(found.units));
        Ok(())
    }
}

impl Grouping {
    pub fn new(join: &Join) -> Grouping {
        Grouping { components: UnionFind::new(join.units.end), clustered: NumberSet::new(join.units.end) }
    }

    /// Under `across` too, all the documents of two units that match are connected, directly or through a third.
    pub fn unite(&mut self, [a, b]: [u32; 2]) {
        self.components.unite(a, b);
        self.clustered.insert(a);
        self.clustered.insert(b);
    }

    fn components_of_texts(&mut self, join: &Join) -> Result<Vec<u32>> {
        let components = self.components.components();
        let mut settled = vec![Wanted::UNSETTLED; join.corpus.index.manifest.texts as usize];
        for text in join.units.copies.live.iter() {
            let units = join.units.of_text(text)?;
            if units.len() == 1 {
                settled[text as usize] = components[units.start as usize];
            }
        }
        Ok(settled)
    }

    /// With `top`, only so many of the largest are listed.
    pub fn into_clusters(mut self, join: &Join, top: Option<usize>, effort: Effort) -> Result<Clusters> {
        let (corpus, context) = (join.corpus, &join.corpus.context);
        let mut by_component = Sorter::new(&context.scratch, context.share(4));
        let components = self.components.components();
        for unit in self.clustered.iter() {
            let first_document = join.units.first_document(unit)?;
            by_component.push(Placed { component: components[unit as usize], first_document, unit })?;
        }
        let (mut by_component, mut members) =
            (by_component.finish()?, Sorter::new(&context.scratch, context.share(4)));
        let (mut sizes, mut chains) = (BTreeMap::new(), Chains::default());
        let mut largest = Sorter::new(&context.scratch, context.share(16)).keeping(top);
        while let Some(Placed { component, first_document: first, .. }) = by_component.peek() {
            let (mut units, mut size, mut is_recent) = (Vec::new(), 0, false);
            while let Some(Placed { unit, .. }) = by_component.pop_if(|next| next.component == component)? {
                is_recent |= join.units.documents(unit)?.last() >= Some(&join.strategy.first_recent);
                units.push(unit);
            }
            if !is_recent {
                continue;
            }
            for &unit in &units {
                let documents = join.units.documents(unit)?;
                size += documents.len() as u64;
                documents.iter().try_for_each(|&document| members.push(posting(first, document)))?;
            }
            *sizes.entry(size).or_default() += 1;
            largest.push(posting(!size as u32, first))?;
            chains.examine(join, &units, size)?;
        }
        chains.flush(join)?;
        let (mut largest, mut chosen) = (largest.finish()?, None);
        if let Some(top) = top {
            let firsts =
                std::iter::from_fn(|| largest.pop().transpose()).take(top).map(|entry| Ok(split(entry?).1));
            chosen =
                Some(NumberSet::of(corpus.index.manifest.documents, firsts.collect::<Result<Vec<_>>>()?));
        }
        Ok(Clusters {
            members: members.finish()?,
            chosen,
            sizes,
            chains: chains.count,
            loosest: chains.loosest,
            effort,
        })
    }
}

#[derive(Default)]
struct Chains {
    /// A unit, and its cluster's size if it is the first there.
    waiting: Vec<(u32, Option<u64>)>,
    count: u64,
    loosest: Option<Chain>,
}

/// The first text of a cluster of `size` documents.
#[derive(Default)]
struct Head {
    features: Features,
    unit: u32,
    size: u64,
}

impl Chains {
    fn examine(&mut self, join: &Join, units: &[u32], size: u64) -> Result<()> {
        if units.len() > 2 {
            let others = units[1..].iter().rev().step_by((units.len() - 1).div_ceil(CHAIN_SAMPLE));
            self.waiting.push((units[0], Some(size)));
            self.waiting.extend(others.map(|&unit| (unit, None)));
        }
        if self.waiting.len() >= 1 << 16 { self.flush(join) } else { Ok(()) }
    }

    fn flush(&mut self, join: &Join) -> Result<()> {
        let (waiting, floor) = (std::mem::take(&mut self.waiting), floor_of(join.strategy.threshold));
        let (mut roles, mut head, mut is_chain) = (waiting.iter(), Head::default(), false);
        let texts = waiting.iter().map(|&(unit, _)| join.units.text(unit)).collect::<Result<Vec<_>>>()?;
        join.corpus.stream(texts.into_iter(), |_, features| {
            for (features, &(unit, size)) in features.into_iter().zip(roles.by_ref()) {
                if let Some(size) = size {
                    (head, is_chain) = (Head { features, unit, size }, false);
                    continue;
                }
                let similarity = join.corpus.measure().score(&head.features, &features, 0.0).unwrap_or(0.0);
                if similarity < floor {
                    self.count += u64::from(!std::mem::replace(&mut is_chain, true));
                    if self.loosest.is_none_or(|loosest| similarity < loosest.similarity) {
                        let ends = [join.units.first_document(head.unit)?, join.units.first_document(unit)?];
                        self.loosest = Some(Chain { ends, similarity, size: head.size });
                    }
                }
            }
            Ok(())
        })
    }
}

impl Clusters {
    /// The documents of the next cluster, in order.
    pub fn next(&mut self) -> Result<Option<Vec<u32>>> {
        let is_left_out =
            |member: u64| self.chosen.as_ref().is_some_and(|chosen| !chosen.contains(split(member).0));
        while self.members.pop_if(is_left_out)?.is_some() {}
        let Some((first, _)) = self.members.peek().map(split) else { return Ok(None) };
        let mut documents = Vec::new();
        while let Some(member) = self.members.pop_if(|member| split(member).0 == first)? {
            documents.push(split(member).1);
        }
        Ok(Some(documents))
    }
}
