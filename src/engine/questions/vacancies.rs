//! Which documents are still free, when each may be given to one query only?

use super::query::Query;
use crate::engine::corpus::Units;
use crate::error::Result;
use crate::support::sets::NumberSet;

/// A unit gives its documents in their order.
pub(crate) struct Vacancies {
    units: Units,
    first_recent: u32,
    taken: NumberSet,
}

impl Vacancies {
    /// For the units that this query finds.
    pub fn new(Query { corpus, strategy, .. }: &Query) -> Result<Vacancies> {
        Ok(Vacancies {
            units: Units::load(corpus, strategy, 0)?,
            first_recent: strategy.first_recent,
            taken: NumberSet::new(corpus.index.manifest.documents),
        })
    }

    /// Whether these units have several documents between them, taken or not.
    pub fn are_several(&self, units: &[u32]) -> Result<bool> {
        let mut count = 0;
        for &unit in units {
            if self.units.copies.live.contains(self.units.text(unit)?) {
                let documents = self.units.documents(unit)?;
                count += documents.len() - documents.partition_point(|&it| it < self.first_recent);
            }
        }
        Ok(count > 1)
    }

    /// Takes the earliest free document of any of these units.
    pub fn take_first(&mut self, units: &[u32]) -> Result<Option<u32>> {
        let firsts = units.iter().filter_map(|&unit| self.first_free(unit).transpose());
        let first = firsts.collect::<Result<Vec<_>>>()?.into_iter().min();
        if let Some(document) = first {
            self.taken.insert(document);
        }
        Ok(first)
    }

    fn first_free(&self, unit: u32) -> Result<Option<u32>> {
        if !self.units.copies.live.contains(self.units.text(unit)?) {
            return Ok(None);
        }
        let documents = self.units.documents(unit)?;
        let gone = documents.partition_point(|&it| it < self.first_recent || self.taken.contains(it));
        Ok(documents.get(gone).copied())
    }
}
