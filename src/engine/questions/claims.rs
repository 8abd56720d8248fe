//! The verdicts of `dedup` on the matches that are known so far.

use bytemuck::{Pod, Zeroable};

use super::preference::{Order, Priority};
use crate::engine::join::Join;
use crate::error::Result;
use crate::support::sets::NumberSet;
use crate::support::spill::{Array, Sorter, sort_key};

sort_key! {
    /// A match of two units.
    pub(super) struct Edge { unit, rank, other }
}

sort_key! {
    pub(super) struct Removal { dropped, kept, rank }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
struct Claim {
    priority: Priority,
    document: u32,
    unit: u32,
    /// Where the unit's edges start and end.
    edges: [u64; 2],
}

pub(super) struct Claims<'a> {
    pub join: &'a Join<'a>,
    pub order: &'a Order,
    /// The documents before this one stay whatever they match.
    pub first: u32,
}

/// The first kept document of each unit. Under `across` a unit can keep more, but all with that one's label.
struct Keepers {
    /// For each unit that has an edge, its keeper's place in `documents`, or [`Keepers::NONE`].
    turns: Vec<u32>,
    documents: Array<u32>,
}

impl Keepers {
    const NONE: u32 = u32::MAX;
}

impl Claims<'_> {
    /// The texts that keep no document, and all the removals.
    pub fn settle(&self, matches: &Array<Edge>) -> Result<(NumberSet, Sorter<Removal>)> {
        let (units, context) = (&self.join.units, &self.join.corpus.context);
        let (edges, involved, claims) = self.line_up(matches)?;
        let (mut claims, position) = (claims.finish()?, involved.positions());
        let documents = Array::new(&context.scratch, context.share(32));
        let mut keepers = Keepers { turns: vec![Keepers::NONE; involved.len()], documents };
        let mut removals = Sorter::new(&context.scratch, context.share(8));

        while let Some(Claim { document, unit, edges: [start, end], .. }) = claims.pop()? {
            context.proceed()?;
            // The most similar keeper; of equals, the one whose turn came first.
            let mut best = None;
            for &Edge { rank, other, .. } in edges.get(start as usize..end as usize)?.iter() {
                if document < self.first || best.is_some_and(|(best, _)| rank > best) {
                    break;
                }
                let turn = keepers.turns[position(other) as usize];
                if turn != Keepers::NONE && units.allow(document, keepers.documents.at(turn as usize)?)? {
                    best = Some(best.unwrap_or((rank, turn)).min((rank, turn)));
                }
            }
            let own_turn = &mut keepers.turns[position(unit) as usize];
            if let Some((rank, turn)) = best {
                removals.push(Removal {
                    dropped: document,
                    kept: keepers.documents.at(turn as usize)?,
                    rank,
                })?;
            } else if *own_turn == Keepers::NONE {
                *own_turn = keepers.documents.len() as u32;
                keepers.documents.extend(&[document])?;
            }
        }

        let is_dropped =
            |unit| involved.contains(unit) && keepers.turns[position(unit) as usize] == Keepers::NONE;
        let mut dropped = NumberSet::new(self.join.corpus.index.manifest.texts);
        for unit in involved.iter().filter(|&unit| is_dropped(unit)) {
            let text = units.text(unit)?;
            let mut all = units.of_text(text)?;
            if all.start == unit && all.all(is_dropped) {
                dropped.insert(text);
            }
        }
        Ok((dropped, removals))
    }

    /// Each unit's edges, most similar first; the units that have any; and a claim for each of their documents.
    fn line_up(&self, matches: &Array<Edge>) -> Result<(Array<Edge>, NumberSet, Sorter<Claim>)> {
        let (units, context) = (&self.join.units, &self.join.corpus.context);
        let mut sorter = Sorter::new(&context.scratch, context.share(6));
        for matches in matches.chunks(1 << 16) {
            for &edge in matches?.iter() {
                sorter.push(edge)?;
                sorter.push(Edge { unit: edge.other, other: edge.unit, ..edge })?;
            }
            context.proceed()?;
        }
        let (mut sorted, mut edges) = (sorter.finish()?, Array::new(&context.scratch, context.share(12)));
        let (mut involved, mut claims) =
            (NumberSet::new(units.end), Sorter::new(&context.scratch, context.share(8)));
        while let Some(Edge { unit, .. }) = sorted.peek() {
            let start = edges.len() as u64;
            while let Some(edge) = sorted.pop_if(|edge| edge.unit == unit)? {
                edges.extend(&[edge])?;
            }
            involved.insert(unit);
            for &document in units.documents(unit)?.iter() {
                let (priority, edges) = (self.order.of(document)?, [start, edges.len() as u64]);
                claims.push(Claim { priority, document, unit, edges })?;
            }
            context.proceed()?;
        }
        Ok((edges, involved, claims))
    }
}
