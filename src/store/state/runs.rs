//! The runs that belong to a state. The fields, in this order, are the format.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Serialize};

use super::bloom::BloomFilter;
use crate::store::tables::{FRESH, Family, Postings, Records};

/// A sorted file in each family that has some of its tables. All its keys start with `number`.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(in crate::store) struct Run {
    pub number: u64,
    /// The size of each file, in the order of [`Family::OF_RUNS`]; 0 where there is none.
    pub sizes: [u64; Family::OF_RUNS.len()],
    /// The most entries in any of its tables that can have a Bloom filter.
    pub keys: u64,
    #[serde(skip)]
    pub filters: Arc<OnceLock<Vec<OnceLock<BloomFilter>>>>,
}

/// A run with the records of these documents and texts.
#[derive(Clone, Serialize, Deserialize)]
pub(in crate::store) struct RecordRun {
    pub run: Run,
    pub documents: Range<u32>,
    pub texts: Range<u32>,
}

/// Where statistics matter, signatures and buckets lie in a run of their own, which a refit replaces.
#[derive(Clone, Serialize, Deserialize)]
pub(in crate::store) struct SketchRun {
    pub run: Run,
    /// How many documents had been added, and deleted, when it was made. It is current while both are unchanged.
    pub documents: u32,
    pub deleted: u64,
}

#[derive(Clone, Default)]
pub(in crate::store) struct Runs {
    /// In the order of their documents. Any later documents are in the fresh tier.
    pub records: Vec<RecordRun>,
    /// Oldest first, which is the order of their numbers.
    pub postings: Vec<Run>,
    pub sketch_run: Option<SketchRun>,
    /// The commit with which the fresh tier began.
    pub fresh_since: u64,
}

impl Run {
    pub fn bytes(&self) -> u64 {
        self.sizes.iter().sum()
    }

    pub fn has_file_in(&self, family: Family) -> bool {
        self.sizes[family as usize] > 0
    }

    /// A table's place among the run's Bloom filters. Only tables whose keys are hashes, and are often absent, have one.
    pub fn filter_number(table: Postings) -> Option<usize> {
        match table {
            Postings::ById => Some(0),
            Postings::ByDigest => Some(1),
            Postings::Buckets(band) => Some(2 + band as usize),
            Postings::Copies | Postings::Terms | Postings::Frequencies => None,
        }
    }

    /// `None` if the table has none, or if the filters of all the run's tables would take more than `budget` bytes.
    pub fn filter(&self, table: Postings, bands: u32, budget: u64) -> Option<&BloomFilter> {
        let tables = 2 + u64::from(bands);
        let number = Run::filter_number(table)?;
        if self.keys == 0 || tables * BloomFilter::bytes_for(self.keys) > budget {
            return None;
        }
        let filters = self.filters.get_or_init(|| (0..tables).map(|_| OnceLock::new()).collect());
        Some(filters.get(number)?.get_or_init(|| BloomFilter::new(self.keys)))
    }
}

impl RecordRun {
    pub fn numbers(&self, table: Records) -> Range<u32> {
        if table.is_by_document() { self.documents.clone() } else { self.texts.clone() }
    }
}

impl Runs {
    pub fn iter(&self) -> impl Iterator<Item = &Run> {
        let records = self.records.iter().map(|records| &records.run);
        records.chain(&self.postings).chain(self.sketch_run.as_ref().map(|sketches| &sketches.run))
    }

    /// What stands for a run's number in the keys of the fresh tier.
    pub fn fresh(&self) -> u64 {
        FRESH | self.fresh_since
    }

    /// The number of a table's first record that is in no run.
    pub fn first_fresh(&self, table: Records) -> u32 {
        self.records.last().map_or(0, |last| last.numbers(table).end)
    }
}
