//! From the number of documents that have a feature (its frequency) to whether it is in the vocabulary, and to its
//! inverse document frequency (IDF).

use std::cmp::Reverse;
use std::ops::RangeInclusive;

use crate::settings::{Settings, Shingle};

/// The vocabulary filters and the IDF formula, for a corpus of a given size.
#[derive(Clone, Debug)]
pub(crate) struct Weighting {
    pub documents: u64,
    /// The IDF of a query's feature that no document has.
    unseen: f64,
    /// The document frequencies that `min_df` and `max_df` admit.
    pub frequencies: RangeInclusive<u64>,
    /// The frequency and hash of the last feature that `vocabulary` admits. Of equally frequent features,
    /// those with lower hashes come first.
    pub last_admitted: Option<(u64, u64)>,
}

impl Weighting {
    /// `documents` counts those that have features before any filter.
    pub fn new(settings: &Settings, documents: u64) -> Weighting {
        // The margin keeps a rounding error from moving a product such as 0.07 × 100 off its whole number.
        let least = settings.min_df.map_or(0, |amount| (amount.of(documents) - 1e-6).ceil() as u64).max(1);
        let most = settings.max_df.map_or(documents, |amount| (amount.of(documents) + 1e-6) as u64);
        Weighting {
            documents,
            unseen: unseen_idf(settings, documents),
            frequencies: least..=most,
            last_admitted: None,
        }
    }

    pub fn admits(&self, feature: u64, frequency: u64) -> bool {
        self.frequencies.contains(&frequency)
            && self
                .last_admitted
                .is_none_or(|last| (frequency, Reverse(feature)) >= (last.0, Reverse(last.1)))
    }

    /// `None` outside the vocabulary.
    pub fn idf(&self, feature: u64, frequency: u64) -> Option<f64> {
        self.admits(feature, frequency).then(|| libm::log(self.documents as f64 / frequency as f64))
    }

    /// The IDF of a query's feature that no document has. The filters treat it as if one document had it.
    pub fn unseen_idf(&self, feature: u64) -> Option<f64> {
        self.admits(feature, 1).then_some(self.unseen)
    }
}

/// An unseen feature weighs as much as one that a single document has.
///
/// In a name it weighs more, by the ratio that the two would have if the query were one more document. Without that,
/// a short name in a small index would match any query that contains it, though it does not in a link of two files.
/// The ratio is 1.4 for 10 documents and 1.1 for 1,000.
fn unseen_idf(settings: &Settings, documents: u64) -> f64 {
    let documents = documents.max(1) as f64;
    let rarest = libm::log(documents);
    match settings.shingle {
        Shingle::Names(_) if documents > 1.0 => {
            rarest * libm::log(documents + 1.0) / libm::log((documents + 1.0) / 2.0)
        }
        _ => rarest,
    }
}
