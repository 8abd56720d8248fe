//! Counts exactly how many features each of some sets shares with each text of a corpus.
//!
//! It is for sets of common features at a low threshold, where no prefix rules anything out. The texts' features are never
//! sorted or kept, and the counts need no verifying.
//!
//! Each of the commonest features has a row with a bit for each set, and a text adds up its features' rows. Rarer features
//! are listed with their sets. The texts come in batches, so that the rows of 512 sets at a time stay in the processor's cache.

use std::cmp::Reverse;
use std::hint::select_unpredictable;
use std::ops::ControlFlow;

use foldhash::HashMap;
use rayon::prelude::*;

use super::set_lists::SetLists;
use crate::compare::features::{Features, drop_repeats};
use crate::compare::metric::NeededOverlap;
use crate::engine::corpus::Corpus;
use crate::error::Result;
use crate::support::context::timed;
use crate::support::ids::TextId;
use crate::support::kernels::{BitRow, Kernel, SPAN};

/// More rows would not stay in the processor's cache.
const MOST_ROWS: usize = 24_000;
const SLOTS: usize = 1 << 15;
/// The common features are chosen by a sample of sets that have about so many features in all.
const SAMPLED_FEATURES: usize = 1 << 20;
/// An entry of the sample's map, with the room that the map may leave empty, and its place in the order of frequency.
const BYTES_A_SAMPLED: usize = 56;

pub(in crate::engine) struct SharedCounts {
    sets: usize,
    common: CommonFeatures,
    /// For each span of the sets, the rows of the common features. Row 0 is empty.
    bits: Vec<Vec<BitRow>>,
    rare: SetLists,
}

/// The features that have rows. Each is in one of two slots, so that it can be looked up without a branch.
struct CommonFeatures {
    features: Box<[u64; SLOTS]>,
    /// From 1, or 0 in an empty slot.
    rows: Box<[u16; SLOTS]>,
    count: usize,
}

/// What one thread holds of the texts that it is comparing.
#[derive(Default)]
pub(in crate::engine) struct TextBatch {
    /// The rows of each text's common features.
    rows: Vec<Vec<u16>>,
    /// For each text, how many rare features it shares with each set.
    rare_counts: Vec<u16>,
    /// How many features each text has, or 0 if it has too few to match.
    sizes: Vec<usize>,
}

/// A text of a batch and a set, by their places.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::engine) struct Sharing {
    pub text: usize,
    pub set: usize,
    pub text_size: usize,
    pub shared: usize,
}

impl TextBatch {
    pub const TEXTS: usize = 512;
}

impl CommonFeatures {
    fn of(sets: &[&Features], stride: usize) -> CommonFeatures {
        let mut frequencies = HashMap::<u64, u32>::default();
        let features = sets.iter().step_by(stride).flat_map(|set| &set.hashes);
        features.for_each(|&feature| *frequencies.entry(feature).or_default() += 1);
        let mut by_frequency =
            Vec::from_iter(frequencies.into_iter().map(|(feature, count)| (Reverse(count), feature)));
        by_frequency.par_sort_unstable();
        let mut common = CommonFeatures { features: Box::new([0; _]), rows: Box::new([0; _]), count: 0 };
        for (_, feature) in by_frequency.into_iter().take(MOST_ROWS) {
            if let Some(slot) = slots_of(feature).into_iter().find(|&slot| common.rows[slot] == 0) {
                common.count += 1;
                (common.features[slot], common.rows[slot]) = (feature, common.count as u16);
            }
        }
        common
    }

    /// Fills `rows` with those of the features that have one, and `rare` with the other features.
    fn split(&self, features: &[u64], rows: &mut Vec<u16>, rare: &mut Vec<u64>) {
        rows.resize(features.len(), 0);
        rare.resize(features.len(), 0);
        let (all_rows, all_rare, mut with_rows) = (rows.as_mut_slice(), rare.as_mut_slice(), 0);
        for (seen, &feature) in features.iter().enumerate() {
            let [first, second] = slots_of(feature);
            let slot = select_unpredictable(self.features[first] == feature, first, second);
            let row = select_unpredictable(self.features[slot] == feature, self.rows[slot], 0);
            (all_rows[with_rows], all_rare[seen - with_rows]) = (row, feature);
            with_rows += usize::from(row > 0);
        }
        rows.truncate(with_rows);
        rare.truncate(features.len() - with_rows);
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
        let (spans, rows_a_span) = (sets.len().div_ceil(SPAN), common.count + 1);
        let a_batch = TextBatch::TEXTS * (spans * SPAN + rows_a_span) * size_of::<u16>();
        let room = budget
            .min(16 << 30)
            .checked_sub(batches * a_batch + spans * rows_a_span * size_of::<BitRow>())?;

        let (mut bits, mut listed) = (vec![vec![BitRow::EMPTY; rows_a_span]; spans], Vec::new());
        let (mut rows, mut rare) = (Vec::new(), Vec::new());
        for (place, set) in sets.iter().enumerate() {
            let number = u16::try_from(place).ok()?;
            common.split(&set.hashes, &mut rows, &mut rare);
            if rare.len() > u16::MAX.into() || (listed.len() + rare.len()) * SetLists::BYTES_AN_ENTRY > room {
                return None;
            }
            rows.iter().for_each(|&row| bits[place / SPAN][usize::from(row)].insert(place % SPAN));
            listed.extend(rare.iter().map(|&feature| (feature, number)));
        }
        Some(SharedCounts { sets: sets.len(), common, bits, rare: SetLists::new(listed) })
    }

    /// Puts these texts in the batch, in place of those that it had.
    pub fn fill(&self, batch: &mut TextBatch, corpus: &dyn Corpus, texts: &[TextId]) -> Result<()> {
        let counts_a_text = self.bits.len() * SPAN;
        batch.rows.resize(texts.len(), Vec::new());
        batch.rare_counts.resize(texts.len() * counts_a_text, 0);
        batch.sizes.clear();
        let (mut rows, mut rare, mut last_text_with) = (Vec::new(), Vec::new(), vec![u16::MAX; SLOTS]);
        timed("load", || {
            corpus.read_texts(texts, &mut |text| {
                corpus.context().proceed()?;
                corpus.with_unsorted_features(text, &mut |features, least| {
                    let place = batch.sizes.len();
                    self.common.split(features, &mut rows, &mut rare);
                    let distinct_rows = without_seen(&mut rows, &mut last_text_with, place as u16);
                    drop_repeats(&mut rare);
                    let counts = &mut batch.rare_counts[place * counts_a_text..][..counts_a_text];
                    counts.fill(0);
                    self.rare.count(&rare, counts);
                    distinct_rows.clone_into(&mut batch.rows[place]);
                    let size = distinct_rows.len() + rare.len();
                    batch.sizes.push(if size < least { 0 } else { size });
                })?;
                Ok(ControlFlow::Continue(()))
            })
        })
    }

    /// Visits each text of the batch and each set that share more than the set needs. A visit may raise that need.
    pub fn visit_sharing(
        &self,
        batch: &TextBatch,
        need_of: impl Fn(usize) -> NeededOverlap,
        mut visit: impl FnMut(Sharing) -> Result<()>,
    ) -> Result<()> {
        for (span, bits) in self.bits.iter().enumerate() {
            let (first, mut needs) = (span * SPAN, Needs { fixed: [0.0; SPAN], per_feature: [0.0; SPAN] });
            (first..self.sets.min(first + SPAN)).for_each(|set| needs.set(set - first, need_of(set)));
            for (text, &text_size) in batch.sizes.iter().enumerate().filter(|&(_, &size)| size > 0) {
                let rare_counts = &batch.rare_counts[text * self.bits.len() * SPAN + first..][..SPAN];
                let (kernel, mut counts) = (Kernel::chosen(), [0; SPAN]);
                let any_passes = kernel.vectorize(
                    #[inline(always)]
                    || {
                        counts.iter_mut().zip(rare_counts).for_each(|(count, &rare)| *count = rare.into());
                        kernel.count_rows(&batch.rows[text], |row| &bits[usize::from(row)], &mut counts);
                        (0..SPAN)
                            .fold(false, |any, place| any | needs.are_met(place, counts[place], text_size))
                    },
                );
                for (place, &shared) in counts.iter().enumerate().take_while(|_| any_passes) {
                    if needs.are_met(place, shared, text_size) {
                        visit(Sharing { text, set: first + place, text_size, shared: shared as usize })?;
                        needs.set(place, need_of(first + place));
                    }
                }
            }
        }
        Ok(())
    }
}

/// The first of each row of a text. `last_text_with` has, for each row, the last text that had it.
fn without_seen<'a>(rows: &'a mut [u16], last_text_with: &mut [u16], text: u16) -> &'a [u16] {
    let mut kept = 0;
    for next in 0..rows.len() {
        let row = rows[next];
        rows[kept] = row;
        kept += usize::from(std::mem::replace(&mut last_text_with[usize::from(row)], text) != text);
    }
    &rows[..kept]
}

/// What each set of a span needs, laid out for vector instructions.
struct Needs {
    fixed: [f32; SPAN],
    per_feature: [f32; SPAN],
}

impl Needs {
    fn set(&mut self, place: usize, need: NeededOverlap) {
        (self.fixed[place], self.per_feature[place]) = (need.fixed, need.per_feature);
    }

    #[inline(always)]
    fn are_met(&self, place: usize, shared: u32, text_size: usize) -> bool {
        (shared as f32 > self.fixed[place] + self.per_feature[place] * text_size as f32) & (shared > 0)
    }
}
