//! The names in an index's folder, and telling an index from any other folder.

use std::fs;
use std::io::ErrorKind;
use std::path::Path;

use crate::error::{Error, IoContext, Result};
use crate::support::durable::sync_folder;

/// The format version and the settings.
pub(super) const SETTINGS_FILE: &str = "SIMIDX";
/// The settings file until it is renamed into place. If a folder has only this one, the rest is an unfinished index.
pub(super) const NEW_SETTINGS_FILE: &str = "SIMIDX.draft";
pub(super) const LOCK: &str = "LOCK";
/// RocksDB's own folder.
pub(in crate::store) const DATABASE: &str = "db";
/// Runs that are still being written.
pub(in crate::store) const STAGING: &str = "staging";

pub(crate) fn holds_index(path: &Path) -> bool {
    path.join(SETTINGS_FILE).is_file()
}

/// For an argument that may name an index or files of data: whether the user meant an index. It may be a damaged or a
/// missing one.
pub(crate) fn is_meant_as_index(path: &Path) -> bool {
    let is_named_so =
        !path.exists() && path != "-" && path.extension().is_none_or(|extension| extension == "idx");
    holds_index(path) || path.join(DATABASE).join("CURRENT").exists() || is_vacant(path) || is_named_so
}

/// Whether the folder is empty, but for what a killed attempt to make an index there has left.
pub(in crate::store) fn is_vacant(path: &Path) -> bool {
    let leftovers: &[&str] = if path.join(NEW_SETTINGS_FILE).exists() {
        &[LOCK, NEW_SETTINGS_FILE, DATABASE, STAGING]
    } else {
        &[LOCK]
    };
    let is_leftover = |entry: fs::DirEntry| leftovers.iter().any(|name| entry.file_name() == *name);
    fs::read_dir(path).is_ok_and(|mut entries| entries.all(|entry| entry.is_ok_and(is_leftover)))
}

pub(super) fn why_no_index(path: &Path) -> Error {
    let reason = match (path.exists(), path.is_dir()) {
        (false, _) => "there is no such folder; check the path, or create the index with `simidx ingest`",
        (true, false) => "it is a file; name the index's folder first, as in `simidx ingest INDEX FILE`",
        _ if is_vacant(path) => "the folder is empty; create the index with `simidx ingest`",
        _ if path.join(DATABASE).join("CURRENT").exists() && path.join(STAGING).is_dir() => {
            return Error::damaged(path, format!("its file {SETTINGS_FILE} is missing"));
        }
        _ => "the folder holds other files; name an index, or a new or empty folder to create one in",
    };
    Error::NotAnIndex { path: path.into(), reason: reason.into() }
}

/// Removes a file or a folder, if it is there.
pub(in crate::store) fn remove(path: &Path) -> Result<()> {
    match if path.is_dir() { fs::remove_dir_all(path) } else { fs::remove_file(path) } {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
        Err(error) if error.kind() == ErrorKind::ReadOnlyFilesystem => {
            Err(error).doing("write to", path.parent().unwrap_or(path))
        }
        removed => removed.doing("remove", path),
    }
}

/// Makes the folder's list of names durable.
pub(in crate::store) fn sync(path: &Path) -> Result<()> {
    sync_folder(path).doing("sync", path)
}
