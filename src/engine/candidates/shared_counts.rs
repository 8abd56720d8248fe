//! Counts exactly how many features each of some sets shares with each text of a corpus.
//!
//! It is for sets of common features at a low threshold, where no prefix rules anything out. The corpus comes in batches of
//! 512 texts. Each feature of the sets gets a row with a bit for each text of the batch, and a set adds up its features'
//! rows. The texts' features are never sorted or kept, and the counts need no verifying.

use std::ops::ControlFlow;

use foldhash::HashMap;

use super::bit_rows::{BitRow, SPAN, count_rows};
use crate::compare::features::{Features, count_distinct};
use crate::compare::metric::NeededOverlap;
use crate::engine::corpus::Corpus;
use crate::error::Result;
use crate::support::ids::TextId;
use crate::support::kernels::Kernel;

/// An entry of `rows`, with the room that the map may leave empty.
const BYTES_A_FEATURE: usize = 40;

pub(in crate::engine) struct SharedCounts {
    /// The row of each feature that any set has, from 1.
    rows: HashMap<u64, u32>,
    rows_of_sets: Vec<Vec<u32>>,
}

/// Some texts of the corpus, as rows of bits.
#[derive(Default)]
pub(in crate::engine) struct TextBatch {
    bits: Vec<BitRow>,
    /// How many features each text has, or 0 if it has too few to match.
    sizes: Vec<u32>,
}

impl TextBatch {
    pub const TEXTS: usize = SPAN;
}

impl SharedCounts {
    /// `None` if it would not fit the budget, together with so many batches.
    pub fn new<'a>(
        sets: impl Iterator<Item = &'a Features>,
        batches: usize,
        budget: usize,
    ) -> Option<SharedCounts> {
        let (mut rows, mut rows_of_sets, mut entries) = (HashMap::default(), Vec::new(), 0);
        for set in sets {
            let row_of = |&feature: &u64| {
                let next = rows.len() as u32 + 1;
                *rows.entry(feature).or_insert(next)
            };
            let mut own = Vec::from_iter(set.hashes.iter().map(row_of));
            own.sort_unstable();
            rows_of_sets.push(own);
            entries += set.len();
            if entries * size_of::<u32>() + rows.len() * (BYTES_A_FEATURE + batches * size_of::<BitRow>())
                > budget
            {
                return None;
            }
        }
        Some(SharedCounts { rows, rows_of_sets })
    }

    /// Puts these texts in the batch, in place of those that it had.
    pub fn fill(&self, batch: &mut TextBatch, corpus: &dyn Corpus, texts: &[TextId]) -> Result<()> {
        let TextBatch { bits, sizes } = batch;
        bits.clear();
        bits.resize(self.rows.len() + 1, BitRow::EMPTY);
        sizes.clear();
        let (mut rows, mut others) = (Vec::new(), Vec::new());
        corpus.read_texts(texts, &mut |text| {
            corpus.context().proceed()?;
            corpus.with_unsorted_features(text, &mut |features, least| {
                // The rows are all looked up first, so that the processor can wait for many cache misses at once.
                for feature in features {
                    match self.rows.get(feature) {
                        Some(&row) => rows.push(row),
                        None => others.push(*feature),
                    }
                }
                let place = sizes.len();
                let with_rows = rows.drain(..).filter(|&row| bits[row as usize].insert(place)).count();
                let size = with_rows + count_distinct(&others);
                others.clear();
                sizes.push(if size < least { 0 } else { size as u32 });
            })?;
            Ok(ControlFlow::Continue(()))
        })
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
                let counts = count_rows(&self.rows_of_sets[set], |row| &batch.bits[row as usize]);
                counts.iter().zip(&batch.sizes).fold(false, |any, it| any | passes(it)).then_some(counts)
            },
        );
        let texts = counts.iter().flatten().zip(&batch.sizes).enumerate();
        texts
            .filter(|it| passes(it.1))
            .try_for_each(|(place, (&shared, &size))| visit(place, size as usize, shared as usize))
    }
}
