//! The index's folder, and the files in it that are not RocksDB's.

mod contents;
mod create;
mod flock;
mod lock;
mod settings_file;
mod stored_settings;

pub(super) use contents::{DATABASE, STAGING, is_vacant, remove, sync};
pub(crate) use contents::{holds_index, is_meant_as_index};
pub(super) use create::{build, remove_index};
pub(super) use lock::Lock;
pub(crate) use settings_file::FORMAT_VERSION;
pub(super) use settings_file::SettingsFile;
pub(super) use stored_settings::FixedSettings;
