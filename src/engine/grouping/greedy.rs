//! The greedy pass of `dedup`: which documents are kept and which are dropped, given the matches that are known so far.

use bytemuck::{Pod, Zeroable};

use super::preference::{Order, Priority};
use crate::engine::join::Join;
use crate::error::Result;
use crate::support::budget;
use crate::support::ids::{DocId, GroupId, TextId};
use crate::support::sets::NumberSet;
use crate::support::spill::{Array, Sorted, Sorter, sort_key};

/// In place of a position among the kept documents: the group has none there.
const NONE_KEPT: u32 = u32::MAX;

sort_key! {
    /// A match of two groups.
    pub(super) struct Edge { group: GroupId, rank, other: GroupId }
}

sort_key! {
    pub(super) struct Removal { dropped: DocId, kept: DocId, rank }
}

/// A document that has a match. Sorted, documents are in the order of their turns.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
struct Turn {
    priority: Priority,
    document: DocId,
    group: GroupId,
    /// Where the group's edges start and end.
    edges: [u64; 2],
}

/// The matches, arranged for the pass.
struct Graph {
    /// Each group's edges, the most similar first.
    edges: Array<Edge>,
    /// The groups that have any.
    matched: NumberSet<GroupId>,
    turns: Sorted<Turn>,
}

/// Returns the texts that keep no document, and all the removals. The documents before `first` stay whatever they match.
pub(super) fn take_turns(
    join: &Join,
    order: &Order,
    first: DocId,
    matches: &Array<Edge>,
) -> Result<(NumberSet<TextId>, Sorter<Removal>)> {
    let (groups, context) = (&join.groups, join.corpus.context());
    let Graph { edges, matched, mut turns } = Graph::new(join, order, matches)?;
    // Each group's first kept document, in the order of their turns. Under `across` a group can keep more, but they all
    // have the label of that first one, so they drop nothing that it does not.
    let mut kept = context.array::<DocId>(budget::KEPT);
    let (mut place_in_kept, position) = (vec![NONE_KEPT; matched.len()], matched.positions());
    let mut removals = context.sorter(budget::RESULT_SORT);

    while let Some(Turn { document, group, edges: [start, end], .. }) = turns.pop()? {
        context.proceed()?;
        // The most similar kept document; of equals, the one whose turn came first.
        let mut best = None;
        for &Edge { rank, other, .. } in edges.get(start as usize..end as usize)?.iter() {
            if document < first || best.is_some_and(|(best, _)| rank > best) {
                break;
            }
            let place = place_in_kept[position(other) as usize];
            if place != NONE_KEPT && groups.allow(document, kept.at(place as usize)?)? {
                best = Some(best.unwrap_or((rank, place)).min((rank, place)));
            }
        }
        let own_place = &mut place_in_kept[position(group) as usize];
        if let Some((rank, place)) = best {
            removals.push(Removal { dropped: document, kept: kept.at(place as usize)?, rank })?;
        } else if *own_place == NONE_KEPT {
            *own_place = kept.len() as u32;
            kept.extend(&[document])?;
        }
    }

    let is_dropped = |group| matched.contains(group) && place_in_kept[position(group) as usize] == NONE_KEPT;
    let mut dropped = NumberSet::new(join.corpus.text_count());
    for group in matched.iter().filter(|&group| is_dropped(group)) {
        let text = groups.text(group)?;
        let mut of_text = groups.of_text(text)?;
        if of_text.next() == Some(group) && of_text.all(is_dropped) {
            dropped.insert(text);
        }
    }
    Ok((dropped, removals))
}

impl Graph {
    fn new(join: &Join, order: &Order, matches: &Array<Edge>) -> Result<Graph> {
        let (groups, context) = (&join.groups, join.corpus.context());
        let mut sorter = context.sorter(budget::NEIGHBOUR_SORT);
        for matches in matches.chunks(1 << 16) {
            for &edge in matches?.iter() {
                sorter.push(edge)?;
                sorter.push(Edge { group: edge.other, other: edge.group, ..edge })?;
            }
            context.proceed()?;
        }
        let (mut sorted, mut edges) = (sorter.finish()?, context.array(budget::NEIGHBOURS));
        let (mut matched, mut turns) = (NumberSet::new(groups.count), context.sorter(budget::RESULT_SORT));
        while let Some(Edge { group, .. }) = sorted.peek() {
            let start = edges.len() as u64;
            while let Some(edge) = sorted.pop_if(|edge| edge.group == group)? {
                edges.extend(&[edge])?;
            }
            matched.insert(group);
            for &document in groups.documents(group)?.iter() {
                turns.push(Turn {
                    priority: order.of(document)?,
                    document,
                    group,
                    edges: [start, edges.len() as u64],
                })?;
            }
            context.proceed()?;
        }
        drop(sorted);
        Ok(Graph { edges, matched, turns: turns.finish()? })
    }
}
