//! A filter for weighted features that are common, as single words and windows of characters are. It adds up a bound on
//! the dot product of every pair, in 16-bit integers that are rounded up.
//!
//! The members are cut into *tiles*, each with an inverted index that is small enough to stay in the processor's cache
//! while all the probes pass it. A probe's features fall into three parts:
//!
//! - The commonest, its *suffix*, are not added up. The product of their norm and each member's stands in for them.
//! - Other common ones have a *row* with a weight for every member, and rows are added with vector instructions.
//! - The rest have a *list* of the members that have them.
//!
//! Only for the few pairs that pass is the suffix added up after all.

use std::cmp::Reverse;

use rayon::prelude::*;

use super::blockwise::BlockIndex;
use super::rounded::{CELLS, Cells, LEVELS, Norms, ONE, Rounded, Term, end_of_level};
use crate::support::ids::TextId;
use crate::support::kernels::Kernel;

/// Tests have smaller tiles, so that they can check several against brute force.
const TILE: usize = if cfg!(test) { 1024 } else { 8192 };
/// A cell has a row if one in so many members has it, up to `MOST_ROWS`.
const DENSITY: usize = 40;
const MOST_ROWS: usize = 512;
/// With nine members in ten, a suffix must leave this much of the threshold to the other features, or too many pairs pass.
const LEFT_BY_SUFFIX: f64 = 0.13;
/// But it may always use up the lesser of these parts of the threshold, and never more than the greater.
const SUFFIX_SHARES: [f64; 2] = [0.5, 0.8];
/// Lists are copied so many entries at a time.
const LANES: usize = 16;
/// The sums of this many members stay in registers while the rows are added.
const SPAN: usize = 128;

pub(super) struct Tiles {
    /// The least sum of a pair that may match.
    least: u16,
    /// The most of that sum that a suffix should use up.
    suffix_room: u16,
    cells: Cells,
    members: Vec<(TextId, Rounded)>,
    tiles: Vec<Tile>,
}

struct Tile {
    /// For each level, the members' norms, and the norm that nine in ten of them stay within.
    norms: Vec<[u8; TILE]>,
    usual_norms: Norms,
    rows: Vec<[u8; TILE]>,
    /// Where each cell's list starts, and where the last one ends.
    starts: Vec<u32>,
    /// A member's weight in the high half, and its place in the tile in the low. Spare entries follow the last list.
    entries: Vec<u32>,
}

/// The entries of a list that are yet to be added, and the probe's weight for them.
#[derive(Clone, Copy)]
struct List {
    start: u32,
    end: u32,
    weight: u32,
}

impl BlockIndex for Tiles {
    type Summary = Rounded;
    const PROBES: usize = 64;

    fn new(mut members: Vec<(TextId, Rounded)>, cosine: f64) -> Tiles {
        let cells = Cells::by_frequency(members.iter().map(|(_, text)| text));
        let rows = cells.with_more_than(members.len() / DENSITY).min(MOST_ROWS);
        let room = (cosine - LEFT_BY_SUFFIX).clamp(SUFFIX_SHARES[0] * cosine, SUFFIX_SHARES[1] * cosine);
        let [least, suffix_room] = [cosine, room].map(|part| (part * f64::from(ONE * ONE)).max(1.0) as u16);
        members.par_iter_mut().for_each(|(_, text)| text.file_in(&cells));
        // Members with similar norms share a tile, so that each probe can take the longest suffix that suits them.
        members
            .sort_by_cached_key(|(_, text)| Reverse(level_of_suffix(&text.norms, &text.norms, suffix_room)));
        let tiles = members.par_chunks(TILE).map(|members| Tile::new(members, rows)).collect();
        Tiles { least, suffix_room, cells, members, tiles }
    }

    fn steps(&self) -> usize {
        self.tiles.len() * self.members.len().div_ceil(Self::PROBES)
    }

    fn join(&self, step: usize, found: &mut Vec<[TextId; 2]>) {
        let steps_a_tile = self.members.len().div_ceil(Self::PROBES);
        let (tile, first) = (step / steps_a_tile, step % steps_a_tile * Self::PROBES);
        if first >= tile * TILE {
            let probes = &self.members[first..self.members.len().min(first + Self::PROBES)];
            self.meet(tile, probes, |probe| first + probe, found);
        }
    }

    fn parts(&self) -> usize {
        self.tiles.len()
    }

    fn prepare(&self, probe: &mut Rounded) {
        probe.file_in(&self.cells);
    }

    fn probe(&self, tile: usize, probes: &[(TextId, Rounded)], found: &mut Vec<[TextId; 2]>) {
        self.meet(tile, probes, |_| self.members.len(), found);
    }
}

/// The highest level at which the product of two norms is within the suffix's room.
#[inline(always)]
fn level_of_suffix(own: &Norms, other: &Norms, room: u16) -> usize {
    own.iter().zip(other).map(|(&a, &b)| u16::from(u16::from(a) * u16::from(b) <= room)).sum::<u16>() as usize
        - 1
}

impl Tiles {
    /// `end_for` gives, for the position of a probe, the first member that it does not meet.
    fn meet(
        &self,
        number: usize,
        probes: &[(TextId, Rounded)],
        end_for: impl Fn(usize) -> usize,
        found: &mut Vec<[TextId; 2]>,
    ) {
        let (tile, first) = (&self.tiles[number], number * TILE);
        let (mut lists, mut passed) = (Vec::new(), Vec::new());
        let mut products = [0; TILE + LANES];
        touch(probes.iter().map(|(_, text)| text));
        for (position, (id, text)) in probes.iter().enumerate() {
            let members = &self.members[first..end_for(position)];
            let level = Kernel::chosen().vectorize(
                #[inline(always)]
                || {
                    let level = level_of_suffix(&text.norms, &tile.usual_norms, self.suffix_room);
                    let prefix = text.split_at(end_of_level(level)).1;
                    let (with_rows, with_lists) =
                        prefix.split_at(prefix.partition_point(|term| term.cell() < tile.rows.len()));
                    let mut sums = [0; TILE];
                    tile.add_lists(&mut sums, with_lists, &mut lists, &mut products);
                    for (span, sums) in
                        sums.as_chunks().0.iter().enumerate().take(members.len().div_ceil(SPAN))
                    {
                        let mut sums = *sums;
                        add_row(&mut sums, &tile.norms[level], span, text.norms[level]);
                        for term in with_rows {
                            add_row(&mut sums, &tile.rows[term.cell()], span, term.weight());
                        }
                        list_passing(&sums, span, self.least, &mut passed);
                    }
                    level
                },
            );
            passed.retain(|&(place, _)| place < members.len());
            if !passed.is_empty() {
                touch(passed.iter().map(|&(place, _)| &members[place].1));
                let suffix = text.suffix(level);
                let closer = passed
                    .drain(..)
                    .filter(|&(place, sum)| suffix.tighten(sum, &members[place].1) >= self.least);
                found.extend(closer.map(|(place, _)| [members[place].0, *id]));
            }
        }
    }
}

/// Reads a little of each text, so that their cache misses overlap.
fn touch<'a>(texts: impl Iterator<Item = &'a Rounded>) {
    let terms = texts.flat_map(|text| text.terms.iter().step_by(16));
    std::hint::black_box(terms.fold(0, |all, term| all ^ term.cell()));
}

#[cold]
#[inline(never)]
fn saturate(sum: &mut u16) {
    *sum = u16::MAX;
}

#[inline(always)]
fn add_row(sums: &mut [u16; SPAN], row: &[u8; TILE], span: usize, weight: u8) {
    for (sum, &other) in sums.iter_mut().zip(&row.as_chunks::<SPAN>().0[span]) {
        *sum = sum.saturating_add(u16::from(weight) * u16::from(other));
    }
}

/// Lists the places in the tile whose sums reach `least`, with those sums.
#[inline(always)]
fn list_passing(sums: &[u16; SPAN], span: usize, least: u16, passed: &mut Vec<(usize, u16)>) {
    let greatest = |lane: usize| sums.as_chunks::<32>().0.iter().fold(0, |most, sums| most.max(sums[lane]));
    if (0..32).fold(true, |all, lane| all & (greatest(lane) < least)) {
        return;
    }
    for (start, sums) in (SPAN * span..).step_by(32).zip(sums.as_chunks::<32>().0) {
        let mut lanes = (0..32).fold(0, |lanes, lane| lanes | u32::from(sums[lane] >= least) << lane);
        while lanes != 0 {
            let lane = lanes.trailing_zeros() as usize;
            passed.push((start + lane, sums[lane]));
            lanes &= lanes - 1;
        }
    }
}

impl Tile {
    fn new(members: &[(TextId, Rounded)], row_count: usize) -> Tile {
        let (mut norms, mut rows) = (vec![[0; TILE]; LEVELS], vec![[0; TILE]; row_count]);
        let mut starts = vec![0u32; CELLS + 1];
        for (place, (_, text)) in members.iter().enumerate() {
            norms.iter_mut().zip(text.norms).for_each(|(row, norm)| row[place] = norm);
            let (with_rows, with_lists) = text.split_at(row_count);
            // Of two terms in one cell, the heavier comes last and stays.
            with_rows.iter().for_each(|term| rows[term.cell()][place] = term.weight());
            with_lists.iter().for_each(|term| starts[term.cell()] += 1);
        }
        (1..starts.len()).for_each(|cell| starts[cell] += starts[cell - 1]);
        // Filled from the back, which leaves each cell's end at its start.
        let mut entries = vec![0; starts[CELLS] as usize + LANES];
        for (place, (_, text)) in (0..).zip(members) {
            for term in text.split_at(row_count).1 {
                starts[term.cell()] -= 1;
                entries[starts[term.cell()] as usize] = u32::from(term.weight()) << 16 | place;
            }
        }
        let ninth_decile =
            |mut row: [u8; TILE]| *row[..members.len()].select_nth_unstable(members.len() * 9 / 10).1;
        Tile {
            usual_norms: std::array::from_fn(|level| ninth_decile(norms[level])),
            norms,
            rows,
            starts,
            entries,
        }
    }

    /// Lists are short, and the processor would mispredict the end of each. So they are first joined in `products`, by
    /// copies of a fixed size whose surplus the next copy overwrites. Each round takes the start of every list that is left.
    #[inline(always)]
    fn add_lists(
        &self,
        sums: &mut [u16; TILE],
        terms: &[Term],
        lists: &mut Vec<List>,
        products: &mut [u32; TILE + LANES],
    ) {
        let mut add = |products: &[u32]| {
            for &product in products {
                // A branch that is never taken costs less than `saturating_add`.
                let sum = &mut sums[product as usize % TILE];
                let (added, overflows) = sum.overflowing_add((product >> 16) as u16);
                *sum = added;
                if overflows {
                    saturate(sum);
                }
            }
        };
        lists.extend(terms.iter().map(|term| List {
            start: self.starts[term.cell()],
            end: self.starts[term.cell() + 1],
            weight: term.weight().into(),
        }));
        let mut length = 0;
        while !lists.is_empty() {
            let mut left = 0;
            for at in 0..lists.len() {
                if length > TILE {
                    add(&products[..std::mem::take(&mut length)]);
                }
                let List { start, end, weight } = lists[at];
                let mut lanes: [u32; LANES] =
                    *self.entries[start as usize..].first_chunk().expect("spare entries follow");
                lanes.iter_mut().for_each(|entry| *entry = ((*entry & !0xffff) * weight) | (*entry & 0xffff));
                products[length..length + LANES].copy_from_slice(&lanes);
                length += LANES.min((end - start) as usize);
                lists[left] = List { start: start + LANES as u32, end, weight };
                left += usize::from(start + (LANES as u32) < end);
            }
            lists.truncate(left);
        }
        add(&products[..length]);
    }
}
