//! The warning about documents that containment cannot find in a longer row.

use crate::compare::text::Analyzer;
use crate::error::Result;
use crate::jobs::short_items::ShortItems;
use crate::settings::{Metric, Shingle};
use crate::store::Snapshot;

/// A document with fewer words than a window has one feature, its whole text, which no longer text has.
/// It reads every document, so it is for a job on many rows.
pub(crate) fn warn_of_short_documents(index: &Snapshot, analyzer: &Analyzer) -> Result<Option<String>> {
    let (Metric::Containment, Shingle::Words(window @ 2..)) =
        (index.settings().metric, index.settings().shingle)
    else {
        return Ok(None);
    };
    let (mut items, mut reader) = (ShortItems::new(window as usize), index.documents());
    for document in index.live_document_ids(0.into()) {
        let (text, mut words) = (reader.text(document)?, window as usize);
        if analyzer.with_hashes(text, <[u64]>::len) <= 1 {
            words = 0;
            analyzer.for_each_feature(text, |_, spelling| words = spelling.split(' ').count());
        }
        items.add(&reader.id(document)?, words);
    }
    let warning = items.describe(|words| format!("a new index with `shingle: words:{words}`"));
    Ok(warning.map(|warning| format!("in the index, {warning}")))
}
