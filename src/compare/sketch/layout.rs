//! The shape of a signature, and the probabilities that follow from it.

use std::cell::Cell;
use std::f64::consts::PI;
use std::fmt;

use serde::{Deserialize, Serialize};

use crate::compare::metric::Scheme;
use crate::support::kernels::{LANES, mix};

/// Two different minima have the same byte this often.
const BYTE_COLLISION: f64 = 1.0 / 256.0;

/// The screen's part of the misses that the recall allows. The bands have the rest.
pub(super) const SCREEN_SHARE: f64 = 0.05;

/// A band is read in pieces of this many bits, which one unaligned 64-bit load always covers.
const PIECE: u32 = 56;

/// `bands` bands of `rows` slots each, at the start of a signature of `slots` slots.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Layout {
    pub scheme: Scheme,
    pub bands: u32,
    pub rows: u32,
    pub slots: u32,
}

/// The least probability that a slot agrees in documents this similar.
pub(super) fn slot_agreement(scheme: Scheme, similarity: f64) -> f64 {
    match scheme {
        Scheme::MinHash => similarity,
        Scheme::Hyperplanes => 1.0 - libm::acos(similarity) / PI,
    }
}

impl Layout {
    /// For a metric that has no signatures.
    pub const NONE: Layout = Layout { scheme: Scheme::MinHash, bands: 0, rows: 0, slots: 0 };

    /// Fills whole vectors, and has enough slots for the screen however few the bands are.
    pub fn new(scheme: Scheme, bands: u32, rows: u32) -> Layout {
        let slots = match scheme {
            Scheme::MinHash => (bands * rows).next_multiple_of(LANES as u32).max(64),
            Scheme::Hyperplanes => (bands * rows).next_multiple_of(64).max(256),
        };
        Layout { scheme, bands, rows, slots }
    }

    #[inline(always)]
    fn slot_bits(self) -> u32 {
        if self.scheme == Scheme::MinHash { 8 } else { 1 }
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

    /// The bucket of a signature in a band.
    #[inline(always)]
    pub fn key(self, signature: &[u8], band: u32) -> u32 {
        (self.band(signature, band).fold(u64::from(band) + 1, |hash, piece| mix(mix(hash) ^ piece)) >> 32)
            as u32
    }

    /// How many slots agree.
    #[inline(always)]
    pub fn agreement(self, a: &[u8], b: &[u8]) -> u32 {
        let mut count = 0;
        if self.scheme == Scheme::MinHash {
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

    /// The similarity that so many agreeing slots suggest.
    pub fn estimate(self, agreement: u32) -> f64 {
        let share = f64::from(agreement) / f64::from(self.slots);
        match self.scheme {
            Scheme::MinHash => (share - BYTE_COLLISION) / (1.0 - BYTE_COLLISION),
            Scheme::Hyperplanes => libm::cos(PI * (1.0 - share)),
        }
        .max(0.0)
    }

    /// The standard deviation of the estimate at a similarity.
    pub fn estimate_error(self, similarity: f64) -> f64 {
        let p = slot_agreement(self.scheme, similarity);
        let slope = if self.scheme == Scheme::Hyperplanes {
            PI * (1.0 - similarity * similarity).sqrt()
        } else {
            1.0
        };
        slope * (p * (1.0 - p) / f64::from(self.slots)).sqrt()
    }

    /// The agreement that a candidate needs in order to be verified.
    pub fn screen(self, threshold: f64, recall: f64) -> u32 {
        let allowed = (1.0 - recall) * SCREEN_SHARE;
        self.at_most(threshold).take_while(|&missed| missed <= allowed).count() as u32
    }

    /// The screen at a threshold, and the recall there. Every query asks, and mostly what the last one did.
    pub fn screen_and_recall(self, threshold: f64, wanted_recall: f64) -> (u32, f64) {
        type Question = (Layout, f64, f64);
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
        let band = libm::pow(slot_agreement(self.scheme, similarity), self.rows.into());
        let screened = self.at_most(similarity).take(screen as usize).last().unwrap_or(0.0);
        (1.0 - libm::pow(1.0 - band, self.bands.into()) - screened).max(0.0)
    }

    /// The probabilities that at most 0, 1, 2… slots agree, short of all: the binomial distribution.
    fn at_most(self, similarity: f64) -> impl Iterator<Item = f64> {
        let p = slot_agreement(self.scheme, similarity).clamp(1e-15, 1.0 - 1e-15);
        let (n, log_odds) = (f64::from(self.slots), libm::log(p / (1.0 - p)));
        (0..self.slots).map(f64::from).scan((n * libm::log(1.0 - p), 0.0), move |(log_term, sum), k| {
            *sum += libm::exp(*log_term);
            *log_term += libm::log((n - k) / (k + 1.0)) + log_odds;
            Some(*sum)
        })
    }
}

impl fmt::Display for Layout {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if *self == Layout::NONE {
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
            assert!((Layout::new(Scheme::MinHash, 20, 5).recall(similarity, 0) - expected).abs() < 5e-4);
        }
    }

    #[test]
    fn a_band_depends_on_its_own_slots_alone() {
        for (scheme, bands, rows) in
            [(Scheme::MinHash, 4, 16), (Scheme::Hyperplanes, 51, 5), (Scheme::Hyperplanes, 4, 64)]
        {
            let layout = Layout::new(scheme, bands, rows);
            let blank = vec![0; layout.bytes()];
            for bit in 0..8 * layout.bytes() {
                let mut changed = blank.clone();
                changed[bit / 8] = 1 << (bit % 8);
                assert_eq!(layout.agreement(&blank, &changed), layout.slots - 1);
                for band in 0..bands {
                    let untouched = bit as u32 / layout.slot_bits() / rows != band;
                    assert_eq!(layout.key(&blank, band) == layout.key(&changed, band), untouched);
                }
            }
        }
    }
}
