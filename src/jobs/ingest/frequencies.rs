//! Changing the statistics for documents that are not being stored.

use foldhash::HashMap;
use rayon::prelude::*;

use super::inputs::{InputRow, Inputs};
use crate::compare::features::distinct;
use crate::compare::text::Analyzer;
use crate::error::Result;
use crate::store::{Frequency, Transaction, Writer};

/// Changes are handed over when there are this many.
const MOST_CHANGES: usize = 1 << 19;

#[derive(Default)]
pub(super) struct FrequencyChanges(HashMap<u64, i64>);

impl FrequencyChanges {
    pub fn add(&mut self, features: Vec<u64>, change: i64, transaction: &mut Transaction) -> Result<()> {
        features.into_iter().for_each(|feature| *self.0.entry(feature).or_default() += change);
        if self.0.len() >= MOST_CHANGES { self.hand_over(transaction) } else { Ok(()) }
    }

    pub fn hand_over(&mut self, transaction: &mut Transaction) -> Result<()> {
        let changes = self.0.drain().map(|(feature, change)| Frequency::new(feature, change));
        transaction.change_frequencies(changes.collect())
    }
}

/// Has the rows count in the statistics of a draft, without becoming its documents.
pub(crate) fn count_as_guests(inputs: &Inputs, analyzer: &Analyzer, draft: &Writer) -> Result<()> {
    let (mut transaction, mut changes) = (draft.begin(), FrequencyChanges::default());
    inputs.for_each_part("counting", |part| {
        let analyse = |row: InputRow| Ok(analyzer.with_hashes(&row.text()?, distinct));
        for features in
            Vec::from_iter(part.rows()).into_par_iter().map(analyse).collect::<Result<Vec<_>>>()?
        {
            transaction.manifest.featured += u64::from(!features.is_empty());
            changes.add(features, 1, &mut transaction)?;
        }
        Ok(())
    })?;
    changes.hand_over(&mut transaction)?;
    transaction.commit()
}
