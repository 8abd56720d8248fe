//! Runs an exact filter within the memory budget. A *block* of as many texts as fit is indexed and joined with itself. The
//! later texts then probe it, and the next block is taken.

use super::input::{CandidateSink, JoinInput, Wanted};
use super::probing::Probers;
use crate::engine::corpus::HeapSize;
use crate::error::Result;
use crate::support::budget;
use crate::support::context::timed;
use crate::support::ids::TextId;

/// What a filter keeps of a text.
pub(super) trait Summary: HeapSize + Sync {
    /// How many features the text has.
    fn size(&self) -> usize;
}

/// The texts of a block, arranged to find the pairs whose cosine may reach a given value.
pub(super) trait BlockIndex: Sync {
    type Summary: Summary;
    /// This many texts of similar size probe a block together, so that the block is read once for all of them.
    const PROBES: usize = 8;

    fn new(members: Vec<(TextId, Self::Summary)>, cosine: f64) -> Self;

    /// The join of its members comes in so many independent steps.
    fn steps(&self) -> usize;

    fn join(&self, step: usize, found: &mut Vec<[TextId; 2]>);

    /// Other texts probe so many parts of the block, one after another.
    fn parts(&self) -> usize {
        1
    }

    /// Called once for each other text, before it probes.
    fn prepare(&self, _: &mut Self::Summary) {}

    /// Finds the members of one part that may match these other texts.
    fn probe(&self, part: usize, probes: &[(TextId, Self::Summary)], found: &mut Vec<[TextId; 2]>);
}

pub(super) fn from_blocks<B: BlockIndex>(
    input: JoinInput,
    wanted: Wanted,
    cosine: f64,
    summary: impl Fn(&str) -> Result<B::Summary> + Sync,
    sink: &mut dyn CandidateSink,
) -> Result<()> {
    let (corpus, live, context) = (input.corpus, &input.groups.copies.live, input.corpus.context());
    let are_paired = !matches!(wanted, Wanted::Between(_));
    let mut probers = Probers::new(context);
    let mut run = |steps: usize, step: &(dyn Fn(usize, &mut Vec<[TextId; 2]>) + Sync)| {
        let find = |number, _: &mut (), found: &mut Vec<_>| {
            step(number, found);
            context.advance(1)
        };
        probers.run(steps, find, |mut pairs| {
            pairs.retain(|&[a, b]| wanted.pair(a, b) && input.may_pair(a, b));
            sink.candidates(&pairs)
        })
    };
    let search = |members: Vec<(TextId, B::Summary)>| {
        let Some(&(last, _)) = members.last() else { return Ok(()) };
        let block = timed("index", || B::new(members, cosine));
        let others = live.iter().filter(|&text| !wanted.indexes(text) || (are_paired && text > last));
        let steps = if are_paired { block.steps() } else { 0 };
        context.stage("comparing", (steps + block.parts() * others.clone().count() / B::PROBES) as u64);
        run(steps, &|step, found| block.join(step, found))?;
        let prepared = |text: &str| {
            let mut probe = summary(text)?;
            block.prepare(&mut probe);
            Ok(probe)
        };
        corpus.stream_as(others, &prepared, |texts, summaries| {
            let mut probes = Vec::from_iter(texts.iter().copied().zip(summaries));
            probes.sort_by_key(|(_, summary)| summary.size());
            let probes = Vec::from_iter(probes.chunks(B::PROBES));
            run(block.parts() * probes.len(), &|step, found| {
                block.probe(step / probes.len(), probes[step % probes.len()], found)
            })
        })
    };
    for_each_block(input, wanted, &summary, HeapSize::bytes, search)
}

/// Visits the summaries of the texts that `wanted` indexes, in order, and as many at a time as fit the budget.
pub(super) fn for_each_block<S: HeapSize>(
    input: JoinInput,
    wanted: Wanted,
    summary: &(dyn Fn(&str) -> Result<S> + Sync),
    bytes_of: impl Fn(&S) -> usize,
    mut visit: impl FnMut(Vec<(TextId, S)>) -> Result<()>,
) -> Result<()> {
    let (corpus, live, context) = (input.corpus, &input.groups.copies.live, input.corpus.context());
    let (mut members, mut bytes) = (Vec::new(), 0);
    context.stage("indexing", live.len() as u64);
    corpus.stream_as(live.iter().filter(|&text| wanted.indexes(text)), summary, |texts, summaries| {
        bytes += summaries.iter().map(&bytes_of).sum::<usize>();
        members.extend(texts.iter().copied().zip(summaries));
        context.progress.advance(texts.len() as u64);
        if bytes > context.budget(budget::EXACT_INDEX) {
            bytes = 0;
            visit(std::mem::take(&mut members))?;
        }
        Ok(())
    })?;
    visit(members)
}
