//! RocksDB: its families and files, its errors, and its logs as a power cut can leave them.

mod cursor;
mod database;
mod errors;
mod logs;
mod options;
mod private_copy;
mod sync_marker;

pub(super) use cursor::{Access, Cursor};
#[cfg(feature = "python")]
pub(crate) use database::MAY_RAISE_FILE_LIMIT;
pub(super) use database::{AtomicWrite, Database, FamilyMap, StagedFile, refuse_writing_after_fork};
pub(super) use logs::Logs;
pub(super) use private_copy::PrivateCopy;
pub(super) use sync_marker::SyncMarker;
