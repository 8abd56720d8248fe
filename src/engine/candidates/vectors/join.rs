//! Tests every wanted pair of one corpus, within the memory budget. A block of as many vectors as fit is joined with
//! itself, the later vectors stream past it, and the next block is taken.
//!
//! The pairs that pass are scored at once, since both vectors are at hand.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::block::{Block, PROBES_A_TASK};
use super::filter::Summary;
use super::sample::VectorSample;
use crate::compare::metric::Score;
use crate::engine::candidates::blockwise::for_each_block;
use crate::engine::candidates::input::{CandidateSink, JoinInput, Wanted};
use crate::engine::candidates::probing::Probers;
use crate::engine::corpus::HeapSize;
use crate::error::Result;
use crate::support::context::timed;
use crate::support::ids::TextId;

type Member = (TextId, Summary);
type Scored = ([TextId; 2], Score);
/// Given a task's number, it lists that task's matches, and counts the pairs that it scores.
type Task<'a> = dyn Fn(usize, &mut Vec<Scored>, &mut u64) -> Result<()> + Sync + 'a;

/// Returns how many pairs were scored.
pub(in crate::engine) fn from_vectors(
    input: JoinInput,
    wanted: Wanted,
    sink: &mut dyn CandidateSink,
) -> Result<u64> {
    let JoinInput { corpus, strategy, groups } = input;
    let (live, context, rule) =
        (&groups.copies.live, corpus.context(), strategy.match_rule(corpus.settings()));
    let filter = timed("plan", || VectorSample::take(corpus, strategy.threshold))?.filter_for(strategy.route);
    let summary = |text: &str| Ok(filter.summarise(corpus.features(text)?));
    let are_paired = !matches!(wanted, Wanted::Between(_));

    let (mut probers, scored) = (Probers::<()>::new(context), AtomicU64::new(0));
    let score = |(a, first): &Member, (b, second): &Member, found: &mut Vec<Scored>| {
        let is_wanted = wanted.pair(*a, *b) && input.may_pair(*a, *b);
        if is_wanted {
            found.extend(rule.score(&first.vector, &second.vector).map(|score| ([*a, *b], score)));
        }
        u64::from(is_wanted)
    };
    let mut run = |tasks: usize, task: &Task| {
        let find = |number, _: &mut (), found: &mut Vec<Scored>| {
            let mut count = 0;
            task(number, found, &mut count)?;
            scored.fetch_add(count, Relaxed);
            context.advance(1)
        };
        probers.run(tasks, find, |found| {
            let (pairs, scores): (Vec<_>, Vec<_>) = found.into_iter().unzip();
            sink.scored(&pairs, &scores)
        })
    };
    let search = |members: Vec<Member>| {
        let Some(&(last, _)) = members.last() else { return Ok(()) };
        let block = timed("index", || Block::new(&filter, members));
        let others = live.iter().filter(|&text| !wanted.indexes(text) || (are_paired && text > last));
        let tasks = if are_paired { block.tasks() } else { Vec::new() };
        context.stage("comparing", (tasks.len() + others.clone().count() / PROBES_A_TASK) as u64);
        run(tasks.len(), &|task, found, count| {
            block.search_within(tasks[task].clone(), rule.floor, |a, b| {
                *count += score(&block.members[a], &block.members[b], found);
                Ok(())
            })
        })?;
        corpus.stream_as(others, &summary, |texts, summaries| {
            let probes = Vec::from_iter(texts.iter().copied().zip(summaries));
            let tasks = Vec::from_iter(probes.chunks(PROBES_A_TASK));
            run(tasks.len(), &|task, found, count| {
                let summaries = Vec::from_iter(tasks[task].iter().map(|(_, summary)| summary));
                let floors = &mut vec![rule.floor; summaries.len()];
                block.search(&summaries, floors, block.members.len(), |probe, member, _| {
                    *count += score(&tasks[task][probe], &block.members[member], found);
                    Ok(())
                })
            })
        })
    };

    // A member's words are held twice, and each probe of a task may match it.
    let bytes =
        |it: &Summary| it.bytes() + size_of_val(it.words.as_slice()) + PROBES_A_TASK * size_of::<Scored>();
    for_each_block(input, wanted, &summary, bytes, search)?;
    Ok(scored.into_inner())
}
