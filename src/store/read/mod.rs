//! Reading one committed state. Each table lies partly in runs and partly in the fresh tier, and is read as one.

mod facts;
mod history;
mod lookup;
mod postings;
mod records;
mod rows;
mod snapshot;
mod undo;

pub(super) use postings::PAGE_BYTES;
pub(crate) use rows::{DocumentReader, Field, StoredRow, encode_row};
pub(crate) use snapshot::Snapshot;
pub(crate) use undo::Undo;
