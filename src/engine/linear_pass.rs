//! The signatures of a linear pass, where the search has no bands of its own.
//!
//! The pass only saves time, so any buckets will do that bring near-copies together. Those that are stored cost nothing. Others
//! cost a reading of the corpus, and are made only if a sample shows that a good part of it is near-copies.

use super::corpus::{Corpus, Signatures};
use super::plan::Strategy;
use crate::compare::features::Features;
use crate::compare::sketch::Banding;
use crate::error::Result;
use crate::settings::Metric;

/// Up to this many texts, even all their pairs cost little.
const FEW_TEXTS: u64 = 1000;
const SAMPLE: usize = 400;

/// With the screen of their buckets. `None` if a linear pass is not worth it.
pub(super) fn signatures_for<'a>(
    corpus: &'a dyn Corpus,
    strategy: &Strategy,
) -> Result<Option<(Signatures<'a>, u32)>> {
    let settings = corpus.settings();
    if settings.compares_vectors() || corpus.stored_signatures().is_some() {
        let screen = corpus.banding().screen(settings.threshold.max(strategy.threshold), 0.5);
        return Ok(Some((Signatures::new(corpus, corpus.banding())?, screen)));
    }
    if corpus.live_texts() <= FEW_TEXTS || !has_many_near_copies(corpus, strategy)? {
        return Ok(None);
    }
    // Near-copies have most of their features in common, whatever the metric is.
    let banding = Banding::with_slots(Metric::Jaccard, 8, 4, 64);
    Ok(Some((Signatures::compute(corpus, banding)?, banding.slots / 2)))
}

/// Whether two texts of a sample match. Sorted by their features, near-copies are nearly always neighbours.
fn has_many_near_copies(corpus: &dyn Corpus, strategy: &Strategy) -> Result<bool> {
    let mut sample = corpus.load_sample(&corpus.sample(SAMPLE)?)?;
    sample.retain(|text| !text.is_empty());
    sample.sort_by(|a, b| a.hashes.cmp(&b.hashes));
    let rule = strategy.match_rule(corpus.settings());
    Ok(sample.array_windows().any(|[a, b]: &[Features; 2]| rule.score(a, b).is_some()))
}
