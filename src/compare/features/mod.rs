//! What is compared of a document? Its features as a sorted set, with weights for cosine.

mod sort;
mod weighting;

pub(crate) use sort::sort_hashes;
pub(crate) use weighting::Weighting;

use foldhash::HashMap;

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

    /// From a text's counts and each feature's IDF, which is `None` outside the vocabulary.
    pub fn fitted(
        settings: &Settings,
        counts: FeatureCounts,
        mut idf: impl FnMut(u64) -> Result<Option<f64>>,
    ) -> Result<Features> {
        let FeatureCounts { mut hashes, counts: mut weights } = counts;
        // A loop of nothing but lookups, so that their cache misses overlap. A negative weight marks a feature outside
        // the vocabulary.
        for (&hash, weight) in hashes.iter().zip(&mut weights) {
            *weight *= idf(hash)?.unwrap_or(-1.0);
        }
        if weights.iter().filter(|&&weight| weight >= 0.0).count() < settings.min_features as usize {
            return Ok(Features::default());
        }
        // A feature that every document has weighs 0. If a text has no others, they weigh the same instead, so that
        // it still matches its copies.
        if !settings.is_weighted() || weights.iter().all(|&weight| weight <= 0.0) {
            weights.iter_mut().for_each(|weight| *weight = f64::from(*weight >= 0.0));
        }
        let mut takes_part = weights.iter().map(|&weight| weight > 0.0);
        hashes.retain(|_| takes_part.next() == Some(true));
        if !settings.is_weighted() {
            return Ok(Features { hashes, weights: Vec::new() });
        }
        weights.retain(|&weight| weight > 0.0);
        let norm = weights.iter().map(|weight| weight * weight).sum::<f64>().sqrt();
        weights.iter_mut().for_each(|weight| *weight /= norm);
        Ok(Features { hashes, weights })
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

/// The distinct features of a text, in rising order, and how often it has each.
pub(crate) struct FeatureCounts {
    hashes: Vec<u64>,
    counts: Vec<f64>,
}

impl FeatureCounts {
    pub fn of_windows(windows: &[u64]) -> FeatureCounts {
        let (mut hashes, mut counts) = (sort_hashes(windows), vec![0.0; windows.len()]);
        merge_repeats(&mut hashes, |position| counts[position] += 1.0);
        counts.truncate(hashes.len());
        FeatureCounts { hashes, counts }
    }

    pub fn of_map(map: HashMap<u64, u32>) -> FeatureCounts {
        let mut hashes = Vec::from_iter(map.keys().copied());
        hashes.sort_unstable();
        FeatureCounts { counts: hashes.iter().map(|hash| map[hash].into()).collect(), hashes }
    }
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
