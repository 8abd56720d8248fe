//! The index's folder, and the files in it that are not RocksDB's.

mod contents;
mod draft;
mod flock;
mod lock;
mod mark;
mod stored_settings;

pub(super) use contents::{DATABASE, STAGING, is_vacant, remove, sync};
pub(crate) use contents::{holds_index, is_meant_as_index};
pub(super) use draft::{build, demolish};
pub(super) use lock::Lock;
pub(crate) use mark::FORMAT_VERSION;
pub(super) use mark::Mark;
pub(super) use stored_settings::Identity;
