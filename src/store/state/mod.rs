//! One committed state of an index, and how the column family `meta` holds it.
//!
//! The state is kept in RocksDB, as many small keys, so that a commit is one write of the keys that changed. Neither a commit
//! nor opening an index then gets slower as batches pile up.

mod bloom;
mod checkpoint;
mod columns;
mod copy_on_write;
mod keys;
mod manifest;
mod receipt;
mod runs;
mod saving;

pub(super) use bloom::BloomFilter;
pub(crate) use checkpoint::{Checkpoint, CutRow};
pub(crate) use columns::{ColumnChoice, Join, Origin};
pub(super) use keys::{MetaChanges, Section, decode, encode};
pub(super) use manifest::Manifest;
pub(crate) use manifest::Replacement;
pub(crate) use receipt::Receipt;
pub(super) use runs::{RecordRun, Run, Runs, SketchRun};
