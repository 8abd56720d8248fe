//! One state of an index, as the engine reads it.

use std::ops::{ControlFlow, Range};
use std::sync::{Arc, Mutex};

use super::live_terms::LiveTerms;
use super::statistics::Statistics;
use crate::compare::features::{Extractor, Features, distinct};
use crate::compare::metric::Scorer;
use crate::compare::sketch::Banding;
use crate::compare::text::Analyzer;
use crate::engine::{Corpus, Row, Search, StoredSignatures};
use crate::error::{Error, Result};
use crate::settings::Settings;
use crate::store::{Postings, Records, Snapshot};
use crate::support::budget;
use crate::support::context::Context;
use crate::support::ids::{DocId, TextId};
use crate::support::wording::percent;
use crate::table::value::Header;

#[derive(Clone)]
pub(crate) struct IndexCorpus {
    pub index: Arc<Snapshot>,
    pub analyzer: Arc<Analyzer>,
    pub context: Context,
    extractor: Arc<dyn Extractor>,
    pub(super) weights: Weights,
}

/// Where the weights of features come from.
#[derive(Clone)]
pub(super) enum Weights {
    /// The settings need no statistics.
    Equal,
    Stored(Arc<Statistics>),
    Live(Arc<Mutex<LiveTerms>>),
}

impl IndexCorpus {
    pub fn new(index: Arc<Snapshot>, analyzer: Arc<Analyzer>, context: Context) -> Result<IndexCorpus> {
        IndexCorpus::expecting("", index, analyzer, context)
    }

    /// With the statistics that the index would have if it had this text too.
    pub(super) fn expecting(
        text: &str,
        index: Arc<Snapshot>,
        analyzer: Arc<Analyzer>,
        context: Context,
    ) -> Result<IndexCorpus> {
        let mut weights = Weights::Equal;
        if index.settings().needs_statistics() {
            let (expected, budget) =
                (analyzer.with_hashes(text, distinct), context.budget(budget::STATISTICS));
            weights = Weights::Stored(Statistics::new(&index, expected, budget)?.into());
        }
        Ok(IndexCorpus::with_weights(weights, index, analyzer, context))
    }

    pub(super) fn with_weights(
        weights: Weights,
        index: Arc<Snapshot>,
        analyzer: Arc<Analyzer>,
        context: Context,
    ) -> IndexCorpus {
        IndexCorpus {
            extractor: index.settings().extractor(analyzer.clone()),
            weights,
            index,
            analyzer,
            context,
        }
    }

    /// The same state and statistics, for another job.
    pub fn with_context(&self, context: &Context) -> IndexCorpus {
        IndexCorpus { context: context.clone(), ..self.clone() }
    }

    /// For the methods that the engine gives every corpus, such as `stream`.
    pub fn as_dyn(&self) -> &dyn Corpus {
        self
    }

    pub fn settings(&self) -> &Settings {
        self.index.settings()
    }

    pub fn scorer(&self) -> &'static dyn Scorer {
        self.as_dyn().scorer()
    }

    /// `None` outside the vocabulary; 1 where statistics do not matter.
    #[inline(always)]
    pub fn idf(&self, feature: u64) -> Result<Option<f64>> {
        match &self.weights {
            Weights::Equal => Ok(Some(1.0)),
            Weights::Stored(statistics) => statistics.idf(&self.index, feature),
            Weights::Live(terms) => Ok(LiveTerms::lock(terms).idf(feature)),
        }
    }

    pub fn features(&self, text: &str) -> Result<Features> {
        self.extractor.features(text, &mut |feature| self.idf(feature))
    }

    /// Says so if the vocabulary filters leave most texts with nothing to compare. It looks at a sample.
    pub fn featureless_warning(&self) -> Result<Option<String>> {
        let sample = if self.settings().filters_vocabulary() { self.sample(1000)? } else { Vec::new() };
        let mut featureless = 0;
        self.as_dyn().stream(sample.iter().copied(), |_, features| {
            featureless += features.iter().filter(|features| features.is_empty()).count();
            Ok(())
        })?;
        Ok((2 * featureless > sample.len()).then(|| {
            format!(
                "warning: the vocabulary filters leave most documents (about {}) without features, so they match nothing; \
                 ingest more rows, or create an index with a lower `min_df` or a higher `max_df`",
                percent(featureless as f64 / sample.len() as f64)
            )
        }))
    }
}

/// Refuses a batch that the index does not have.
pub(crate) fn first_document_after(index: &Snapshot, batch: u32) -> Result<DocId> {
    match index.batch_count() {
        last if batch == Search::LAST_BATCH => index.first_document_after(last.saturating_sub(1)),
        last if batch > last => {
            Err(Error::NotFound(format!("there is no batch {batch}; `since` takes 0 to {last} here")))
        }
        _ => index.first_document_after(batch),
    }
}

impl Corpus for IndexCorpus {
    fn settings(&self) -> &Settings {
        self.index.settings()
    }

    fn context(&self) -> &Context {
        &self.context
    }

    fn banding(&self) -> Banding {
        self.index.banding()
    }

    fn document_count(&self) -> u32 {
        self.index.document_count()
    }

    fn text_count(&self) -> u32 {
        self.index.text_count()
    }

    fn live_texts(&self) -> u64 {
        self.index.live_texts()
    }

    fn is_live_text(&self, text: TextId) -> bool {
        self.index.is_live_text(text)
    }

    fn first_document_after(&self, batch: u32) -> Result<DocId> {
        first_document_after(&self.index, batch)
    }

    fn visit_copies(&self, visit: &mut dyn FnMut(TextId, DocId) -> Result<()>) -> Result<()> {
        self.index.visit_copies(
            |text, document| if self.index.is_blank(text) { Ok(()) } else { visit(text, document) },
        )
    }

    /// The texts with the least digests.
    fn sample(&self, count: usize) -> Result<Vec<TextId>> {
        let (mut texts, mut last_key) = (Vec::new(), None);
        self.index.visit_texts_by_hash(|key, text| {
            if texts.len() >= count && last_key != Some(key) {
                return ControlFlow::Break(());
            }
            texts.push(text);
            last_key = Some(key);
            ControlFlow::Continue(())
        })?;
        texts.sort_unstable();
        Ok(texts)
    }

    fn read_texts(
        &self,
        texts: &[TextId],
        visit: &mut dyn FnMut(&str) -> Result<ControlFlow<()>>,
    ) -> Result<()> {
        let mut reader = self.index.records(Records::Texts);
        for text in texts {
            if visit(reader.text(*text)?)?.is_break() {
                break;
            }
        }
        Ok(())
    }

    fn read_ahead(&self, texts: &[TextId]) {
        self.index.read_ahead(texts, &self.context);
    }

    fn headers(&self) -> Vec<&Header> {
        self.index.headers().iter().collect()
    }

    fn read_rows(
        &self,
        documents: Range<u32>,
        visit: &mut dyn FnMut(DocId, TextId, &Row) -> Result<()>,
    ) -> Result<()> {
        let mut reader = self.index.documents();
        DocId::range(documents).filter(|&document| self.index.is_live(document)).try_for_each(|document| {
            let (text, row) = (reader.text_id(document)?, reader.row(document)?);
            let (header, source) = (self.index.header(&row.origin)?, &row.origin.source);
            visit(
                document,
                text,
                &Row { header, whole: row.whole(), text: &row.text, source, line: row.line },
            )
        })
    }

    fn features(&self, text: &str) -> Result<Features> {
        IndexCorpus::features(self, text)
    }

    fn with_unsorted_features(&self, text: &str, visit: &mut dyn FnMut(&[u64], usize)) -> Result<()> {
        match self.weights {
            Weights::Equal => {
                self.analyzer.with_hashes(text, |it| visit(it, self.settings().min_features as usize))
            }
            _ => visit(&self.features(text)?.hashes, 1),
        }
        Ok(())
    }

    fn stored_signatures(&self) -> Option<&dyn StoredSignatures> {
        (self.index.banding() != Banding::NONE && self.index.sketches_are_current()).then_some(self)
    }
}

impl StoredSignatures for IndexCorpus {
    fn read(&self, texts: &[TextId], table: &mut [u8]) -> Result<()> {
        let (mut reader, size) = (self.index.records(Records::Signatures), self.index.banding().bytes());
        texts.iter().zip(table.chunks_mut(size)).try_for_each(|(text, place)| {
            reader.signature(*text).map(|signature| place.copy_from_slice(signature))
        })
    }

    fn scan_band(
        &self,
        band: u32,
        start: u64,
        visit: &mut dyn FnMut(&[u64]) -> ControlFlow<()>,
    ) -> Result<()> {
        let mut scan = self.index.scan(Postings::Buckets(band), start);
        while scan.next_chunk()?.is_some_and(|chunk| visit(chunk).is_continue()) {}
        Ok(())
    }
}
