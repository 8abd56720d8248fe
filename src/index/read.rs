//! Asking an index.

use std::collections::VecDeque;
use std::path::Path;
use std::sync::Arc;

use super::{Access, Document, Index, Pair, Stats};
use crate::engine::{self, DocumentPair, Prefer, Search, Strategy};
use crate::error::Result;
use crate::jobs::clusters::find_clusters;
use crate::jobs::pairs::find_pairs;
use crate::jobs::stored::{IndexCorpus, Match, Query};
use crate::store::{self, Snapshot};
use crate::support::ids::DocId;
use crate::support::vectors;

impl Index {
    /// The documents that resemble a text, most similar first.
    pub fn query(&self, text: &str, search: &Search) -> Result<Vec<Match>> {
        matches(&self.corpus()?, text, None, search)
    }

    /// The other documents that resemble the one with this id, most similar first.
    pub fn query_id(&self, id: &str, search: &Search) -> Result<Vec<Match>> {
        let corpus = self.corpus()?;
        let (document, text) = corpus.index.text_of(id)?;
        matches(&corpus, &text, Some(document), search)
    }

    /// Every pair at or above the threshold: most similar first, then in the order of `a` and of `b`.
    /// The search is done when this returns; the pairs are then read in bounded memory.
    pub fn pairs(&self, search: &Search) -> Result<impl Iterator<Item = Result<Pair>> + Send + use<>> {
        let corpus = self.corpus()?;
        let mut pairs = find_pairs(&corpus, &Strategy::choose(&corpus, search)?)?;
        Ok(with_ids(corpus.index.clone(), move || pairs.next()))
    }

    /// The ids of each group of documents that pairs connect, in the order of the documents.
    pub fn clusters(
        &self,
        search: &Search,
    ) -> Result<impl Iterator<Item = Result<Vec<String>>> + Send + use<>> {
        let corpus = self.corpus()?;
        let (mut clusters, index) =
            (find_clusters(&corpus, &Strategy::choose(&corpus, search)?)?, corpus.index.clone());
        let ids = move |documents: Vec<DocId>| {
            let mut reader = index.documents();
            documents.into_iter().map(|document| Ok(reader.id(document)?.into_owned())).collect()
        };
        Ok(std::iter::from_fn(move || clusters.next().transpose().map(|cluster| ids(cluster?))))
    }

    /// The documents to drop so that no pair is left, in order. In each pair `b` is the one to drop, and `a` is the
    /// most similar of the earlier documents that are kept. The index is not changed.
    pub fn duplicates(&self, search: &Search) -> Result<impl Iterator<Item = Result<Pair>> + Send + use<>> {
        self.duplicates_preferring(search, &Prefer::First)
    }

    pub(crate) fn duplicates_preferring(
        &self,
        search: &Search,
        prefer: &Prefer,
    ) -> Result<impl Iterator<Item = Result<Pair>> + Send + use<>> {
        let corpus = self.corpus()?;
        let mut removals = engine::dedup(&corpus, &Strategy::choose(&corpus, search)?, prefer)?;
        Ok(with_ids(corpus.index.clone(), move || removals.next()))
    }

    /// The document with this id.
    pub fn document(&self, id: &str) -> Result<Option<Document>> {
        let index = self.snapshot();
        let mut reader = index.documents();
        let Some(row) = reader.find(id)?.map(|document| reader.row(document)).transpose()? else {
            return Ok(None);
        };
        let readable = |value: String| match self.settings.compares_vectors() {
            true => vectors::readable(&value).into(),
            false => value,
        };
        let columns = row.columns.iter().cloned().zip(row.values.into_iter().map(readable)).collect();
        Ok(Some(Document { text: row.text, source: row.origin.source.clone(), columns }))
    }

    /// The index's counts.
    pub fn stats(&self) -> Stats {
        let index = self.snapshot();
        Stats {
            documents: index.live_documents(),
            distinct_texts: index.live_texts(),
            batches: index.batch_count(),
            bytes: index.bytes(),
            format_version: index.format,
            analysis: index.analysis() as u32,
        }
    }

    /// Verifies every checksum, and that the tables agree with the stored texts and with each other.
    pub fn check(&self) -> Result<()> {
        let snapshot = self.snapshot();
        store::check(&snapshot, &*self.analyzer_for(&snapshot)?, &self.context)
    }

    /// Copies the current state to a new or empty folder, where it opens as an index.
    pub fn backup(&self, destination: impl AsRef<Path>) -> Result<()> {
        self.files().writes("destination", destination.as_ref()).check()?;
        // A writer's checkpoints change under its snapshots, and a reader's never do.
        let state = match *self.access {
            Access::Read { .. } => self.snapshot(),
            Access::Write { .. } if self.snapshot().is_temporary() => self.snapshot(),
            Access::Write { .. } => Snapshot::open(&self.path)?.into(),
        };
        store::backup(&state, destination.as_ref(), &self.context)
    }
}

fn matches(
    corpus: &IndexCorpus,
    text: &str,
    leave_out: Option<DocId>,
    search: &Search,
) -> Result<Vec<Match>> {
    let found = Query::new(corpus, search)?.text(text, leave_out)?.found;
    let mut reader = corpus.index.documents();
    found.iter().map(|&found| Match::new(found, &mut reader)).collect()
}

/// Names the pairs some thousands at a time, since a reader cannot be kept beside the state that it borrows.
fn with_ids(
    index: Arc<Snapshot>,
    mut next: impl FnMut() -> Result<Option<DocumentPair>>,
) -> impl Iterator<Item = Result<Pair>> {
    let mut ready = VecDeque::new();
    std::iter::from_fn(move || {
        if ready.is_empty() {
            let (mut earlier, mut later) = (index.documents(), index.documents());
            ready.extend(std::iter::from_fn(|| next().transpose()).take(4096).map(|pair| {
                let DocumentPair { documents: [a, b], score } = pair?;
                Ok(Pair { a: earlier.id(a)?.into(), b: later.id(b)?.into(), similarity: score.similarity() })
            }));
        }
        ready.pop_front()
    })
}
