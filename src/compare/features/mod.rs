//! What is compared of a document? Its features as a sorted set, with weights for cosine.

mod sort;
mod weighting;

pub(crate) use sort::sort_hashes;
pub(crate) use weighting::Weighting;

use crate::error::Result;
use crate::settings::Settings;

/// What is compared of a document. Empty if the document matches nothing.
#[derive(Clone, Debug, Default)]
pub(crate) struct Features {
    /// Distinct, in rising order.
    pub hashes: Vec<u64>,
    /// For cosine, a weight for each hash, with a norm of 1. For Jaccard, none.
    pub weights: Vec<f64>,
}

impl Features {
    /// From the analyser's hashes, for settings that need no statistics.
    pub fn plain(settings: &Settings, windows: &[u64]) -> Features {
        let hashes = distinct(windows);
        if hashes.len() < settings.min_features as usize {
            return Features::default();
        }
        Features { hashes, weights: Vec::new() }
    }

    /// From the analyser's hashes and each one's IDF, which is `None` outside the vocabulary.
    pub fn fitted(
        settings: &Settings,
        windows: &[u64],
        mut idf: impl FnMut(u64) -> Result<Option<f64>>,
    ) -> Result<Features> {
        let is_weighted = settings.is_weighted();
        let (mut hashes, mut weights) = counted(windows);
        // A loop of nothing but lookups, so that their cache misses overlap.
        for (&hash, weight) in hashes.iter().zip(&mut weights) {
            *weight *= idf(hash)?.unwrap_or(-1.0);
        }
        let in_vocabulary = weights.iter().filter(|&&weight| weight >= 0.0).count();
        let takes_part = |weight: &f64| if is_weighted { *weight > 0.0 } else { *weight >= 0.0 };
        let mut verdicts = weights.iter().map(takes_part);
        hashes.retain(|_| verdicts.next() == Some(true));
        weights.retain(takes_part);
        let mut features = Features { hashes, weights: if is_weighted { weights } else { Vec::new() } };
        let norm = features.weights.iter().map(|weight| weight * weight).sum::<f64>().sqrt();
        features.weights.iter_mut().for_each(|weight| *weight /= norm);
        Ok(if in_vocabulary < settings.min_features as usize { Features::default() } else { features })
    }

    pub fn len(&self) -> usize {
        self.hashes.len()
    }

    pub fn is_empty(&self) -> bool {
        self.hashes.is_empty()
    }

    /// The weight of the feature at a position; 1 for Jaccard.
    pub fn weight(&self, position: usize) -> f64 {
        self.weights.get(position).copied().unwrap_or(1.0)
    }

    /// The memory that these features hold.
    pub fn bytes(&self) -> usize {
        size_of::<Features>() + 8 * (self.hashes.capacity() + self.weights.capacity())
    }

    /// Equal for equal features.
    pub fn digest(&self) -> u128 {
        let mut hasher = blake3::Hasher::new();
        hasher.update(bytemuck::cast_slice(&self.hashes)).update(bytemuck::cast_slice(&self.weights));
        bytemuck::pod_read_unaligned(&hasher.finalize().as_bytes()[..16])
    }
}

/// The distinct hashes, in rising order.
pub(crate) fn distinct(windows: &[u64]) -> Vec<u64> {
    let mut hashes = sort_hashes(windows);
    merge_repeats(&mut hashes, |_| {});
    hashes
}

/// Their number, in a fraction of the time.
pub(crate) fn count_distinct(windows: &[u64]) -> usize {
    let (mut slots, mut count) = (vec![0; (3 * windows.len()).next_power_of_two()], 0);
    let mask = slots.len() - 1;
    for &hash in windows {
        let mut slot = hash as usize & mask;
        // One test for "neither empty nor the same", since repeats are too common to branch on.
        while slots[slot].min(slots[slot] ^ hash) != 0 {
            slot = (slot + 1) & mask;
        }
        count += usize::from(slots[slot] == 0);
        slots[slot] = hash;
    }
    count
}

/// The distinct hashes, and how often each occurs.
fn counted(windows: &[u64]) -> (Vec<u64>, Vec<f64>) {
    let (mut hashes, mut counts) = (sort_hashes(windows), vec![0.0; windows.len()]);
    merge_repeats(&mut hashes, |position| counts[position] += 1.0);
    counts.truncate(hashes.len());
    (hashes, counts)
}

/// `dedup` with no branch to mispredict, since many windows are repeats. `visit` gets each one's new position.
#[inline(always)]
fn merge_repeats(sorted: &mut Vec<u64>, mut visit: impl FnMut(usize)) {
    let (mut position, Some(mut last)) = (0, sorted.first().copied()) else { return };
    for next in 0..sorted.len() {
        let hash = sorted[next];
        position += usize::from(std::mem::replace(&mut last, hash) != hash);
        sorted[position] = hash;
        visit(position);
    }
    sorted.truncate(position + 1);
}
