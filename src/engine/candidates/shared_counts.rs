//! Counts exactly how many features each of some sets shares with each text of a corpus.
//!
//! It is for sets of common features at a low threshold, where no prefix rules anything out. The corpus comes in batches of
//! 512 texts, whose features are never sorted or kept, and the counts need no verifying.
//!
//! Each of the sets' commonest features gets a row with a bit for each text of the batch, and a set adds up its features'
//! rows. Rarer features are listed with their sets, and the batch's own are sorted and merged with that list. Looking
//! them up one by one would miss the processor's cache each time.

use std::cmp::Reverse;
use std::hint::select_unpredictable;
use std::ops::ControlFlow;

use foldhash::HashMap;
use rayon::prelude::*;

use super::bit_rows::{BitRow, SPAN, count_rows};
use crate::compare::features::{Features, distinct};
use crate::compare::metric::NeededOverlap;
use crate::engine::corpus::Corpus;
use crate::error::Result;
use crate::support::ids::TextId;
use crate::support::kernels::Kernel;

/// More rows would not stay in the processor's cache.
const MOST_ROWS: usize = 20_000;
const SLOTS: usize = 1 << 15;
const PLACE_BITS: u32 = SPAN.ilog2();
/// The common features are chosen by a sample of sets that have about so many features in all.
const SAMPLED_FEATURES: usize = 1 << 20;
/// An entry of the sample's map, with the room that the map may leave empty, and its place in the order of frequency.
const BYTES_A_SAMPLED: usize = 56;
/// The most that a rare feature of a set takes, while the lists are made.
const BYTES_A_RARE: usize = 32;

/// A count for each text of a batch. The spare ones keep the counts of many sets from competing for one place in the cache.
type Counts = [u16; SPAN + 32];

pub(in crate::engine) struct SharedCounts {
    common: CommonFeatures,
    rows_of_sets: Vec<Vec<u32>>,
    /// The other features, in rising order.
    rare: Vec<u64>,
    /// Where the sets of each start in `listed_sets`, and where those of the last end.
    starts: Vec<u32>,
    listed_sets: Vec<u32>,
    /// A batch of long texts counts its rare features whenever it holds this many.
    most_waiting: usize,
}

/// The features that have rows. Each is in one of two slots, so that it can be looked up without a branch.
struct CommonFeatures {
    features: Box<[u64; SLOTS]>,
    /// From 1, or 0 in an empty slot.
    rows: Box<[u16; SLOTS]>,
    count: usize,
}

/// Some texts of the corpus.
#[derive(Default)]
pub(in crate::engine) struct TextBatch {
    bits: Vec<BitRow>,
    /// For each set, how many rare features it shares with each text.
    rare_counts: Vec<Counts>,
    /// The texts' rare features, by their top [`PLACE_BITS`]. Each has its other bits, and then the place of its text.
    rare: Vec<Vec<u64>>,
    /// How many features each text has, or 0 if it has too few to match.
    sizes: Vec<u32>,
}

impl TextBatch {
    pub const TEXTS: usize = SPAN;
}

impl CommonFeatures {
    fn of(sets: &[&Features], stride: usize) -> CommonFeatures {
        let mut frequencies = HashMap::<u64, u32>::default();
        let features = sets.iter().step_by(stride).flat_map(|set| &set.hashes);
        features.for_each(|&feature| *frequencies.entry(feature).or_default() += 1);
        let mut by_frequency =
            Vec::from_iter(frequencies.into_iter().map(|(feature, count)| (Reverse(count), feature)));
        by_frequency.sort_unstable();
        let mut common = CommonFeatures { features: Box::new([0; _]), rows: Box::new([0; _]), count: 0 };
        for (_, feature) in by_frequency.into_iter().take(MOST_ROWS) {
            if let Some(slot) = slots_of(feature).into_iter().find(|&slot| common.rows[slot] == 0) {
                common.count += 1;
                (common.features[slot], common.rows[slot]) = (feature, common.count as u16);
            }
        }
        common
    }

    /// The rows of those features that have one, and the other features.
    fn split(&self, features: &[u64]) -> (Vec<u32>, Vec<u64>) {
        let (mut rows, mut rare, mut with_rows) = (vec![0; features.len()], vec![0; features.len()], 0);
        for (seen, &feature) in features.iter().enumerate() {
            let [first, second] = slots_of(feature);
            let slot = select_unpredictable(self.features[first] == feature, first, second);
            let row = select_unpredictable(self.features[slot] == feature, self.rows[slot], 0);
            (rows[with_rows], rare[seen - with_rows]) = (row.into(), feature);
            with_rows += usize::from(row > 0);
        }
        rows.truncate(with_rows);
        rare.truncate(features.len() - with_rows);
        (rows, rare)
    }
}

fn slots_of(feature: u64) -> [usize; 2] {
    [feature as usize % SLOTS, feature as usize / SLOTS % SLOTS]
}

impl SharedCounts {
    /// `None` if a set is too large to count, or if it would not fit the budget together with so many batches.
    pub fn new<'a>(
        sets: impl Iterator<Item = &'a Features>,
        batches: usize,
        budget: usize,
    ) -> Option<SharedCounts> {
        let sets = &Vec::from_iter(sets);
        let entries: usize = sets.iter().map(|set| set.len()).sum();
        let common =
            CommonFeatures::of(sets, entries / SAMPLED_FEATURES.min(budget / BYTES_A_SAMPLED + 1) + 1);
        let rare_entries: usize = sets.iter().map(|set| common.split(&set.hashes).1.len()).sum();
        let waiting_bytes = budget / 8 / batches;
        let a_batch = sets.len() * size_of::<Counts>() + common.count * size_of::<BitRow>() + waiting_bytes;
        let bytes =
            batches * a_batch + (entries - rare_entries) * size_of::<u32>() + rare_entries * BYTES_A_RARE;
        if bytes > budget.min(16 << 30) || sets.iter().any(|set| set.len() > u16::MAX.into()) {
            return None;
        }
        let (mut rows_of_sets, mut rare) = (Vec::new(), Vec::with_capacity(rare_entries));
        for (number, set) in (0..).zip(sets) {
            let (rows, features) = common.split(&set.hashes);
            rows_of_sets.push(rows.to_vec());
            rare.extend(features.into_iter().map(|feature| (feature, number)));
        }
        rare.par_sort_unstable_by_key(|&(feature, _)| feature);
        let lists = || rare.chunk_by(|a, b| a.0 == b.0);
        let mut starts = vec![0];
        lists().for_each(|list| starts.push(starts[starts.len() - 1] + list.len() as u32));
        let (listed_sets, rare) =
            (rare.iter().map(|it| it.1).collect(), lists().map(|list| list[0].0).collect());
        // A list may have twice the room that it uses.
        let most_waiting = waiting_bytes / (2 * size_of::<u64>());
        Some(SharedCounts { common, rows_of_sets, rare, starts, listed_sets, most_waiting })
    }

    /// Puts these texts in the batch, in place of those that it had.
    pub fn fill(&self, batch: &mut TextBatch, corpus: &dyn Corpus, texts: &[TextId]) -> Result<()> {
        batch.bits.clear();
        batch.bits.resize(self.common.count + 1, BitRow::EMPTY);
        batch.rare.resize(1 << PLACE_BITS, Vec::new());
        batch.sizes.clear();
        batch.rare_counts.clear();
        batch.rare_counts.resize(self.rows_of_sets.len(), [0; _]);
        let (mut least_size, mut waiting) = (0, 0);
        corpus.read_texts(texts, &mut |text| {
            corpus.context().proceed()?;
            corpus.with_unsorted_features(text, &mut |features, least| {
                let (place, (rows, rare)) = (batch.sizes.len(), self.common.split(features));
                batch
                    .sizes
                    .push(rows.iter().map(|&row| u32::from(batch.bits[row as usize].insert(place))).sum());
                waiting += rare.len();
                for feature in rare {
                    batch.rare[(feature >> (64 - PLACE_BITS)) as usize]
                        .push(feature << PLACE_BITS | place as u64);
                }
                least_size = least;
            })?;
            if waiting > self.most_waiting {
                self.count_rare(batch);
                waiting = 0;
            }
            Ok(ControlFlow::Continue(()))
        })?;
        self.count_rare(batch);
        batch.sizes.iter_mut().filter(|size| (**size as usize) < least_size).for_each(|size| *size = 0);
        Ok(())
    }

    /// Adds the batch's rare features to its counts and sizes, and empties their lists.
    fn count_rare(&self, TextBatch { rare, rare_counts, sizes, .. }: &mut TextBatch) {
        let (mut next, mut shared) = (0, Vec::new());
        for (top, entries) in (0u64..).zip(rare) {
            let sorted = distinct(entries);
            entries.clear();
            sorted.iter().for_each(|&entry| sizes[entry as usize % SPAN] += 1);
            // The merge has no branch on the order of two features, since the processor could not predict that.
            shared.resize(sorted.len() + 1, (0, 0));
            let (mut at, mut found) = (0, 0);
            while at < sorted.len() && next < self.rare.len() {
                let (own, listed) = (top << (64 - PLACE_BITS) | sorted[at] >> PLACE_BITS, self.rare[next]);
                shared[found] = (next, sorted[at] as usize % SPAN);
                found += usize::from(own == listed);
                at += usize::from(own <= listed);
                next += usize::from(own > listed);
            }
            for &(list, place) in &shared[..found] {
                for &set in &self.listed_sets[self.starts[list] as usize..self.starts[list + 1] as usize] {
                    rare_counts[set as usize][place] += 1;
                }
            }
        }
    }

    /// Visits each text of the batch that shares more than `needed` with a set: its place, its size, and how many features
    /// the two share.
    pub fn visit_sharing(
        &self,
        set: usize,
        batch: &TextBatch,
        needed: NeededOverlap,
        mut visit: impl FnMut(usize, usize, usize) -> Result<()>,
    ) -> Result<()> {
        let passes = |(&shared, &size): (&u32, &u32)| {
            (shared as f32 > needed.fixed + needed.per_feature * size as f32) & (shared.min(size) > 0)
        };
        let counts = Kernel::chosen().vectorize(
            #[inline(always)]
            || {
                let mut counts = count_rows(&self.rows_of_sets[set], |row| &batch.bits[row as usize]);
                counts
                    .iter_mut()
                    .zip(&batch.rare_counts[set])
                    .for_each(|(count, &rare)| *count += u32::from(rare));
                counts.iter().zip(&batch.sizes).fold(false, |any, it| any | passes(it)).then_some(counts)
            },
        );
        let texts = counts.iter().flatten().zip(&batch.sizes).enumerate();
        texts
            .filter(|it| passes(it.1))
            .try_for_each(|(place, (&shared, &size))| visit(place, size as usize, shared as usize))
    }
}
