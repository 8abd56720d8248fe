//! Pairs of records with the outcomes of their comparison, kept so that every round of learning can score them anew.

use rayon::prelude::*;

use super::aspects::Outcome;
use super::model::Model;
use super::table::{Record, Table};
use crate::error::Result;
use crate::support::context::Context;

pub(super) struct Comparisons {
    /// Each with its lower record first, in order. A record that is paired with itself stands for its copies.
    pub pairs: Vec<(Record, Record)>,
    /// Those of each pair in turn.
    outcomes: Vec<Outcome>,
    aspects: usize,
}

impl Comparisons {
    pub fn new(table: &Table, pairs: Vec<(Record, Record)>, context: &Context) -> Result<Comparisons> {
        const PAIRS_AT_ONCE: usize = 1 << 12;
        let aspects = table.aspects.len();
        let mut outcomes = vec![Outcome::MISSING; pairs.len() * aspects];
        let batches = pairs.par_chunks(PAIRS_AT_ONCE).zip(outcomes.par_chunks_mut(PAIRS_AT_ONCE * aspects));
        batches.try_for_each(|(pairs, outcomes)| {
            for (&(a, b), outcomes) in pairs.iter().zip(outcomes.chunks_mut(aspects)) {
                table.compare(a, b, outcomes);
            }
            context.advance(pairs.len() as u64)
        })?;
        Ok(Comparisons { pairs, outcomes, aspects })
    }

    pub fn outcomes(&self, pair: usize) -> &[Outcome] {
        &self.outcomes[pair * self.aspects..][..self.aspects]
    }

    pub fn find(&self, a: Record, b: Record) -> Option<usize> {
        self.pairs.binary_search(&(a.min(b), a.max(b))).ok()
    }

    pub fn scores(&self, model: &Model) -> Vec<f32> {
        self.outcomes.par_chunks(self.aspects).map(|outcomes| model.score(outcomes)).collect()
    }

    /// The pairs of the records that are to be kept.
    pub fn among(&self, is_kept: &[bool]) -> Comparisons {
        let mut kept = Comparisons { pairs: Vec::new(), outcomes: Vec::new(), aspects: self.aspects };
        for (place, &(a, b)) in self.pairs.iter().enumerate() {
            if is_kept[a as usize] && is_kept[b as usize] {
                kept.pairs.push((a, b));
                kept.outcomes.extend(self.outcomes(place));
            }
        }
        kept
    }
}
