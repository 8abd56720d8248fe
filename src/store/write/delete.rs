//! Deleting documents. They are only marked as deleted, and the statistics are changed to match. Their records stay on
//! the disk until compaction.

use super::transaction::Transaction;
use crate::compare::features::distinct;
use crate::compare::text::Analyzer;
use crate::error::Result;
use crate::store::failpoint::failpoint;
use crate::store::tables::Records;
use crate::support::ids::DocId;
use crate::support::sets::IdSet;

impl Transaction<'_> {
    /// Deletes those of the documents that are live, and returns how many they are.
    pub fn delete(&mut self, documents: &IdSet<DocId>, analyzer: &Analyzer) -> Result<u64> {
        let documents = documents.without(&self.manifest.deleted);
        if documents.is_empty() {
            return Ok(0);
        }
        self.manifest.deleted.edit().extend(documents.iter());
        let view = self.view();
        let (mut reader, mut lookup, mut texts) =
            (view.documents(), view.posting_lookup(), view.records(Records::Texts));
        let mut seen_texts = IdSet::default();
        for document in documents.iter() {
            let text = reader.text_id(document)?;
            if seen_texts.insert(text) && lookup.copies(text, 1)?.is_empty() {
                self.manifest.dead_texts.edit().insert(text);
            }
            self.manifest.documents_with_features -= u64::from(!view.manifest.blank_texts.contains(text));
            if view.settings().needs_statistics() {
                self.count_features(&analyzer.with_hashes(texts.text(text)?, distinct), -1)?;
            }
        }
        failpoint("retired")?;
        Ok(documents.len())
    }
}
