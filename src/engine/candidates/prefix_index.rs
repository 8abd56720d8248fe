//! The filter of the exact method, after AllPairs, PPJoin and L2AP.
//!
//! Each member is indexed by its *prefix*: its rarest features, so many that a text which shares none of them
//! cannot reach the threshold. A probe adds up what it shares with each prefix. That sum, plus a bound on what
//! the unindexed *suffix* could add, must reach the threshold. Features are filed in hashed cells; a collision
//! can only raise a sum, so it loses no pair.

use std::ops::Range;

use super::dense_rows::DenseRows;
use super::rarity::{CLASSES, Goal, Rarity};
use crate::compare::features::Features;
use crate::compare::metric::{MARGIN, PrefixOverlap, Suffix};
use crate::engine::rules::Label;
use crate::support::kernels::Kernel;

/// A text as it is indexed.
pub(in crate::engine) struct Member {
    /// The top half of each prefix feature's hash, and its weight.
    prefix: Vec<(u32, f32)>,
    bounds: MemberBounds,
}

/// What the index keeps of a member, beside its entries.
#[derive(Clone, Copy)]
struct MemberBounds {
    /// The number that the caller gave it.
    number: u32,
    size: f32,
    suffix: Suffix,
    threshold: f32,
}

impl Member {
    /// Only probes with the same label of `within` meet it, unless hashes collide.
    pub fn new(number: u32, text: &Features, within: Label, goal: Goal, rarity: &Rarity) -> Member {
        let (positions, suffix) = goal.prefix(text, |hash| rarity.class(hash));
        let entry = |at: usize| (((text.hashes[at] ^ within.salt()) >> 32) as u32, text.weight(at) as f32);
        let bounds = MemberBounds {
            number,
            size: text.len() as f32,
            suffix,
            threshold: (goal.threshold * MARGIN) as f32,
        };
        Member { prefix: positions.iter().map(|&at| entry(at as usize)).collect(), bounds }
    }

    /// The memory that it takes while the index is built.
    pub fn bytes(&self) -> usize {
        112 + 28 * self.prefix.len()
    }
}

pub(in crate::engine) struct PrefixIndex {
    rarity: Rarity,
    goal: Goal,
    /// Where each cell's entries start, and where the last one's end.
    starts: Vec<u32>,
    /// For each cell, which sixteenths of its hashes are in use. Most of a probe's features stop here if features are
    /// as rare as windows of several words are.
    occupied: Vec<u16>,
    /// Members and weights, by cell and then by member. One more follows the last list.
    entries: Vec<(u32, f32)>,
    dense: DenseRows,
    /// By size where that limits a match, and then by number.
    members: Vec<MemberBounds>,
    /// A member's sum must exceed its fixed need, plus its other need for each feature of the probe. They are kept in two
    /// arrays so that they can be read as vectors.
    fixed_needs: Vec<f32>,
    needs_per_feature: Vec<f32>,
}

/// A text that looks for members.
#[derive(Clone, Copy)]
pub(in crate::engine) struct Probe<'a> {
    pub text: &'a Features,
    pub within: Label,
    /// Its number, if it is to meet only the members that come before it in their order.
    pub own_number: Option<u32>,
}

/// A member that may match a probe.
#[derive(Clone, Copy)]
pub(in crate::engine) struct Candidate {
    pub number: u32,
    /// For [`PrefixIndex::raise_threshold`].
    pub place: u32,
    /// The score is not above this.
    pub bound: f32,
}

/// A thread's sums, which are all zero between probes.
#[derive(Default)]
pub(in crate::engine) struct Sums {
    sums: Vec<f32>,
    lists: Vec<List>,
    rows: Vec<u32>,
}

/// The entries that one of a probe's features leads to.
struct List {
    feature: usize,
    entries: Range<usize>,
}

/// The cell of the top half of a hash, among a power of two, and its bit in `occupied`.
#[inline(always)]
fn locate(hash: u32, cells: usize) -> (usize, u16) {
    let sixteenth = (u64::from(hash) * cells as u64) >> 28;
    (sixteenth as usize / 16, 1 << (sixteenth % 16))
}

impl PrefixIndex {
    pub fn new(mut members: Vec<Member>, goal: Goal, rarity: &Rarity) -> PrefixIndex {
        members.sort_by_key(|member| order(goal, member.bounds.size, member.bounds.number));
        let total: usize = members.iter().map(|member| member.prefix.len()).sum();
        let cells = total.next_power_of_two().max(1 << 16);
        let (mut starts, mut occupied) = (vec![0u32; cells + 1], vec![0; cells]);
        for &(hash, _) in members.iter().flat_map(|member| &member.prefix) {
            let (cell, bit) = locate(hash, cells);
            starts[cell] += 1;
            occupied[cell] |= bit;
        }
        (1..starts.len()).for_each(|cell| starts[cell] += starts[cell - 1]);
        // Filled from the back, which leaves each cell's end at its start.
        let mut entries = vec![(0, 0.0); total + 1];
        for (place, member) in members.iter().enumerate().rev() {
            for &(hash, weight) in &member.prefix {
                let start = &mut starts[locate(hash, cells).0];
                *start -= 1;
                entries[*start as usize] = (place as u32, weight);
            }
        }
        let [fixed_needs, needs_per_feature] = [(); 2].map(|()| vec![0.0; members.len()]);
        let bounds = Vec::from_iter(members.iter().map(|member| member.bounds));
        // The rows take the room of the prefixes.
        drop(members);
        let dense = match goal.scorer.counting() {
            Some(_) => DenseRows::new(bounds.len(), &starts, &entries),
            None => DenseRows::default(),
        };
        let mut index = PrefixIndex {
            rarity: rarity.clone(),
            goal,
            starts,
            occupied,
            entries,
            dense,
            members: bounds,
            fixed_needs,
            needs_per_feature,
        };
        (0..index.members.len()).for_each(|place| index.raise_threshold(place as u32, goal.threshold));
        index
    }

    /// From now on, this member is wanted only with such a score.
    pub fn raise_threshold(&mut self, place: u32, threshold: f64) {
        let (place, Goal { scorer, probe_sizes, .. }) = (place as usize, self.goal);
        let member = &mut self.members[place];
        member.threshold = member.threshold.max((threshold * MARGIN) as f32);
        let need = scorer.need(member.size, member.suffix, member.threshold, probe_sizes);
        (self.fixed_needs[place], self.needs_per_feature[place]) = (need.fixed, need.per_feature);
    }

    /// The places of the members whose sizes and numbers suit the probe.
    fn reach(&self, probe: Probe) -> Range<usize> {
        let size = probe.text.len() as f32;
        let ratio = self.goal.scorer.least_size_ratio((self.goal.threshold * MARGIN) as f32);
        let end = match probe.own_number.map(|number| order(self.goal, size, number)) {
            Some(own) => self.members.partition_point(|it| order(self.goal, it.size, it.number) < own),
            None => self.members.partition_point(|it| ratio * it.size <= size),
        };
        self.members[..end].partition_point(|it| it.size < ratio * size)..end
    }

    /// Gives `found` each member that may reach its threshold with the probe.
    pub fn probe(
        &self,
        probe: Probe,
        Sums { sums, lists, rows }: &mut Sums,
        mut found: impl FnMut(Candidate),
    ) {
        let reach = self.reach(probe);
        if reach.is_empty() {
            return;
        }
        sums.resize(self.members.len(), 0.0);
        self.find_lists(probe, lists);
        self.take_long_lists(lists, rows);
        self.skip_to(reach.start as u32, lists);
        let met = self.accumulate(probe.text, lists, &mut sums[..reach.end]);

        let (size, mut tails) = (probe.text.len() as f32, None::<[f32; CLASSES]>);
        let mut examine = |place: usize, sum: f32| {
            if sum > (self.fixed_needs[place] + self.needs_per_feature[place] * size).max(0.0) {
                let MemberBounds { number, size: indexed_size, suffix, threshold } = self.members[place];
                let mut tail = 0.0;
                if suffix.mass > 0.0 {
                    tail =
                        tails.get_or_insert_with(|| self.rarity.tails(probe.text))[usize::from(suffix.class)];
                }
                let bound = self.goal.scorer.bound(&PrefixOverlap {
                    sum,
                    suffix,
                    tail,
                    indexed_size,
                    probe_size: size,
                });
                if bound >= threshold {
                    found(Candidate { number, place: place as u32, bound: bound / MARGIN as f32 });
                }
            }
        };
        if rows.is_empty() && 16 * met < reach.len() {
            for &(place, _) in lists.iter().flat_map(|list| &self.entries[list.entries.clone()]) {
                examine(place as usize, std::mem::take(&mut sums[place as usize]));
            }
        } else {
            Kernel::chosen().vectorize(
                #[inline(always)]
                || {
                    self.dense.add(rows, reach.clone(), sums);
                    self.sweep(sums, reach, size, examine)
                },
            );
        }
    }

    fn find_lists(&self, probe: Probe, lists: &mut Vec<List>) {
        lists.clear();
        for (feature, hash) in probe.text.hashes.iter().enumerate() {
            let (cell, bit) = locate(((hash ^ probe.within.salt()) >> 32) as u32, self.occupied.len());
            if self.occupied[cell] & bit != 0 {
                lists.push(List {
                    feature,
                    entries: self.starts[cell] as usize..self.starts[cell + 1] as usize,
                });
            }
        }
    }

    /// Swaps the long lists for their rows, if they are worth a sweep over all the members.
    fn take_long_lists(&self, lists: &mut Vec<List>, rows: &mut Vec<u32>) {
        let is_long = |list: &List| self.dense.is_long(&list.entries);
        rows.clear();
        if 2 * lists.iter().filter(|it| is_long(it)).map(|it| it.entries.len()).sum::<usize>()
            >= self.members.len()
        {
            rows.extend(lists.extract_if(.., |it| is_long(it)).map(|it| self.dense.row_of(&it.entries)));
        }
    }

    /// Cuts from each list the members before the place `first`.
    fn skip_to(&self, first: u32, lists: &mut [List]) {
        // Touching the starts of all the lists first lets their cache misses overlap.
        let touched = lists
            .iter()
            .flat_map(|it| [0, 8, 16].map(|ahead| (it.entries.start + ahead).min(it.entries.end)));
        std::hint::black_box(touched.fold(0, |all, at| all ^ self.entries[at].0));
        for List { entries: list, .. } in lists.iter_mut().take_while(|_| first > 0) {
            list.start += self.entries[list.clone()].partition_point(|entry| entry.0 < first);
        }
    }

    /// Cuts each list at the end of `sums`, and returns how many entries are left in them.
    fn accumulate(&self, text: &Features, lists: &mut [List], sums: &mut [f32]) -> usize {
        let mut met = 0;
        for List { feature, entries: list } in lists {
            let (weight, mut length) = (text.weight(*feature) as f32, 0);
            for &(place, other) in &self.entries[list.clone()] {
                let Some(sum) = sums.get_mut(place as usize) else { break };
                *sum += weight * other;
                length += 1;
            }
            list.end = list.start + length;
            met += length;
        }
        met
    }

    /// Goes over all the sums in reach, a vector at a time, and clears them.
    #[inline(always)]
    fn sweep(&self, sums: &mut [f32], reach: Range<usize>, size: f32, mut examine: impl FnMut(usize, f32)) {
        let (blocks, rest) = sums[reach.clone()].as_chunks_mut::<32>();
        let [fixed, per_feature] = [&self.fixed_needs, &self.needs_per_feature]
            .map(|needs| needs[reach.clone()].as_chunks::<32>().0);
        for (number, ((block, fixed), per_feature)) in
            blocks.iter_mut().zip(fixed).zip(per_feature).enumerate()
        {
            let passes =
                |lane: usize| (block[lane] > fixed[lane] + per_feature[lane] * size) & (block[lane] > 0.0);
            let mut lanes = (0..32).fold(0u32, |lanes, lane| lanes | u32::from(passes(lane)) << lane);
            while lanes != 0 {
                let lane = lanes.trailing_zeros() as usize;
                examine(reach.start + 32 * number + lane, block[lane]);
                lanes &= lanes - 1;
            }
            *block = [0.0; 32];
        }
        (reach.end - rest.len()..).zip(rest).for_each(|(place, sum)| examine(place, std::mem::take(sum)));
    }
}

fn order(goal: Goal, size: f32, number: u32) -> (u32, u32) {
    (if goal.scorer.counting().is_some() { size as u32 } else { 0 }, number)
}
