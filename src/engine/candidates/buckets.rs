//! Candidates from buckets.
//!
//! Each pair in a bucket is *screened*: it is a candidate only if the two whole signatures agree in enough slots. The screen
//! may use 5% of the misses that the recall allows, and the bands use the rest.
//!
//! A pair is handled only in the first band that it shares. So nothing has to remember the pairs that were seen, and the
//! work splits freely between threads.

use std::ops::Range;

use foldhash::HashSet;

use super::input::{CandidateSink, JoinInput, Wanted};
use super::large_buckets::LargeBuckets;
use crate::compare::metric::{Score, floor_of};
use crate::engine::corpus::Signatures;
use crate::engine::rules::Label;
use crate::error::Result;
use crate::support::budget;
use crate::support::context::timed;
use crate::support::ids::TextId;
use crate::support::kernels::Kernel;
use crate::support::parallel;
use crate::support::sets::NumberSet;

/// A large bucket is cut into tiles of this many texts a side, which stay in a core's cache.
const SIDE: usize = 256;
/// A linear pass leaves smaller buckets alone, since all their pairs cost little.
pub(super) const LARGE: usize = 48;

/// Picks one of a bucket's texts, by its place among them.
pub(in crate::engine) type Leader<'a> = &'a (dyn Fn(&[TextId]) -> Result<usize> + Sync);

#[derive(Clone, Copy)]
pub(in crate::engine) enum Pairing<'a> {
    Every(Wanted<'a>),
    /// Only in large buckets: each text with the leader, and with the text before it.
    Linear(Leader<'a>),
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
    pairs: Vec<[TextId; 2]>,
    /// Only under `estimate`.
    estimates: Vec<Score>,
}

/// Tiles that are waiting for their signatures.
struct Screen<'a> {
    input: JoinInput<'a>,
    signatures: &'a Signatures<'a>,
    least_agreement: u32,
    pairing: Pairing<'a>,
    sink: &'a mut dyn CandidateSink,
    /// The band and key of each bucket that `max_bucket` has skipped.
    skipped: HashSet<(u32, u32)>,
    tiles: Vec<Tile>,
    members: Vec<TextId>,
    needed: NumberSet<TextId>,
}

/// Returns how many buckets were skipped.
pub(in crate::engine) fn from_buckets<'a>(
    input: JoinInput<'a>,
    signatures: &'a Signatures,
    least_agreement: u32,
    pairing: Pairing<'a>,
    sink: &'a mut dyn CandidateSink,
) -> Result<u64> {
    let needed = NumberSet::new(input.corpus.text_count());
    let (skipped, tiles, members) = Default::default();
    let mut screen =
        Screen { input, signatures, least_agreement, pairing, sink, skipped, tiles, members, needed };
    let search = &input.strategy.search;
    // Vectors can have no prefix index, and it knows nothing of estimates or of skipped buckets.
    let may_use_prefixes = matches!(pairing, Pairing::Every(_))
        && !(input.corpus.settings().compares_vectors() || search.estimate || search.max_bucket.is_some());
    let mut large = LargeBuckets::new(input, signatures);
    signatures.visit_buckets("comparing", &input.groups.copies.live, 2, |band, key, members| {
        if search.max_bucket.is_some_and(|most| members.len() > most) {
            screen.skipped.insert((band, key));
        } else if !(may_use_prefixes && large.take(band, key, members)) {
            screen.add_under_rules(band, members)?;
        }
        Ok(())
    })?;
    match pairing {
        Pairing::Every(wanted)
            if !large.buckets.is_empty() && large.suit_prefixes(least_agreement, wanted)? =>
        {
            screen.flush()?;
            large.search_by_prefixes(least_agreement, wanted, screen.sink)?;
        }
        _ => large
            .buckets
            .into_iter()
            .try_for_each(|(band, _, mut members)| screen.add_under_rules(band, &mut members))?,
    }
    screen.flush()?;
    Ok(screen.skipped.len() as u64)
}

impl Screen<'_> {
    /// Under `within`, a bucket is split by its texts' labels. A text whose copies have several labels meets every part.
    fn add_under_rules(&mut self, band: u32, members: &mut [TextId]) -> Result<()> {
        if !self.input.strategy.search.has_rules() {
            return self.add_bucket(band, members);
        }
        let groups = self.input.groups;
        let within = |text: &TextId| groups.labels_of_text(*text).within;
        members.sort_by_key(within);
        let (mixed, others) = members.split_at(members.partition_point(|text| within(text) == Label::ANY));
        match self.pairing {
            Pairing::Every(_) => {
                for left in mixed.chunks(SIDE) {
                    others.chunks(SIDE).try_for_each(|right| self.add_tile(band, left, right))?;
                }
            }
            Pairing::Linear(_) if mixed.is_empty() || others.is_empty() => {}
            Pairing::Linear(_) => self.add_bucket(band, &mut members.to_vec())?,
        }
        let parts = members.chunk_by_mut(|a, b| within(a) == within(b));
        parts.filter(|part| part.len() > 1).try_for_each(|part| self.add_bucket(band, part))
    }

    fn add_bucket(&mut self, band: u32, members: &mut [TextId]) -> Result<()> {
        let wanted = match self.pairing {
            Pairing::Every(wanted) => wanted,
            Pairing::Linear(_) if members.len() < LARGE => return Ok(()),
            Pairing::Linear(leader) => {
                let place = leader(members)?;
                members[..=place].rotate_right(1);
                members[2..]
                    .chunks(SIDE)
                    .try_for_each(|others| self.add_tile(band, &members[..1], others))?;
                return members.windows(2).try_for_each(|neighbours| self.add_tile(band, neighbours, &[]));
            }
        };
        let open = wanted.set_aside(members);
        for start in (0..open).step_by(SIDE) {
            let (left, later) = members[start..].split_at(SIDE.min(open - start));
            if matches!(wanted, Wanted::Between(_)) {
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
    fn add_tile(&mut self, band: u32, left: &[TextId], right: &[TextId]) -> Result<()> {
        let mut place = |texts: &[TextId]| {
            texts.iter().for_each(|&text| self.needed.insert(text));
            self.members.extend_from_slice(texts);
            (self.members.len() - texts.len()) as u32..self.members.len() as u32
        };
        let left = place(left);
        let right = if right.is_empty() { left.clone() } else { place(right) };
        self.tiles.push(Tile { band, left, right });

        let context = self.input.corpus.context();
        let listed = size_of_val(self.tiles.as_slice()) + size_of_val(self.members.as_slice());
        if listed > context.budget(budget::WAITING_BUCKETS).min(1 << 30)
            || self.needed.len() * self.signatures.banding.bytes()
                > context.budget(budget::SCREENED_SIGNATURES)
        {
            self.flush()?;
        }
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        let context = self.input.corpus.context();
        let needed = std::mem::replace(&mut self.needed, NumberSet::new(self.input.corpus.text_count()));
        let (table, position, size) =
            (self.signatures.gather(&needed)?, needed.positions(), self.signatures.banding.bytes());
        let signature = |text: TextId| &table[position(text) as usize * size..][..size];
        let area = |tile: &Tile| tile.left.len() * tile.right.len();
        context.progress.expect(self.tiles.iter().map(area).sum::<usize>() as u64);

        let mut tiles = self.tiles.as_slice();
        while !tiles.is_empty() {
            // Few enough that there is room should every pair pass.
            let (mut covered, room) =
                (0, context.budget(budget::SCREENED_PAIRS) / size_of::<([TextId; 2], Score)>());
            let fits = |tile: &&Tile| (covered < room).then(|| covered += area(tile)).is_some();
            let now;
            (now, tiles) = tiles.split_at(tiles.iter().take_while(fits).count().max(1));
            let a_task = (now.len() / (8 * rayon::current_num_threads())).max(1);
            let tasks = Vec::from_iter(now.chunks(a_task));
            for passed in
                parallel::map(tasks.len(), |at| timed("screen", || self.screen(tasks[at], &signature)))
            {
                match self.input.strategy.search.estimate {
                    true => self.sink.scored(&passed.pairs, &passed.estimates)?,
                    false => self.sink.candidates(&passed.pairs)?,
                }
            }
            context.advance(covered as u64)?;
        }
        self.tiles.clear();
        self.members.clear();
        Ok(())
    }

    fn screen<'s>(&self, tiles: &[Tile], signature: &impl Fn(TextId) -> &'s [u8]) -> Passed {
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

    fn members(&self, range: &Range<u32>) -> &[TextId] {
        &self.members[range.start as usize..range.end as usize]
    }

    /// A pair must pass the screen, and share no earlier band. Unrelated texts fail the first test and near-copies fail the
    /// second, so a tile that looks like near-copies takes the second test first.
    #[inline(always)]
    fn screen_tile<'s>(
        &self,
        tile: &Tile,
        rights: &[(TextId, &[u8])],
        signature: &impl Fn(TextId) -> &'s [u8],
        passed: &mut Passed,
    ) {
        let (banding, least, lefts) =
            (self.signatures.banding, self.least_agreement, self.members(&tile.left));
        let (wanted, earlier) = match self.pairing {
            Pairing::Every(wanted) => (wanted, 0..tile.band),
            Pairing::Linear(_) => (Wanted::All, 0..0),
        };
        let is_dense = lefts.len().min(rights.len()) >= 8
            && banding.agreement(signature(lefts[0]), rights[rights.len() - 1].1) >= least;
        let keys_in = |band| rights.iter().map(|(_, right)| banding.key(right, band)).collect::<Vec<u32>>();
        let keys: Vec<_> = if is_dense { earlier.clone().map(keys_in).collect() } else { Vec::new() };

        for (row, &a) in lefts.iter().enumerate() {
            let (left, start) = (signature(a), if tile.left == tile.right { row + 1 } else { 0 });
            let buckets = earlier.clone().map(|band| (band, banding.key(left, band)));
            let buckets = buckets.filter(|bucket| self.skipped.is_empty() || !self.skipped.contains(bucket));
            let mut pass = |b: TextId, agreement: u32| {
                if wanted.pair(a, b) && self.input.may_pair(a, b) {
                    self.pass([a, b], agreement, passed);
                }
            };
            if !is_dense {
                for &(b, right) in &rights[start..] {
                    let agreement = banding.agreement(left, right);
                    if agreement >= least
                        && buckets.clone().all(|(band, key)| banding.key(right, band) != key)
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
                let agreement = banding.agreement(left, right);
                if agreement >= least {
                    pass(b, agreement);
                }
            }
        }
    }

    #[inline(always)]
    fn pass(&self, pair: [TextId; 2], agreement: u32, passed: &mut Passed) {
        if self.input.strategy.search.estimate {
            let estimate = self.signatures.banding.estimate(agreement);
            if estimate < floor_of(self.input.strategy.threshold) {
                return;
            }
            passed.estimates.push(Score::new(estimate));
        }
        passed.pairs.push(pair);
    }
}
