//! The candidates of `method: exact`. The filter is that of the index's own search, with the same bounds from the
//! metric; but this one grows a member at a time, since `dedup` adds only the texts that it keeps.

use foldhash::HashMap;

use super::finders::Finder;
use super::forest::Met;
use crate::compare::features::Features;
use crate::compare::metric::{MARGIN, Measure, Overlap, Partners, Suffix};
use crate::support::kernels::Kernel;

const CLASSES: usize = 64;
const LANES: usize = 32;

pub(super) struct Prefixes {
    measure: &'static dyn Measure,
    threshold: f64,
    /// From rare to common, by the low bits of a feature. Any order is right; a good one is fast.
    classes: Vec<u8>,
    /// By the top half of a feature. A collision can only raise a sum, so it loses no pair.
    lists: HashMap<u32, List>,
    /// Members and their weights.
    entries: Vec<(u32, f32)>,
    /// Each one's size, and what of it is not indexed.
    members: Vec<(f32, Suffix)>,
    /// For each member, in whole vectors: the two parts of what its sum must exceed, and the sum, which is 0 between
    /// questions.
    fixed_needs: Vec<f32>,
    needs_per_feature: Vec<f32>,
    sums: Vec<f32>,
}

/// It has room up to the next power of two, and then moves to the end of the entries.
#[derive(Clone, Copy, Default)]
struct List {
    start: u32,
    length: u32,
}

impl List {
    fn range(self) -> std::ops::Range<usize> {
        self.start as usize..self.start as usize + self.length as usize
    }
}

impl Prefixes {
    /// `sample` has the features of some typical texts.
    pub fn new(measure: &'static dyn Measure, threshold: f64, sample: &[u64]) -> Prefixes {
        let mut counts = vec![0u16; sample.len().next_power_of_two()];
        for &hash in sample {
            let cell = hash as usize & (counts.len() - 1);
            counts[cell] = counts[cell].saturating_add(1);
        }
        let classes = counts.into_iter().map(|count| (u64::from(count) + 1).pow(3).ilog2() as u8).collect();
        let (lists, entries, members, fixed_needs, needs_per_feature, sums) = Default::default();
        Prefixes {
            measure,
            threshold,
            classes,
            lists,
            entries,
            members,
            fixed_needs,
            needs_per_feature,
            sums,
        }
    }

    fn class(&self, hash: u64) -> u8 {
        self.classes[hash as usize & (self.classes.len() - 1)]
    }

    /// For each class, the squared weights of the text's features in it and in commoner ones.
    fn tails(&self, text: &Features) -> [f32; CLASSES] {
        let mut tails = [0.0; CLASSES];
        for (position, &hash) in text.hashes.iter().enumerate() {
            tails[usize::from(self.class(hash))] += text.weight(position).powi(2);
        }
        (1..CLASSES).rev().for_each(|class| tails[class - 1] += tails[class]);
        tails.map(|tail| tail as f32)
    }

    /// The members that share enough of their prefixes with the text, and how much.
    fn overlaps(&mut self, text: &Features) -> Vec<(usize, f32)> {
        // Finding all the lists first lets their cache misses overlap.
        let list = |hash: &u64| self.lists.get(&((hash >> 32) as u32)).copied().unwrap_or_default();
        let lists: Vec<List> = text.hashes.iter().map(list).collect();
        for (position, list) in lists.iter().enumerate() {
            let weight = text.weight(position) as f32;
            for &(member, other) in &self.entries[list.range()] {
                self.sums[member as usize] += weight * other;
            }
        }
        let (size, mut found) = (text.len() as f32, Vec::new());
        let is_enough =
            |sum: f32, fixed: f32, per_feature: f32| (sum > fixed + per_feature * size) & (sum > 0.0);
        let mut examine = |member: usize, sum: f32| {
            if is_enough(sum, self.fixed_needs[member], self.needs_per_feature[member]) {
                found.push((member, sum));
            }
        };
        if 16 * lists.iter().map(|list| list.length as usize).sum::<usize>() < self.sums.len() {
            for &(member, _) in lists.iter().flat_map(|list| &self.entries[list.range()]) {
                examine(member as usize, std::mem::take(&mut self.sums[member as usize]));
            }
            return found;
        }
        let [fixed, per_feature] =
            [&self.fixed_needs, &self.needs_per_feature].map(|it| it.as_chunks::<LANES>().0);
        Kernel::chosen().vectorize(
            #[inline(always)]
            || {
                let vectors = self.sums.as_chunks_mut::<LANES>().0.iter_mut().zip(fixed).zip(per_feature);
                for (number, ((sums, fixed), per_feature)) in vectors.enumerate() {
                    let passes = |lane: usize| is_enough(sums[lane], fixed[lane], per_feature[lane]);
                    let mut lanes =
                        (0..LANES).fold(0u32, |lanes, lane| lanes | u32::from(passes(lane)) << lane);
                    while lanes != 0 {
                        let lane = lanes.trailing_zeros() as usize;
                        examine(LANES * number + lane, sums[lane]);
                        lanes &= lanes - 1;
                    }
                    *sums = [0.0; LANES];
                }
            },
        );
        found
    }
}

impl Finder for Prefixes {
    fn add(&mut self, text: &Features) {
        let ranked = text.hashes.iter().zip(0..).map(|(&hash, at)| u64::from(self.class(hash)) << 32 | at);
        let (mut order, member) = (Vec::from_iter(ranked), self.members.len());
        let (length, mass) = self.measure.prefix(text, &mut order, self.threshold, Partners::Any);
        let suffix = Suffix { mass: mass as f32, class: order.get(length).map_or(0, |it| (it >> 32) as u8) };
        for position in order[..length].iter().map(|&entry| entry as u32 as usize) {
            let list = self.lists.entry((text.hashes[position] >> 32) as u32).or_default();
            if list.length.count_ones() <= 1 {
                let start = self.entries.len();
                self.entries.extend_from_within(list.range());
                self.entries.resize(start + (2 * list.length as usize).max(1), (0, 0.0));
                list.start = u32::try_from(start).expect("a tile has fewer than 2^32 entries");
            }
            self.entries[list.range().end] = (member as u32, text.weight(position) as f32);
            list.length += 1;
        }
        let size = text.len() as f32;
        let need = self.measure.need(size, suffix, (self.threshold * MARGIN) as f32, Partners::Any);
        for vector in [&mut self.fixed_needs, &mut self.needs_per_feature, &mut self.sums] {
            vector.resize((member + 1).next_multiple_of(LANES), 0.0);
        }
        (self.fixed_needs[member], self.needs_per_feature[member]) = (need.fixed, need.per_feature);
        self.members.push((size, suffix));
    }

    /// The likeliest come first.
    fn find(&mut self, text: &Features, meet: &mut dyn FnMut(u32, f64) -> Met) {
        let (overlaps, tails, probe_size) = (self.overlaps(text), self.tails(text), text.len() as f32);
        let bounded = overlaps.into_iter().map(|(member, sum)| {
            let (indexed_size, suffix) = self.members[member];
            let overlap =
                Overlap { sum, suffix, tail: tails[usize::from(suffix.class)], indexed_size, probe_size };
            (member as u32, f64::from(self.measure.bound(&overlap)) / MARGIN)
        });
        let mut candidates = Vec::from_iter(bounded.filter(|&(_, bound)| bound >= self.threshold));
        candidates.sort_by(|a, b| b.1.total_cmp(&a.1));
        for (member, bound) in candidates {
            if meet(member, bound) == Met::Enough {
                return;
            }
        }
    }
}
