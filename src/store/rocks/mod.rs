//! RocksDB: its families and files, its errors, and its logs as a power cut can leave them.

mod cursor;
mod database;
mod errors;
mod logs;
mod options;
mod seal;
mod stand_in;

pub(super) use cursor::{Access, Cursor};
#[cfg(feature = "python")]
pub(crate) use database::MAY_RAISE_FILE_LIMIT;
pub(super) use database::{Batch, Database, Shape, StagedFile, refuse_writing_after_fork};
pub(super) use logs::Logs;
pub(super) use seal::Seal;
pub(super) use stand_in::StandIn;
