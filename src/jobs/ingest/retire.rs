//! Deleting documents: tombstones now, with the statistics to match. Compaction removes the bytes.

use roaring::RoaringBitmap;

use super::frequencies::FrequencyChanges;
use crate::compare::features::distinct;
use crate::compare::text::Analyzer;
use crate::error::Result;
use crate::store::{Records, Transaction, failpoint};

/// Deletes those of the documents that are live, and returns how many they are.
pub(crate) fn retire(
    transaction: &mut Transaction,
    analyzer: &Analyzer,
    mut documents: RoaringBitmap,
) -> Result<u64> {
    documents -= &*transaction.manifest.deleted;
    if documents.is_empty() {
        return Ok(0);
    }
    *transaction.manifest.deleted.edit() |= &documents;
    let view = transaction.view();
    let (mut reader, mut finder, mut texts) = (view.documents(), view.finder(), view.records(Records::Texts));
    let (mut touched, mut changes) = (RoaringBitmap::new(), FrequencyChanges::default());
    for document in &documents {
        let text = reader.text_number(document)?;
        if touched.insert(text) && finder.copies(text, 1)?.is_empty() {
            transaction.manifest.dead_texts.edit().insert(text);
        }
        transaction.manifest.featured -= u64::from(!view.manifest.blank_texts.contains(text));
        if view.manifest.settings.is_fitted() {
            changes.add(analyzer.with_hashes(texts.text(text)?, distinct), -1, transaction)?;
        }
    }
    changes.hand_over(transaction)?;
    failpoint("retired")?;
    Ok(documents.len())
}
