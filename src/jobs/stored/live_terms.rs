//! The statistics and the inverted index in memory, for a stream of rows that are each looked up and then added.
//!
//! Every added row changes the statistics, so nothing that is weighted can be kept from one row to the next. Counts can.
//! This module reads them from the index once, and then follows the documents that the index gains and loses.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::sync::{Mutex, MutexGuard, PoisonError};

use foldhash::HashMap;

use super::statistics::visit_frequencies;
use crate::compare::features::{FeatureCounts, Features, Weighting, distinct};
use crate::compare::text::Analyzer;
use crate::error::Result;
use crate::store::{Records, Snapshot};
use crate::support::budget;
use crate::support::context::Context;
use crate::support::ids::{DocId, TextId};
use crate::support::sets::IdSet;

/// A [`Term`], with its entries in `places` and `by_frequency`, and the room that those leave empty.
const BYTES_A_TERM: usize = 112;
/// What an entry of a cache takes beside its elements.
const BYTES_AN_ENTRY: usize = 80;
/// Shares are added up as integers, rounded up. This stands for the whole of a query.
const WHOLE: f64 = (1 << 30) as f64;

/// The terms of a query whose lists of texts are read.
pub(super) struct TermsToRead {
    /// Each with its part of the query's squared weights.
    pub shares: Vec<(u64, f64)>,
    /// The part of all the other terms.
    pub unread: f64,
}

/// A text that can score no higher than one that shares this part of the query's squared weights.
pub(super) struct Bounded {
    pub text: TextId,
    pub share: f64,
}

pub(super) struct LiveTerms {
    /// The state of the index that the counts are of. A snapshot would keep the writer from deleting old runs.
    document_count: u32,
    text_count: u32,
    deleted: IdSet<DocId>,
    /// The features of the row that is looked up, which count as if the index had it.
    expected: Vec<u64>,
    weighting: Weighting,
    /// Every feature that has been counted, and its place in that list.
    terms: Vec<Term>,
    places: HashMap<u64, u32>,
    most_terms: usize,
    /// The features in the order in which `vocabulary` admits them. `None` without that setting.
    by_frequency: Option<BTreeSet<(Reverse<u64>, u64)>>,
    /// Rarer features are left out of it, since `min_df` admits them in no corpus.
    least_ranked: u64,
    cache: Cache,
    cache_budget: usize,
    /// For each text, the part of a query that it shares. All are 0 between queries.
    shares: Vec<u32>,
}

struct Term {
    feature: u64,
    frequency: u64,
    log_frequency: f64,
    /// Its weight in the query that is being answered, or 0.
    query_weight: f64,
}

/// What has been read from the index so far. It is emptied when it is full.
#[derive(Default)]
struct Cache {
    /// The texts that have a feature. Some may have been deleted since.
    texts_with: HashMap<u64, Vec<TextId>>,
    /// The places of a text's terms, and how often it has each.
    terms_of: HashMap<TextId, Vec<(u32, u32)>>,
    bytes: usize,
}

impl LiveTerms {
    pub fn load(index: &Snapshot, context: &Context) -> Result<LiveTerms> {
        let mut live = LiveTerms {
            document_count: index.document_count(),
            text_count: index.text_count(),
            deleted: index.deleted().clone(),
            expected: Vec::new(),
            weighting: Weighting::new(index.settings(), index.documents_with_features()),
            terms: Vec::new(),
            places: HashMap::default(),
            most_terms: context.budget(budget::LIVE_TERMS) / BYTES_A_TERM,
            by_frequency: index.settings().vocabulary.map(|_| BTreeSet::new()),
            least_ranked: *Weighting::new(index.settings(), 0).frequencies.start(),
            cache: Cache::default(),
            cache_budget: context.budget(budget::LIVE_CACHE),
            shares: Vec::new(),
        };
        visit_frequencies(index, &[], 0..=u64::MAX, |feature, frequency| {
            live.count(&[feature], frequency as i64)
        })?;
        Ok(live)
    }

    pub fn lock(terms: &Mutex<LiveTerms>) -> MutexGuard<'_, LiveTerms> {
        terms.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Whether the features have outgrown the memory. Some then go uncounted, so it must not be asked anything else.
    pub fn is_full(&self) -> bool {
        self.terms.len() >= self.most_terms
    }

    /// Takes on the statistics that a later state of the index would have if it had this text too.
    pub fn expect(&mut self, text: &str, index: &Snapshot, analyzer: &Analyzer) -> Result<()> {
        self.follow(index, analyzer)?;
        let expected = analyzer.with_hashes(text, distinct);
        self.count(&expected, 1);
        let not_added = std::mem::replace(&mut self.expected, expected);
        self.count(&not_added, -1);

        let documents = index.documents_with_features() + u64::from(!self.expected.is_empty());
        self.weighting = Weighting::new(index.settings(), documents);
        if let (Some(by_frequency), Some(size)) = (&self.by_frequency, index.settings().vocabulary) {
            let admitted = &self.weighting.frequencies;
            let last = by_frequency.range((Reverse(*admitted.end()), 0)..).nth(size as usize - 1);
            self.weighting.last_admitted = last.map(|&(Reverse(frequency), feature)| (frequency, feature));
        }
        Ok(())
    }

    /// Counts the documents that have been added or deleted since the last time. The expected one is counted already.
    fn follow(&mut self, index: &Snapshot, analyzer: &Analyzer) -> Result<()> {
        let mut reader = index.documents();
        for document in DocId::range(self.document_count..index.document_count()) {
            let text = reader.text_id(document)?;
            let features = analyzer.with_hashes(reader.text(document)?, distinct);
            if features == self.expected {
                self.expected.clear();
            } else {
                self.count(&features, 1);
            }
            if text.0 >= self.text_count {
                self.text_count = text.0 + 1;
                self.cache.add_text(text, &features);
            }
        }
        self.document_count = index.document_count();
        if index.deleted_documents() != self.deleted.len() {
            for document in index.deleted().without(&self.deleted).iter() {
                self.count(&analyzer.with_hashes(reader.text(document)?, distinct), -1);
                self.deleted.insert(document);
            }
        }
        Ok(())
    }

    fn count(&mut self, features: &[u64], change: i64) {
        for &feature in features {
            if self.is_full() {
                return;
            }
            let place = *self.places.entry(feature).or_insert_with(|| {
                self.terms.push(Term { feature, frequency: 0, log_frequency: 0.0, query_weight: 0.0 });
                self.terms.len() as u32 - 1
            });
            let term = &mut self.terms[place as usize];
            let frequency = term.frequency.saturating_add_signed(change);
            if let Some(by_frequency) = &mut self.by_frequency {
                if term.frequency >= self.least_ranked {
                    by_frequency.remove(&(Reverse(term.frequency), feature));
                }
                by_frequency
                    .extend((frequency >= self.least_ranked).then_some((Reverse(frequency), feature)));
            }
            (term.frequency, term.log_frequency) = (frequency, (frequency as f64).ln());
        }
    }

    /// `None` for a feature outside the vocabulary.
    pub fn idf(&self, feature: u64) -> Option<f64> {
        match self.places.get(&feature).map_or(0, |&place| self.terms[place as usize].frequency) {
            0 => self.weighting.unseen_idf(feature),
            frequency => self.weighting.idf(feature, frequency),
        }
    }

    /// The live texts that may share the part `needed` of a query.
    pub fn texts_sharing(
        &mut self,
        index: &Snapshot,
        terms: &TermsToRead,
        needed: f64,
    ) -> Result<Vec<Bounded>> {
        self.shares.resize(index.text_count() as usize, 0);
        let (mut lookup, mut reached) = (index.posting_lookup(), Vec::new());
        let least = (((needed - terms.unread) * WHOLE) as u32).max(1);
        for &(feature, share) in &terms.shares {
            if !self.cache.texts_with.contains_key(&feature) {
                let texts = lookup.texts_with(feature)?;
                self.cache.make_room(2 * size_of_val(texts.as_slice()), self.cache_budget);
                self.cache.texts_with.insert(feature, texts);
            }
            let share = (share * WHOLE) as u32 + 1;
            for &text in &self.cache.texts_with[&feature] {
                let sum = &mut self.shares[text.index()];
                if (*sum < least) & (*sum + share >= least) {
                    reached.push(text);
                }
                *sum += share;
            }
        }
        reached.retain(|&text| index.is_live_text(text));
        let bounded = |text: TextId| Bounded {
            text,
            share: f64::from(self.shares[text.index()]) / WHOLE + terms.unread,
        };
        let found = reached.into_iter().map(bounded).collect();
        self.shares.fill(0);
        Ok(found)
    }

    /// Lowers each text's bound to the square of its cosine with a weighted query, up to rounding.
    pub fn tighten(
        &mut self,
        index: &Snapshot,
        analyzer: &Analyzer,
        query: &Features,
        found: &mut [Bounded],
    ) -> Result<()> {
        let (mut reader, log_documents) =
            (index.records(Records::Texts), (self.weighting.documents as f64).ln());
        self.set_query_weights(query, 1.0);
        found.sort_unstable_by_key(|it| it.text);
        for Bounded { text, share } in found {
            if !self.cache.terms_of.contains_key(text) {
                let FeatureCounts { hashes, counts } = analyzer.counts(reader.text(*text)?);
                let term = |(hash, count)| Some((*self.places.get(hash)?, count as u32));
                let terms = Vec::from_iter(hashes.iter().zip(counts).filter_map(term));
                self.cache.make_room(size_of::<(u32, u32)>() * terms.capacity(), self.cache_budget);
                self.cache.terms_of.insert(*text, terms);
            }
            let (mut product, mut squares) = (0.0, 0.0);
            for &(place, count) in &self.cache.terms_of[text] {
                let term = &self.terms[place as usize];
                if self.weighting.admits(term.feature, term.frequency) {
                    let weight = f64::from(count) * (log_documents - term.log_frequency);
                    product += weight * term.query_weight;
                    squares += weight * weight;
                }
            }
            // If all its features weigh 0, a text gets other weights, and keeps its bound.
            if squares > 0.0 {
                *share = product * product / squares + 1e-6;
            }
        }
        self.set_query_weights(query, 0.0);
        Ok(())
    }

    fn set_query_weights(&mut self, query: &Features, factor: f64) {
        for (feature, weight) in query.hashes.iter().zip(&query.weights) {
            if let Some(&place) = self.places.get(feature) {
                self.terms[place as usize].query_weight = factor * weight;
            }
        }
    }
}

impl Cache {
    fn make_room(&mut self, bytes: usize, budget: usize) {
        if self.bytes + bytes > budget {
            *self = Cache::default();
        }
        self.bytes += bytes + BYTES_AN_ENTRY;
    }

    fn add_text(&mut self, text: TextId, features: &[u64]) {
        for feature in features {
            if let Some(texts) = self.texts_with.get_mut(feature) {
                texts.push(text);
                // A list has up to twice the room that it uses.
                self.bytes += 2 * size_of::<TextId>();
            }
        }
    }
}
