//! The one place that says, for each [`Metric`], what is compared, how it is scored and how it is sketched.

use std::sync::Arc;

use super::features::{Extractor, FeatureSet, FilteredSet, TfIdf, UnitVector};
use super::metric::{Containment, Cosine, DenseCosine, Jaccard, Scorer};
use super::sketch::{Hyperplanes, MinHash, Sketch};
use super::text::Analyzer;
use crate::settings::{Metric, Settings};

impl Metric {
    /// A metric without a sketch is always searched by the exact method.
    fn parts(self) -> (&'static dyn Scorer, Option<&'static dyn Sketch>) {
        match self {
            Metric::Jaccard => (&Jaccard, Some(&MinHash)),
            Metric::Cosine => (&Cosine, Some(&Hyperplanes)),
            Metric::Containment => (&Containment, None),
            Metric::Vector => (&DenseCosine, Some(&Hyperplanes)),
        }
    }

    pub(crate) fn scorer(self) -> &'static dyn Scorer {
        self.parts().0
    }

    pub(super) fn sketch(self) -> Option<&'static dyn Sketch> {
        self.parts().1
    }
}

impl Settings {
    /// What makes the features of a document. `analyzer` must have been made from these settings.
    pub(crate) fn extractor(&self, analyzer: Arc<Analyzer>) -> Arc<dyn Extractor> {
        let min_features = self.min_features as usize;
        if self.compares_vectors() {
            Arc::new(UnitVector)
        } else if self.is_weighted() {
            Arc::new(TfIdf { analyzer, min_features })
        } else if self.filters_vocabulary() {
            Arc::new(FilteredSet { analyzer, min_features })
        } else {
            Arc::new(FeatureSet { analyzer, min_features })
        }
    }

    /// Whether features have TF-IDF weights.
    pub(crate) fn is_weighted(&self) -> bool {
        self.metric.scorer().needs_weights()
    }

    /// Whether a document's features or weights depend on the rest of the corpus.
    pub(crate) fn needs_statistics(&self) -> bool {
        self.is_weighted() || self.filters_vocabulary()
    }
}
