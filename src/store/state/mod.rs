//! One committed state of an index, and how the family `meta` holds it.

mod checkpoint;
mod columns;
mod keys;
mod manifest;
mod runs;
mod saving;
mod shared;
mod sieve;

pub(crate) use checkpoint::{Checkpoint, CutRow};
pub(crate) use columns::{ColumnChoice, Join, Origin};
pub(super) use keys::{Changes, Section, decode, encode};
pub(crate) use manifest::{Manifest, Replacement};
pub(crate) use runs::{Fit, RecordRun};
pub(super) use runs::{Run, Runs};
pub(super) use sieve::Sieve;
