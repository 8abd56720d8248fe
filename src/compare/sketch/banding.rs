//! How a signature is cut into bands, and how likely two documents then are to be compared.
//!
//! Two documents become a candidate pair if all the slots of any one band agree. The pair is then *screened*: it is
//! scored only if enough slots of the whole signatures agree. Both steps can lose a true match. The screen may use 5%
//! of the misses that the promised recall allows, and the bands the rest.

use std::cell::Cell;
use std::fmt;

use serde::{Deserialize, Serialize};

use super::family::{Sketch, SlotWidth};
use super::minhash::MinHash;
use crate::compare::features::Features;
use crate::settings::Metric;
use crate::support::kernels::{Kernel, LANES, mix};

/// The screen's share of the allowed misses.
pub(super) const SCREEN_SHARE: f64 = 0.05;

/// A band is read in pieces of this many bits, which one unaligned 64-bit load always covers.
const PIECE: u32 = 56;

/// `bands` bands of `rows` slots each, at the start of a signature of `slots` slots.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Banding {
    /// The metric whose sketch makes the signatures.
    pub metric: Metric,
    /// That of the sketch, kept here so that the loops over signatures need not ask it.
    pub slot_width: SlotWidth,
    pub bands: u32,
    pub rows: u32,
    pub slots: u32,
}

impl Banding {
    /// For any metric that has no sketch. Its signatures are empty.
    pub const NONE: Banding =
        Banding { metric: Metric::Containment, slot_width: SlotWidth::Byte, bands: 0, rows: 0, slots: 0 };

    /// The slots fill whole vector registers, and are enough for the screen however few the bands are.
    pub(super) fn new(metric: Metric, bands: u32, rows: u32) -> Banding {
        let slots = match metric.sketch().map(Sketch::slot_width) {
            Some(SlotWidth::Bit) => (bands * rows).next_multiple_of(64).max(256),
            _ => (bands * rows).next_multiple_of(LANES as u32).max(64),
        };
        Banding::with_slots(metric, bands, rows, slots)
    }

    /// As an index has stored it.
    pub fn with_slots(metric: Metric, bands: u32, rows: u32, slots: u32) -> Banding {
        let banding =
            |sketch: &dyn Sketch| Banding { metric, slot_width: sketch.slot_width(), bands, rows, slots };
        metric.sketch().map_or(Banding::NONE, banding)
    }

    /// Any sketch would do for [`Banding::NONE`], which has no slots to fill.
    pub(super) fn sketch(self) -> &'static dyn Sketch {
        self.metric.sketch().unwrap_or(&MinHash)
    }

    /// Appends the signature of some features. Without `weights`, they may repeat and come in any order.
    pub fn sign(self, kernel: Kernel, features: &[u64], weights: &[f64], signature: &mut Vec<u8>) {
        self.sketch().sign(kernel, self.slots as usize, features, weights, signature);
    }

    /// Appends the signature of each document that has features. Dense vectors are signed faster together than alone.
    pub fn sign_all(self, kernel: Kernel, documents: &[Features], signatures: &mut Vec<u8>) {
        self.sketch().sign_all(kernel, self.slots as usize, documents, signatures);
    }

    #[inline(always)]
    fn slot_bits(self) -> u32 {
        self.slot_width as u32
    }

    /// The size of a signature.
    #[inline(always)]
    pub fn bytes(self) -> usize {
        (self.slots * self.slot_bits() / 8) as usize
    }

    #[inline(always)]
    fn band(self, signature: &[u8], band: u32) -> impl Iterator<Item = u64> {
        let width = self.rows * self.slot_bits();
        (0..width.div_ceil(PIECE)).map(move |piece| {
            let start = (band * width + piece * PIECE) as usize;
            let byte = (start / 8).min(signature.len() - 8);
            let word = signature[byte..].first_chunk().map_or(0, |word| u64::from_le_bytes(*word));
            word >> (start - 8 * byte) & ((1 << (width - piece * PIECE).min(PIECE)) - 1)
        })
    }

    /// The hash of one band of a signature. Signatures with the same key are in the same bucket of that band.
    #[inline(always)]
    pub fn key(self, signature: &[u8], band: u32) -> u32 {
        (self.band(signature, band).fold(u64::from(band) + 1, |hash, piece| mix(mix(hash) ^ piece)) >> 32)
            as u32
    }

    /// How many slots agree.
    #[inline(always)]
    pub fn agreement(self, a: &[u8], b: &[u8]) -> u32 {
        let mut count = 0;
        if self.slot_width == SlotWidth::Byte {
            for (a, b) in a.as_chunks::<LANES>().0.iter().zip(b.as_chunks::<LANES>().0) {
                count += u32::from(
                    (0..LANES).fold(0u8, |equal, lane| equal.wrapping_add(u8::from(a[lane] == b[lane]))),
                );
            }
        } else {
            for (a, b) in a.as_chunks().0.iter().zip(b.as_chunks().0) {
                count += (u64::from_le_bytes(*a) ^ u64::from_le_bytes(*b)).count_zeros();
            }
        }
        count
    }

    /// Whether two signatures share a bucket, and agree in `screen` slots or more.
    pub fn are_candidates(self, [a, b]: [&[u8]; 2], screen: u32) -> bool {
        self.agreement(a, b) >= screen && (0..self.bands).any(|band| self.key(a, band) == self.key(b, band))
    }

    /// The similarity that so many agreeing slots suggest.
    pub fn estimate(self, agreement: u32) -> f64 {
        self.sketch().similarity_at(f64::from(agreement) / f64::from(self.slots)).max(0.0)
    }

    /// The standard deviation of the estimate at a similarity.
    pub fn estimate_error(self, similarity: f64) -> f64 {
        let p = self.sketch().slot_agreement(similarity);
        self.sketch().slope(similarity) * (p * (1.0 - p) / f64::from(self.slots)).sqrt()
    }

    /// How many slots must agree for a candidate to be scored.
    pub fn screen(self, threshold: f64, recall: f64) -> u32 {
        self.least_agreement(threshold, (1.0 - recall) * SCREEN_SHARE)
    }

    /// The most slots that can be asked to agree, if only the share `misses` of the pairs of this similarity may fail.
    pub fn least_agreement(self, similarity: f64, misses: f64) -> u32 {
        self.at_most(similarity).take_while(|&missed| missed <= misses).count() as u32
    }

    /// The screen for a threshold, and the recall at that threshold. The last answer is remembered, because every query
    /// needs one and most ask for the same.
    pub fn screen_and_recall(self, threshold: f64, wanted_recall: f64) -> (u32, f64) {
        type Question = (Banding, f64, f64);
        thread_local!(static LAST: Cell<Option<(Question, (u32, f64))>> = const { Cell::new(None) });
        let question = (self, threshold, wanted_recall);
        if let Some((_, answer)) = LAST.get().filter(|(asked, _)| *asked == question) {
            return answer;
        }
        let screen = self.screen(threshold, wanted_recall);
        let answer = (screen, self.recall(threshold, screen));
        LAST.set(Some((question, answer)));
        answer
    }

    /// The least probability that a pair of this similarity shares a band and passes `screen`.
    pub fn recall(self, similarity: f64, screen: u32) -> f64 {
        let band = libm::pow(self.sketch().slot_agreement(similarity), self.rows.into());
        let screened = self.at_most(similarity).take(screen as usize).last().unwrap_or(0.0);
        (1.0 - libm::pow(1.0 - band, self.bands.into()) - screened).max(0.0)
    }

    /// The probabilities that at most 0, 1, 2… slots agree, up to all but one. This is the binomial distribution.
    fn at_most(self, similarity: f64) -> impl Iterator<Item = f64> {
        let p = self.sketch().slot_agreement(similarity).clamp(1e-15, 1.0 - 1e-15);
        let (n, log_odds) = (f64::from(self.slots), libm::log(p / (1.0 - p)));
        (0..self.slots).map(f64::from).scan((n * libm::log(1.0 - p), 0.0), move |(log_term, sum), k| {
            *sum += libm::exp(*log_term);
            *log_term += libm::log((n - k) / (k + 1.0)) + log_odds;
            Some(*sum)
        })
    }
}

impl fmt::Display for Banding {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if *self == Banding::NONE {
            return f.write_str("no bands");
        }
        if self.rows == 0 {
            // All signatures share a band of no rows.
            return f.write_str("the signatures, all screened,");
        }
        let plural = |count: u32| if count == 1 { "" } else { "s" };
        write!(f, "{} band{} of {} row{}", self.bands, plural(self.bands), self.rows, plural(self.rows))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn recall_matches_the_published_table() {
        // Leskovec, Rajaraman and Ullman, Mining of Massive Datasets, figure 3.9: 20 bands of 5 rows.
        for (similarity, expected) in [(0.2, 0.006), (0.4, 0.186), (0.5, 0.470), (0.6, 0.802), (0.8, 0.9996)]
        {
            assert!((Banding::new(Metric::Jaccard, 20, 5).recall(similarity, 0) - expected).abs() < 5e-4);
        }
    }

    #[test]
    fn a_band_depends_on_its_own_slots_alone() {
        for (metric, bands, rows) in
            [(Metric::Jaccard, 4, 16), (Metric::Cosine, 51, 5), (Metric::Cosine, 4, 64)]
        {
            let banding = Banding::new(metric, bands, rows);
            let blank = vec![0; banding.bytes()];
            for bit in 0..8 * banding.bytes() {
                let mut changed = blank.clone();
                changed[bit / 8] = 1 << (bit % 8);
                assert_eq!(banding.agreement(&blank, &changed), banding.slots - 1);
                for band in 0..bands {
                    let untouched = bit as u32 / banding.slot_bits() / rows != band;
                    assert_eq!(banding.key(&blank, band) == banding.key(&changed, band), untouched);
                }
            }
        }
    }
}
