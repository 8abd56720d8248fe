//! Counting rows in the statistics without adding them, as `link` does for its left side.

use rayon::prelude::*;

use super::inputs::{InputRow, Inputs};
use crate::compare::features::distinct;
use crate::compare::text::Analyzer;
use crate::error::Result;
use crate::store::Writer;

/// Has the rows count in the statistics of a provisional writer, without becoming its documents.
pub(crate) fn count_in_statistics(inputs: &Inputs, analyzer: &Analyzer, provisional: &Writer) -> Result<()> {
    let mut transaction = provisional.begin();
    inputs.for_each_part("counting", |part| {
        let analyse = |row: InputRow| Ok(analyzer.with_hashes(&row.text()?, distinct));
        for features in
            Vec::from_iter(part.rows()).into_par_iter().map(analyse).collect::<Result<Vec<_>>>()?
        {
            transaction.count_in_statistics(&features)?;
        }
        Ok(())
    })?;
    transaction.commit()
}
