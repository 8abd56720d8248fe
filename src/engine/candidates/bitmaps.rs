//! The bitmap filter of Sandes, Teodoro and Melo, for sets.
//!
//! Each feature sets one bit. A bit that only one of two texts has proves a feature that the other lacks, so a pair is
//! out once its bitmaps differ in more bits than a match can differ in features. For unrelated texts that takes a few words.

use std::ops::Range;

use super::blockwise::{BlockIndex, Summary};
use crate::compare::features::count_distinct;
use crate::engine::corpus::HeapSize;
use crate::support::ids::TextId;
use crate::support::kernels::Kernel;

/// Members lie side by side in groups of so many, to be compared at once.
const LANES: usize = 16;
/// The share of the bits in which two unrelated texts differ, roughly.
const DIFFERING: f64 = 0.38;

/// What a threshold means for sets, two of which match only if 2 |A ∩ B| ≥ cosine × (|A| + |B|).
#[derive(Clone, Copy)]
struct Limits {
    /// The most of |A| + |B| that is in one set alone.
    differing: f64,
    /// The least ratio of their sizes.
    ratio: f64,
}

impl Limits {
    fn new(cosine: f64) -> Limits {
        Limits { differing: 1.0 - cosine, ratio: cosine / (2.0 - cosine) }
    }

    /// A power of two. The more that a match may differ, the sparser a bitmap must be to show more than that.
    fn words(self, size: usize) -> usize {
        ((size as f64 / (1.25 * self.ratio * self.ratio) / 64.0) as usize + 1).next_power_of_two()
    }

    fn largest_partner(self, size: usize) -> usize {
        (size as f64 / self.ratio) as usize + 1
    }

    #[inline(always)]
    fn most_differences(self, total: usize) -> u64 {
        (total as f64 * self.differing) as u64 + 1
    }
}

#[derive(Default)]
pub(super) struct Bitmap {
    size: usize,
    /// As wide as that of its largest partner. It folds in half for the smaller.
    words: Vec<u64>,
}

impl Bitmap {
    /// `hashes` may repeat. With fewer than `least` distinct ones, the text matches nothing.
    pub fn new(hashes: &[u64], least: usize, cosine: f64) -> Bitmap {
        let (size, limits) = (count_distinct(hashes), Limits::new(cosine));
        let mut words = vec![0; limits.words(limits.largest_partner(size))];
        let mask = words.len() - 1;
        hashes.iter().for_each(|&hash| words[(hash >> 6) as usize & mask] |= 1 << (hash % 64));
        Bitmap { size: if size < least { 0 } else { size }, words }
    }

    fn folded(&self, width: usize) -> Vec<u64> {
        let mut folded = vec![0; width];
        for part in self.words.chunks(width) {
            folded.iter_mut().zip(part).for_each(|(all, word)| *all |= word);
        }
        folded
    }
}

impl HeapSize for Bitmap {
    /// With its place in its class, and room for the pairs of a step.
    fn bytes(&self) -> usize {
        80 + 16 * self.words.len() + 16 * Bitmaps::PROBES
    }
}

impl Summary for Bitmap {
    fn size(&self) -> usize {
        self.size
    }
}

/// The members whose bitmaps have one width.
struct WidthClass {
    places: Range<usize>,
    width: usize,
    /// For each group, a row for each word.
    rows: Vec<[u64; LANES]>,
}

pub(super) struct Bitmaps {
    limits: Limits,
    /// By size.
    members: Vec<(TextId, Bitmap)>,
    classes: Vec<WidthClass>,
}

/// A text, and the places of the members that it is compared with.
struct Probe<'a> {
    number: TextId,
    bitmap: &'a Bitmap,
    reach: Range<usize>,
}

impl BlockIndex for Bitmaps {
    type Summary = Bitmap;

    fn new(mut members: Vec<(TextId, Bitmap)>, cosine: f64) -> Bitmaps {
        members.retain(|(_, bitmap)| bitmap.size > 0);
        members.sort_by_key(|(_, bitmap)| bitmap.size);
        let (limits, mut classes, mut start) = (Limits::new(cosine), Vec::new(), 0);
        for alike in members.chunk_by(|a, b| limits.words(a.1.size) == limits.words(b.1.size)) {
            let width = limits.words(alike[0].1.size);
            let mut rows = vec![[0; LANES]; alike.len().div_ceil(LANES) * width];
            for (at, (_, bitmap)) in alike.iter().enumerate() {
                let group = &mut rows[at / LANES * width..];
                group.iter_mut().zip(bitmap.folded(width)).for_each(|(row, word)| row[at % LANES] = word);
            }
            classes.push(WidthClass { places: start..start + alike.len(), width, rows });
            start += alike.len();
        }
        Bitmaps { limits, members, classes }
    }

    fn steps(&self) -> usize {
        self.members.len().div_ceil(Self::PROBES)
    }

    fn join(&self, step: usize, found: &mut Vec<[TextId; 2]>) {
        let members = self.members.iter().enumerate().skip(step * Self::PROBES).take(Self::PROBES);
        let probes = members.map(|(place, (number, bitmap))| Probe {
            number: *number,
            bitmap,
            reach: self.reach(bitmap).start..place,
        });
        self.compare(&Vec::from_iter(probes), found);
    }

    fn probe(&self, _: usize, probes: &[(TextId, Bitmap)], found: &mut Vec<[TextId; 2]>) {
        let probes = probes.iter().filter(|(_, bitmap)| bitmap.size > 0);
        let probes =
            probes.map(|(number, bitmap)| Probe { number: *number, bitmap, reach: self.reach(bitmap) });
        self.compare(&Vec::from_iter(probes), found);
    }
}

impl Bitmaps {
    /// An estimate for the whole join.
    pub fn nanoseconds(&self) -> f64 {
        let of_member = |(place, (_, bitmap)): (usize, &(TextId, Bitmap))| {
            let words = self.limits.most_differences(2 * bitmap.size) as f64 / (64.0 * DIFFERING);
            (place - self.reach(bitmap).start) as f64 * (0.5 + 0.2 * words)
        };
        self.members.iter().enumerate().map(of_member).sum()
    }

    /// The places of the members whose sizes suit this text's.
    fn reach(&self, bitmap: &Bitmap) -> Range<usize> {
        let start = self.members.partition_point(|it| self.limits.largest_partner(it.1.size) < bitmap.size);
        start..self.members.partition_point(|it| it.1.size <= self.limits.largest_partner(bitmap.size))
    }

    fn compare(&self, probes: &[Probe], found: &mut Vec<[TextId; 2]>) {
        for class in &self.classes {
            let near = probes.iter().filter(|probe| overlap(&probe.reach, &class.places));
            let near = Vec::from_iter(near.map(|probe| (probe, probe.bitmap.folded(class.width))));
            if !near.is_empty() {
                Kernel::chosen().vectorize(
                    #[inline(always)]
                    || self.compare_on(class, &near, found),
                );
            }
        }
    }

    /// Each group is read once for all the probes.
    #[inline(always)]
    fn compare_on(&self, class: &WidthClass, probes: &[(&Probe, Vec<u64>)], found: &mut Vec<[TextId; 2]>) {
        let start = probes.iter().map(|(probe, _)| probe.reach.start).min().unwrap_or(0);
        let end = probes.iter().map(|(probe, _)| probe.reach.end).max().unwrap_or(0).min(class.places.end);
        for group in
            start.saturating_sub(class.places.start) / LANES..(end - class.places.start).div_ceil(LANES)
        {
            let first = class.places.start + group * LANES;
            let places = first..class.places.end.min(first + LANES);
            let (rows, largest) = (&class.rows[group * class.width..], self.members[places.end - 1].1.size);
            for (probe, words) in probes {
                let most = self.limits.most_differences(probe.bitmap.size + largest);
                if overlap(&probe.reach, &places)
                    && let Some(counts) = count_differences(words, rows, most)
                {
                    let passed = places.clone().zip(counts).filter(|&(_, count)| count <= most);
                    let passed = passed.filter(|(place, _)| probe.reach.contains(place));
                    found.extend(passed.map(|(place, _)| [self.members[place].0, probe.number]));
                }
            }
        }
    }
}

#[inline(always)]
fn overlap(a: &Range<usize>, b: &Range<usize>) -> bool {
    a.start.max(b.start) < a.end.min(b.end)
}

/// The bits in which each lane differs from `words`; `None` as soon as all differ in more than `most`.
#[inline(always)]
fn count_differences(words: &[u64], rows: &[[u64; LANES]], most: u64) -> Option<[u64; LANES]> {
    let mut counts = [0; LANES];
    for (word, row) in words.iter().zip(rows) {
        // A lane that is over the limit has its top bit set here.
        let mut over = u64::MAX;
        for lane in 0..LANES {
            counts[lane] += u64::from((word ^ row[lane]).count_ones());
            over &= most.wrapping_sub(counts[lane]);
        }
        if over >> 63 == 1 {
            return None;
        }
    }
    Some(counts)
}
