//! Chooses how a block of rows is looked up.

use std::ops::ControlFlow;
use std::sync::OnceLock;

use super::counting::{add_products, count_shared, dot_products, shared_counts};
use super::matches::{Hit, LookupRow};
use super::pass::Pass;
use super::prefixes::{IndexedCorpus, probe_rows};
use super::vectors::search_vectors;
use crate::engine::candidates::{DotProducts, Rarity};
use crate::engine::corpus::{Corpus, Groups};
use crate::engine::plan::Strategy;
use crate::error::Result;
use crate::support::budget;
use crate::support::ids::DocId;
use crate::support::spill::Sorted;

/// The corpus's size is estimated from this many texts.
const SAMPLE: usize = 100;

pub(crate) struct BulkLookup<'a> {
    corpus: &'a dyn Corpus,
    strategy: &'a Strategy,
    pub groups: Groups,
    /// Measured when a method first needs it.
    rarity: OnceLock<Rarity>,
    indexed: Option<IndexedCorpus>,
}

impl<'a> BulkLookup<'a> {
    pub fn new(corpus: &'a dyn Corpus, strategy: &'a Strategy) -> Result<BulkLookup<'a>> {
        let groups = strategy.groups(corpus, DocId(0))?;
        Ok(BulkLookup { corpus, strategy, groups, rarity: OnceLock::new(), indexed: None })
    }

    /// Whether the corpus seems to fit in memory, and to have less text than `bytes` of rows.
    pub fn is_worth_indexing(corpus: &dyn Corpus, strategy: &Strategy, bytes: u64) -> Result<bool> {
        if corpus.settings().compares_vectors() || DotProducts::suit(corpus, strategy)? {
            return Ok(false);
        }
        let (sample, mut text_bytes, mut features) = (corpus.sample(SAMPLE)?, 0, 0);
        corpus.read_texts(&sample, &mut |text| {
            (text_bytes, features) = (text_bytes + text.len(), features + 4 + corpus.features(text)?.len());
            Ok(ControlFlow::Continue(()))
        })?;
        let scale = corpus.live_texts() as f64 / sample.len().max(1) as f64;
        let fits = scale * (features * IndexedCorpus::BYTES_A_FEATURE) as f64
            <= corpus.context().budget(budget::EXACT_INDEX) as f64;
        Ok(fits && scale * text_bytes as f64 <= bytes as f64)
    }

    /// Puts the corpus in a prefix index, unless it turns out not to fit.
    pub fn with_index(self) -> Result<BulkLookup<'a>> {
        Ok(BulkLookup { indexed: IndexedCorpus::new(&self.pass(&[]), self.rarity()?)?, ..self })
    }

    /// If it has none, each call of [`BulkLookup::find`] reads the whole corpus.
    pub fn has_index(&self) -> bool {
        self.indexed.is_some()
    }

    /// The matches of the rows, which are numbered from 0. Under `top`, most of those that cannot be among a row's best
    /// are left out.
    pub fn find(&self, rows: &[LookupRow]) -> Result<Sorted<Hit>> {
        let (pass, mut hits) = (&self.pass(rows), self.corpus.context().sorter(budget::RESULT_SORT));
        let accept = &mut |found: Vec<Hit>| found.into_iter().try_for_each(|hit| hits.push(hit));
        if let Some(indexed) = &self.indexed {
            indexed.probe(pass, accept)?;
        } else if self.corpus.settings().compares_vectors() {
            search_vectors(pass, accept)?;
        } else if let Some(products) = dot_products(pass)? {
            add_products(pass, &products, accept)?;
        } else if let Some(counts) = shared_counts(pass)? {
            count_shared(pass, &counts, accept)?;
        } else {
            probe_rows(pass, self.rarity()?, accept)?;
        }
        hits.finish()
    }

    fn pass<'p>(&'p self, rows: &'p [LookupRow]) -> Pass<'p> {
        Pass::new(self.corpus, self.strategy, &self.groups, rows)
    }

    fn rarity(&self) -> Result<&Rarity> {
        match self.rarity.get() {
            Some(rarity) => Ok(rarity),
            None => Rarity::measure(self.corpus).map(|measured| self.rarity.get_or_init(|| measured)),
        }
    }
}
