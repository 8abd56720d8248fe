//! An index that a stream of rows is added to, as each of those rows is looked up in it.

use std::sync::{Arc, Mutex};

use super::corpus::{IndexCorpus, Weights};
use super::live_terms::LiveTerms;
use crate::compare::text::Analyzer;
use crate::error::Result;
use crate::store::Snapshot;
use crate::support::context::Context;

/// If the terms outgrow their memory, they are loaded again after this many rows. Those of the rows that were not added
/// are gone by then.
const ROWS_UNTIL_RETRY: u64 = 1000;

pub(crate) struct GrowingIndex<'a> {
    analyzer: &'a Arc<Analyzer>,
    context: &'a Context,
    /// Without them, each row reads the statistics from the index.
    terms: Option<Arc<Mutex<LiveTerms>>>,
    rows_until_load: u64,
}

impl<'a> GrowingIndex<'a> {
    pub fn new(analyzer: &'a Arc<Analyzer>, context: &'a Context) -> GrowingIndex<'a> {
        // A single row is answered sooner without loading all the terms.
        GrowingIndex { analyzer, context, terms: None, rows_until_load: 1 }
    }

    /// The latest state of the index, with the statistics that it would have if it had this text too. The corpus of the
    /// text before must not be used any more.
    pub fn expecting(&mut self, text: &str, index: Arc<Snapshot>) -> Result<IndexCorpus> {
        if self.terms.is_none() && index.settings().needs_statistics() {
            match self.rows_until_load {
                0 => self.terms = Some(Arc::new(LiveTerms::load(&index, self.context)?.into())),
                _ => self.rows_until_load -= 1,
            }
        }
        let (analyzer, context) = (self.analyzer.clone(), self.context.clone());
        if let Some(terms) = self.terms.clone() {
            LiveTerms::lock(&terms).expect(text, &index, &analyzer)?;
            if !LiveTerms::lock(&terms).is_full() {
                return Ok(IndexCorpus::with_weights(Weights::Live(terms), index, analyzer, context));
            }
            (self.terms, self.rows_until_load) = (None, ROWS_UNTIL_RETRY);
        }
        IndexCorpus::expecting(text, index, analyzer, context)
    }
}
