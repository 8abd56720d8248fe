//! From a document's field to its features and its signature.

use std::sync::Arc;

use super::plan::Plan;
use crate::compare::features::{Extractor, Features, Weighting, distinct, has_distinct};
use crate::compare::text::Analyzer;
use crate::error::Result;
use crate::support::kernels::Kernel;

pub(super) struct Reader<'a> {
    pub plan: &'a Plan,
    weighting: Weighting,
    analyzer: Arc<Analyzer>,
    extractor: Arc<dyn Extractor>,
}

impl<'a> Reader<'a> {
    pub fn new(plan: &'a Plan) -> Result<Reader<'a>> {
        let analyzer = Arc::new(Analyzer::new(&plan.settings, plan.analysis)?);
        Ok(Reader {
            plan,
            weighting: plan.weighting(),
            extractor: plan.settings.extractor(analyzer.clone()),
            analyzer,
        })
    }

    /// All of a text's features, in the order in which a document lists their frequencies.
    pub fn terms(&self, text: &str) -> Vec<u64> {
        self.analyzer.with_hashes(text, distinct)
    }

    pub fn features(&self, document: &str) -> Result<Features> {
        let (frequencies, text) = document.split_once(';').unwrap_or_default();
        let mut frequencies = frequencies.split(',').map(|it| it.parse().unwrap_or(0));
        let mut idf = |feature| Ok(frequencies.next().and_then(|it| self.weighting.idf(feature, it)));
        self.extractor.features(text, &mut idf)
    }

    /// As [`Corpus::with_unsorted_features`](crate::engine::Corpus::with_unsorted_features).
    pub fn with_unsorted_features<T>(
        &self,
        document: &str,
        visit: impl FnOnce(&[u64], usize) -> T,
    ) -> Result<T> {
        let settings = &self.plan.settings;
        if settings.needs_statistics() {
            return Ok(visit(&self.features(document)?.hashes, 1));
        }
        let (_, text) = document.split_once(';').unwrap_or_default();
        Ok(self.analyzer.with_hashes(text, |windows| visit(windows, settings.min_features as usize)))
    }

    /// `None` for a document that can match nothing, not even its copies. Without bands, a signature is empty.
    pub fn signature(&self, document: &str) -> Result<Option<Vec<u8>>> {
        let (settings, least) = (&self.plan.settings, self.plan.min_shared.unwrap_or(1).max(1));
        let sign = |hashes: &[u64], weights: &[f64]| {
            let mut signature = Vec::new();
            self.plan.bands.inspect(|it| it.banding.sign(Kernel::chosen(), hashes, weights, &mut signature));
            signature
        };
        if !settings.needs_statistics() {
            // MinHash takes features in any order and with repeats, which saves a sort that costs more than it does.
            return self.with_unsorted_features(document, |windows, min_features| {
                has_distinct(windows, least.max(min_features)).then(|| sign(windows, &[]))
            });
        }
        let features = self.features(document)?;
        Ok((features.len() >= least).then(|| sign(&features.hashes, &features.weights)))
    }
}
