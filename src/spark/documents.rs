//! From a document's field to its features and its signature.

use super::plan::Plan;
use crate::compare::features::{Features, Weighting, distinct};
use crate::compare::sketch::sketch;
use crate::compare::text::Analyzer;
use crate::error::Result;
use crate::support::kernels::Kernel;

pub(super) struct Reader<'a> {
    pub plan: &'a Plan,
    weighting: Weighting,
    analyzer: Analyzer,
}

impl<'a> Reader<'a> {
    pub fn new(plan: &'a Plan) -> Result<Reader<'a>> {
        Ok(Reader {
            plan,
            weighting: plan.weighting(),
            analyzer: Analyzer::new(&plan.settings, plan.analysis)?,
        })
    }

    /// All of a text's features, in the order in which a document lists their frequencies.
    pub fn terms(&self, text: &str) -> Vec<u64> {
        self.analyzer.with_hashes(text, distinct)
    }

    pub fn features(&self, document: &str) -> Result<Features> {
        let (settings, (frequencies, text)) =
            (&self.plan.settings, document.split_once(';').unwrap_or_default());
        if !settings.is_fitted() {
            return Ok(self.analyzer.with_hashes(text, |windows| Features::plain(settings, windows)));
        }
        let mut frequencies = frequencies.split(',').map(|it| it.parse().unwrap_or(0));
        let idf = |feature| Ok(frequencies.next().and_then(|it| self.weighting.idf(feature, it)));
        Features::fitted(settings, self.analyzer.counts(text), idf)
    }

    /// `None` for a document that can match nothing, not even its copies. Without bands, a signature is empty.
    pub fn signature(&self, document: &str) -> Result<Option<Vec<u8>>> {
        let (settings, least) = (&self.plan.settings, self.plan.min_shared.unwrap_or(1).max(1));
        let sign = |hashes: &[u64], weights: &[f64]| {
            let mut signature = Vec::new();
            self.plan
                .bands
                .inspect(|it| sketch(Kernel::chosen(), it.layout, hashes, weights, &mut signature));
            signature
        };
        if !settings.is_fitted() && least.max(settings.min_features as usize) == 1 {
            // MinHash takes features in any order and with repeats, which saves a sort that costs more than it does.
            let (_, text) = document.split_once(';').unwrap_or_default();
            return Ok(self
                .analyzer
                .with_hashes(text, |windows| (!windows.is_empty()).then(|| sign(windows, &[]))));
        }
        let features = self.features(document)?;
        Ok((features.len() >= least).then(|| sign(&features.hashes, &features.weights)))
    }
}
