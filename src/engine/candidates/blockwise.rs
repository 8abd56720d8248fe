//! A join within the budget of memory: as many texts as fit are joined among themselves, and the rest probe them.

use super::probing::Probers;
use super::task::{Judge, Task, Wanted};
use crate::engine::corpus::Held;
use crate::error::Result;
use crate::support::context::timed;

/// So many probes of like size go over a block together.
pub(super) const PROBES: usize = 8;

/// What a filter keeps of a text.
pub(super) trait Outline: Held + Sync {
    /// How many features the text has.
    fn size(&self) -> usize;
}

/// Some numbered texts, arranged to find the pairs that may have a least cosine.
pub(super) trait Block: Sync {
    type Outline: Outline;

    fn new(members: Vec<(u32, Self::Outline)>, cosine: f64) -> Self;

    /// The join of its members comes in so many independent steps.
    fn steps(&self) -> usize;

    fn join(&self, step: usize, found: &mut Vec<[u32; 2]>);

    /// Finds the members that may match these other texts.
    fn probe(&self, probes: &[(u32, Self::Outline)], found: &mut Vec<[u32; 2]>);
}

pub(super) fn from_blocks<B: Block>(
    task: Task,
    wanted: Wanted,
    cosine: f64,
    outline: impl Fn(&str) -> Result<B::Outline> + Sync,
    judge: &mut dyn Judge,
) -> Result<()> {
    let (corpus, live, context) = (task.corpus, &task.units.copies.live, &task.corpus.context);
    let are_paired = !matches!(wanted, Wanted::Leaving(_));
    let mut probers = Probers::new(context);
    let mut run = |steps: usize, step: &(dyn Fn(usize, &mut Vec<[u32; 2]>) + Sync)| {
        let find = |number, _: &mut (), found: &mut Vec<_>| {
            step(number, found);
            context.advance(1)
        };
        probers.run(steps, find, |mut pairs| {
            pairs.retain(|&[a, b]| wanted.pair(a, b) && task.may_pair(a, b));
            judge.candidates(&pairs)
        })
    };
    let mut search = |members: Vec<(u32, B::Outline)>| {
        let Some(&(last, _)) = members.last() else { return Ok(()) };
        let block = timed("index", || B::new(members, cosine));
        let others = live.iter().filter(|&text| !wanted.indexes(text) || (are_paired && text > last));
        let steps = if are_paired { block.steps() } else { 0 };
        context.stage("comparing", (steps + others.clone().count() / PROBES) as u64);
        run(steps, &|step, found| block.join(step, found))?;
        corpus.stream_as(others, &outline, |texts, outlines| {
            let mut probes = Vec::from_iter(texts.iter().copied().zip(outlines));
            probes.sort_by_key(|(_, outline)| outline.size());
            let probes = Vec::from_iter(probes.chunks(PROBES));
            run(probes.len(), &|step, found| block.probe(probes[step], found))
        })
    };

    let (mut members, mut bytes) = (Vec::new(), 0);
    context.stage("indexing", live.len() as u64);
    corpus.stream_as(live.iter().filter(|&text| wanted.indexes(text)), &outline, |texts, outlines| {
        bytes += outlines.iter().map(Held::bytes).sum::<usize>();
        members.extend(texts.iter().copied().zip(outlines));
        context.progress.advance(texts.len() as u64);
        if bytes > context.share(3) {
            bytes = 0;
            search(std::mem::take(&mut members))?;
        }
        Ok(())
    })?;
    search(members)
}
