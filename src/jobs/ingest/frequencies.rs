//! Changing the statistics for documents that are not being stored.

use rayon::prelude::*;

use super::inputs::{InputRow, Inputs};
use crate::compare::features::distinct;
use crate::compare::text::Analyzer;
use crate::error::Result;
use crate::store::Writer;

/// Has the rows count in the statistics of a draft, without becoming its documents.
pub(crate) fn count_as_guests(inputs: &Inputs, analyzer: &Analyzer, draft: &Writer) -> Result<()> {
    let mut transaction = draft.begin();
    inputs.for_each_part("counting", |part| {
        let analyse = |row: InputRow| Ok(analyzer.with_hashes(&row.text()?, distinct));
        for features in
            Vec::from_iter(part.rows()).into_par_iter().map(analyse).collect::<Result<Vec<_>>>()?
        {
            transaction.manifest.featured += u64::from(!features.is_empty());
            transaction.count_features(&features, 1)?;
        }
        Ok(())
    })?;
    transaction.commit()
}
