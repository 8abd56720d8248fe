//! Candidates from buckets. Each bucket's pairs are screened on their signatures, and a pair is handled only in
//! the first band that it shares, so no set of seen pairs is needed.

use std::ops::Range;

use foldhash::HashSet;
use rayon::prelude::*;

use super::task::{Judge, Task, Wanted};
use crate::compare::metric::{Score, floor_of};
use crate::engine::corpus::{Label, Sketches};
use crate::error::Result;
use crate::support::context::timed;
use crate::support::kernels::Kernel;
use crate::support::sets::NumberSet;

/// A large bucket is cut into tiles of this many texts a side, which stay in a core's cache.
const SIDE: usize = 256;
/// Scouting leaves smaller buckets alone: all their pairs cost little.
const SCOUTED: usize = 48;

#[derive(Clone, Copy)]
pub(in crate::engine) enum Pairing<'a> {
    Every(Wanted<'a>),
    /// In large buckets, each text with the first and with the one before it.
    Scouting,
}

/// Each text of `left` with each of `right`; or, if those are one range, the pairs within it.
struct Tile {
    band: u32,
    left: Range<u32>,
    right: Range<u32>,
}

/// The pairs that pass the screen.
#[derive(Default)]
struct Passed {
    pairs: Vec<[u32; 2]>,
    /// Only under `estimate`.
    estimates: Vec<Score>,
}

/// Tiles that are waiting for their signatures.
struct Screen<'a> {
    task: Task<'a>,
    sketches: &'a Sketches<'a>,
    least_agreement: u32,
    pairing: Pairing<'a>,
    judge: &'a mut dyn Judge,
    /// The band and key of each bucket that `max_bucket` has skipped.
    skipped: HashSet<(u32, u32)>,
    tiles: Vec<Tile>,
    members: Vec<u32>,
    needed: NumberSet,
}

/// Returns how many buckets were skipped.
pub(in crate::engine) fn from_buckets<'a>(
    task: Task<'a>,
    sketches: &'a Sketches,
    least_agreement: u32,
    pairing: Pairing<'a>,
    judge: &'a mut dyn Judge,
) -> Result<u64> {
    let needed = NumberSet::new(task.corpus.index.manifest.texts);
    let (skipped, tiles, members) = Default::default();
    let mut screen =
        Screen { task, sketches, least_agreement, pairing, judge, skipped, tiles, members, needed };
    sketches.visit_buckets("comparing", &task.units.copies.live, 2, |band, key, members| {
        if task.strategy.search.max_bucket.is_some_and(|most| members.len() > most) {
            screen.skipped.insert((band, key));
            return Ok(());
        }
        if !task.strategy.search.has_groups() {
            screen.add_bucket(band, members)
        } else {
            screen.add_groups(band, members)
        }
    })?;
    screen.flush()?;
    Ok(screen.skipped.len() as u64)
}

/// Moves to the end as many members as need no comparing with each other, and returns how many are left.
fn set_aside(wanted: Wanted, members: &mut [u32]) -> usize {
    let mut move_back = |is_settled: &dyn Fn(u32) -> bool| {
        members.sort_by_key(|&text| is_settled(text));
        members.partition_point(|&text| !is_settled(text))
    };
    match wanted {
        Wanted::All => members.len(),
        Wanted::Touching(set) | Wanted::Leaving(set) => move_back(&|text| !set.contains(text)),
        Wanted::Across(labels) => {
            members.sort_by_key(|&text| labels[text as usize]);
            let groups = members.chunk_by(|&a, &b| !wanted.pair(a, b));
            let Some(&[first, _, ..]) = groups.max_by_key(|group| group.len()) else { return members.len() };
            let largest = labels[first as usize];
            members.sort_by_key(|&text| labels[text as usize] == largest);
            members.partition_point(|&text| labels[text as usize] != largest)
        }
    }
}

impl Screen<'_> {
    /// Under `within`, a bucket falls into one for each value. Only texts that have several meet all the others.
    fn add_groups(&mut self, band: u32, members: &mut [u32]) -> Result<()> {
        let units = self.task.units;
        let group = |text: &u32| units.labels_of_text(*text).within;
        members.sort_by_key(group);
        let (mixed, others) = members.split_at(members.partition_point(|text| group(text) == Label::ANY));
        if let Pairing::Every(_) = self.pairing {
            for left in mixed.chunks(SIDE) {
                others.chunks(SIDE).try_for_each(|right| self.add_tile(band, left, right))?;
            }
        }
        let groups = members.chunk_by_mut(|a, b| group(a) == group(b));
        groups.filter(|group| group.len() > 1).try_for_each(|group| self.add_bucket(band, group))
    }

    fn add_bucket(&mut self, band: u32, members: &mut [u32]) -> Result<()> {
        let Pairing::Every(wanted) = self.pairing else {
            if members.len() >= SCOUTED {
                members[2..]
                    .chunks(SIDE)
                    .try_for_each(|others| self.add_tile(band, &members[..1], others))?;
                members.windows(2).try_for_each(|neighbours| self.add_tile(band, neighbours, &[]))?;
            }
            return Ok(());
        };
        let open = set_aside(wanted, members);
        for start in (0..open).step_by(SIDE) {
            let (left, later) = members[start..].split_at(SIDE.min(open - start));
            if matches!(wanted, Wanted::Leaving(_)) {
                members[open..].chunks(SIDE).try_for_each(|right| self.add_tile(band, left, right))?;
                continue;
            }
            if left.len() > 1 {
                self.add_tile(band, left, &[])?;
            }
            later.chunks(SIDE).try_for_each(|right| self.add_tile(band, left, right))?;
        }
        Ok(())
    }

    /// With no `right`, the tile is the pairs within `left`.
    fn add_tile(&mut self, band: u32, left: &[u32], right: &[u32]) -> Result<()> {
        let mut place = |texts: &[u32]| {
            texts.iter().for_each(|&text| self.needed.insert(text));
            self.members.extend_from_slice(texts);
            (self.members.len() - texts.len()) as u32..self.members.len() as u32
        };
        let left = place(left);
        let right = if right.is_empty() { left.clone() } else { place(right) };
        self.tiles.push(Tile { band, left, right });

        let context = &self.task.corpus.context;
        let listed = size_of_val(self.tiles.as_slice()) + size_of_val(self.members.as_slice());
        if listed > context.share(12).min(1 << 30)
            || self.needed.len() * self.sketches.layout.bytes() > context.share(4)
        {
            self.flush()?;
        }
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        let context = &self.task.corpus.context;
        let needed =
            std::mem::replace(&mut self.needed, NumberSet::new(self.task.corpus.index.manifest.texts));
        let (table, position, size) =
            (self.sketches.gather(&needed)?, needed.positions(), self.sketches.layout.bytes());
        let signature = |text: u32| &table[position(text) as usize * size..][..size];
        let area = |tile: &Tile| tile.left.len() * tile.right.len();
        context.progress.expect(self.tiles.iter().map(area).sum::<usize>() as u64);

        let mut tiles = self.tiles.as_slice();
        while !tiles.is_empty() {
            // Few enough that there is room should every pair pass.
            let (mut covered, room) = (0, context.share(32) / size_of::<([u32; 2], Score)>());
            let fits = |tile: &&Tile| (covered < room).then(|| covered += area(tile)).is_some();
            let now;
            (now, tiles) = tiles.split_at(tiles.iter().take_while(fits).count().max(1));
            let a_task = (now.len() / (8 * rayon::current_num_threads())).max(1);
            let screened =
                now.par_chunks(a_task).map(|tiles| timed("screen", || self.screen(tiles, &signature)));
            for passed in screened.collect::<Vec<_>>() {
                match self.task.strategy.search.estimate {
                    true => self.judge.estimates(&passed.pairs, &passed.estimates)?,
                    false => self.judge.candidates(&passed.pairs)?,
                }
            }
            context.advance(covered as u64)?;
        }
        self.tiles.clear();
        self.members.clear();
        Ok(())
    }

    fn screen<'s>(&self, tiles: &[Tile], signature: &impl Fn(u32) -> &'s [u8]) -> Passed {
        let (mut passed, mut rights) = (Passed::default(), Vec::new());
        Kernel::chosen().vectorize(
            #[inline(always)]
            || {
                for tile in tiles {
                    rights.clear();
                    rights.extend(self.members(&tile.right).iter().map(|&text| (text, signature(text))));
                    self.screen_tile(tile, &rights, signature, &mut passed);
                }
            },
        );
        passed
    }

    fn members(&self, range: &Range<u32>) -> &[u32] {
        &self.members[range.start as usize..range.end as usize]
    }

    /// Strangers fail the screen, and near-copies belong to an earlier band. The likelier test goes first.
    #[inline(always)]
    fn screen_tile<'s>(
        &self,
        tile: &Tile,
        rights: &[(u32, &[u8])],
        signature: &impl Fn(u32) -> &'s [u8],
        passed: &mut Passed,
    ) {
        let (layout, least, lefts) = (self.sketches.layout, self.least_agreement, self.members(&tile.left));
        let (wanted, earlier) = match self.pairing {
            Pairing::Every(wanted) => (wanted, 0..tile.band),
            Pairing::Scouting => (Wanted::All, 0..0),
        };
        let is_dense = lefts.len().min(rights.len()) >= 8
            && layout.agreement(signature(lefts[0]), rights[rights.len() - 1].1) >= least;
        let keys_in = |band| rights.iter().map(|(_, right)| layout.key(right, band)).collect::<Vec<u32>>();
        let keys: Vec<_> = if is_dense { earlier.clone().map(keys_in).collect() } else { Vec::new() };

        for (row, &a) in lefts.iter().enumerate() {
            let (left, start) = (signature(a), if tile.left == tile.right { row + 1 } else { 0 });
            let buckets = earlier.clone().map(|band| (band, layout.key(left, band)));
            let buckets = buckets.filter(|bucket| self.skipped.is_empty() || !self.skipped.contains(bucket));
            let mut pass = |b: u32, agreement: u32| {
                if wanted.pair(a, b) && self.task.may_pair(a, b) {
                    self.pass([a, b], agreement, passed);
                }
            };
            if !is_dense {
                for &(b, right) in &rights[start..] {
                    let agreement = layout.agreement(left, right);
                    if agreement >= least && buckets.clone().all(|(band, key)| layout.key(right, band) != key)
                    {
                        pass(b, agreement);
                    }
                }
                continue;
            }
            let mut has_met = [false; SIDE];
            for (band, key) in buckets {
                has_met.iter_mut().zip(&keys[band as usize]).for_each(|(met, &other)| *met |= other == key);
            }
            for (&(b, right), _) in rights.iter().zip(has_met).skip(start).filter(|(_, met)| !met) {
                let agreement = layout.agreement(left, right);
                if agreement >= least {
                    pass(b, agreement);
                }
            }
        }
    }

    #[inline(always)]
    fn pass(&self, pair: [u32; 2], agreement: u32, passed: &mut Passed) {
        if self.task.strategy.search.estimate {
            let estimate = self.sketches.layout.estimate(agreement);
            if estimate < floor_of(self.task.strategy.threshold) {
                return;
            }
            passed.estimates.push(Score::new(estimate));
        }
        passed.pairs.push(pair);
    }
}
