//! From a document's field to its features and its signature.

use super::plan::Plan;
use crate::compare::features::{Features, Weighting, distinct};
use crate::compare::sketch::{Layout, sketch};
use crate::compare::text::{Analyzer, Workspace};
use crate::error::Result;
use crate::support::kernels::Kernel;

pub(super) struct Reader<'a> {
    plan: &'a Plan,
    weighting: Weighting,
    analyzer: Analyzer,
    workspace: Workspace,
}

impl<'a> Reader<'a> {
    pub fn new(plan: &'a Plan) -> Result<Reader<'a>> {
        let analyzer = Analyzer::new(&plan.settings, plan.analysis)?;
        Ok(Reader { plan, weighting: plan.weighting(), analyzer, workspace: Workspace::default() })
    }

    /// All of a text's features, in the order in which a document lists their frequencies.
    pub fn terms(&mut self, text: &str) -> Vec<u64> {
        distinct(self.analyzer.hashes(text, &mut self.workspace))
    }

    pub fn features(&mut self, document: &str) -> Features {
        let (frequencies, text) = document.split_once(';').unwrap_or_default();
        let settings = &self.plan.settings;
        if !settings.is_fitted() {
            return Features::plain(settings, self.analyzer.hashes(text, &mut self.workspace));
        }
        let mut frequencies = frequencies.split(',').map(|it| it.parse().unwrap_or(0));
        let idf = |feature| Ok(frequencies.next().and_then(|it| self.weighting.idf(feature, it)));
        Features::fitted(settings, self.analyzer.counts(text), idf).unwrap_or_default()
    }

    /// `None` for a document that can match nothing, not even its copies. Without bands, a signature is empty.
    pub fn signature(&mut self, document: &str) -> Option<Vec<u8>> {
        let (settings, layout) = (&self.plan.settings, self.plan.bands.map(|bands| bands.layout));
        let least = self.plan.bar().min_shared.max(1);
        let sign =
            |hashes: &[u64], weights: &[f64]| layout.map_or(Vec::new(), |it| sign(it, hashes, weights));
        if !settings.is_fitted() && least.max(settings.min_features as usize) == 1 {
            // MinHash takes repeats in any order, and sorting costs more than it does.
            let windows = self.analyzer.hashes(document.split_once(';')?.1, &mut self.workspace);
            return (!windows.is_empty()).then(|| sign(windows, &[]));
        }
        let features = self.features(document);
        (features.len() >= least).then(|| sign(&features.hashes, &features.weights))
    }
}

pub(super) fn sign(layout: Layout, hashes: &[u64], weights: &[f64]) -> Vec<u8> {
    let mut signature = Vec::new();
    sketch(Kernel::chosen(), layout, hashes, weights, &mut signature);
    signature
}
