//! Counting rows in the statistics without adding them, as `link` does for its left side.

use super::inputs::{InputRow, Inputs};
use crate::compare::features::distinct;
use crate::compare::text::Analyzer;
use crate::error::Result;
use crate::store::Writer;
use crate::support::parallel;

/// Has the rows count in the statistics of a provisional writer, without becoming its documents.
pub(crate) fn count_in_statistics(inputs: &Inputs, analyzer: &Analyzer, provisional: &Writer) -> Result<()> {
    let mut transaction = provisional.begin();
    inputs.for_each_part("counting", |part| {
        let analyse = |row: InputRow| row.text().map(|text| analyzer.with_hashes(&text, distinct));
        let rows = Vec::from_iter(part.rows());
        for features in parallel::try_map(rows.len(), |at| analyse(rows[at]))? {
            transaction.count_in_statistics(&features)?;
        }
        Ok(())
    })?;
    transaction.commit()
}
