//! The ways to turn a document into what is compared of it.
//!
//! Features are never stored. They take about eight times the room of their text, and making them again is quicker
//! than reading them.

use std::sync::Arc;

use super::counts::{FeatureCounts, distinct};
use super::vector::Features;
use crate::compare::text::Analyzer;
use crate::error::Result;

pub(crate) trait Extractor: Send + Sync {
    /// `idfs` is asked only if the settings need statistics, and then once for each distinct feature, in rising order.
    fn features(&self, document: &str, idfs: &mut dyn Idfs) -> Result<Features>;
}

/// The statistics of a corpus. Any function from a feature to its IDF, or to `None` outside the vocabulary, is one.
pub(crate) trait Idfs {
    /// Multiplies each feature's weight by its IDF, or by -1 if the feature is outside the vocabulary.
    fn weigh(&mut self, features: &[u64], weights: &mut [f64]) -> Result<()>;
}

impl<F: FnMut(u64) -> Result<Option<f64>>> Idfs for F {
    fn weigh(&mut self, features: &[u64], weights: &mut [f64]) -> Result<()> {
        // The loop does nothing but look up, so that the processor can wait for many cache misses at once.
        for (&feature, weight) in features.iter().zip(weights) {
            *weight *= self(feature)?.unwrap_or(-1.0);
        }
        Ok(())
    }
}

/// The distinct features of a text.
pub(crate) struct FeatureSet {
    pub analyzer: Arc<Analyzer>,
    pub min_features: usize,
}

impl Extractor for FeatureSet {
    fn features(&self, text: &str, _: &mut dyn Idfs) -> Result<Features> {
        Ok(Features::set(self.analyzer.with_hashes(text, distinct), self.min_features))
    }
}

/// Those of a text's features that are in the vocabulary.
pub(crate) struct FilteredSet {
    pub analyzer: Arc<Analyzer>,
    pub min_features: usize,
}

impl Extractor for FilteredSet {
    fn features(&self, text: &str, idfs: &mut dyn Idfs) -> Result<Features> {
        let FeatureCounts { mut hashes, counts: mut weights } = self.analyzer.counts(text);
        idfs.weigh(&hashes, &mut weights)?;
        retain_by_weight(&mut hashes, &weights, |weight| weight >= 0.0);
        Ok(Features::set(hashes, self.min_features))
    }
}

/// Those of a text's features that are in the vocabulary, weighted by their count times their IDF.
pub(crate) struct TfIdf {
    pub analyzer: Arc<Analyzer>,
    pub min_features: usize,
}

impl Extractor for TfIdf {
    fn features(&self, text: &str, idfs: &mut dyn Idfs) -> Result<Features> {
        let FeatureCounts { mut hashes, counts: mut weights } = self.analyzer.counts(text);
        idfs.weigh(&hashes, &mut weights)?;
        if weights.iter().filter(|&&weight| weight >= 0.0).count() < self.min_features {
            return Ok(Features::default());
        }
        // A feature that every document has weighs 0. If a text has no others, they weigh the same instead, so that
        // it still matches its copies.
        if weights.iter().all(|&weight| weight <= 0.0) {
            weights.iter_mut().for_each(|weight| *weight = f64::from(*weight == 0.0));
        }
        retain_by_weight(&mut hashes, &weights, |weight| weight > 0.0);
        weights.retain(|&weight| weight > 0.0);
        let norm = weights.iter().map(|weight| weight * weight).sum::<f64>().sqrt();
        weights.iter_mut().for_each(|weight| *weight /= norm);
        Ok(Features { hashes, weights })
    }
}

fn retain_by_weight(hashes: &mut Vec<u64>, weights: &[f64], keeps: impl Fn(f64) -> bool) {
    let mut weights = weights.iter();
    hashes.retain(|_| weights.next().is_some_and(|&weight| keeps(weight)));
}
