//! Making and removing an index, so that it is there whole or not at all.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

use super::contents::{
    DATABASE, LOCK, NEW_SETTINGS_FILE, SETTINGS_FILE, STAGING, holds_index, is_vacant, remove, sync,
    why_no_index,
};
use super::lock::Lock;
use super::settings_file::SettingsFile;
use crate::error::{Error, IoContext, Result};
use crate::store::failpoint::failpoint;
use crate::support::durable::{create_folders, folder_of};

/// Makes an index in a new or empty folder, and returns its lock. `fill` makes the database in the folder that it
/// is given, and closes it.
pub(in crate::store) fn build(
    path: &Path,
    settings_file: &SettingsFile,
    fill: impl FnOnce(&Path) -> Result<()>,
) -> Result<Lock> {
    if !path.exists() {
        return build_beside(path, settings_file, fill);
    }
    let occupied = || if holds_index(path) { Error::InUse { path: path.into() } } else { why_no_index(path) };
    // Checked before locking, so that no lock file is left in a folder of other files. Checked again after it, since
    // another writer may have created the index meanwhile.
    let lock = is_vacant(path).then(|| Lock::take(path, path)).ok_or_else(occupied)??;
    if !is_vacant(path) {
        return Err(occupied());
    }
    match build_in(path, settings_file, fill) {
        Ok(()) => Ok(lock),
        Err(error) => remove_index(path, false).and(Err(error)),
    }
}

fn build_in(
    folder: &Path,
    settings_file: &SettingsFile,
    fill: impl FnOnce(&Path) -> Result<()>,
) -> Result<()> {
    [SETTINGS_FILE, DATABASE, STAGING].iter().try_for_each(|name| remove(&folder.join(name)))?;
    settings_file.write_unpublished(folder)?;
    fill(folder)?;
    SettingsFile::publish(folder)
}

/// Fills a hidden folder and renames it to `path`. The hidden folder's name is fixed, so the next attempt clears what
/// a killed one left.
fn build_beside(
    path: &Path,
    settings_file: &SettingsFile,
    fill: impl FnOnce(&Path) -> Result<()>,
) -> Result<Lock> {
    let unfinished = hidden_sibling(path)?;
    create_folders(folder_of(&unfinished))
        .and_then(|()| fs::create_dir_all(&unfinished))
        .doing("create", path)?;
    let lock = Lock::take(&unfinished, path)?;
    let built = failpoint("folder-created")
        .and_then(|()| build_in(&unfinished, settings_file, fill))
        .and_then(|()| match fs::rename(&unfinished, path) {
            Err(_) if holds_index(path) => Err(Error::InUse { path: path.into() }),
            renamed => renamed.doing("create", path),
        });
    if built.is_err() {
        fs::remove_dir_all(&unfinished).ok();
    }
    built?;
    failpoint("folder-renamed")?;
    sync(folder_of(&unfinished))?;
    Ok(lock)
}

fn hidden_sibling(path: &Path) -> Result<PathBuf> {
    let path: PathBuf = std::path::absolute(path).doing("find", path)?.components().collect();
    let name = [".".as_ref(), path.file_name().unwrap_or_default(), ".simidx-draft".as_ref()];
    Ok(path.with_file_name(OsString::from_iter(name)))
}

/// Undoes [`build`], under its lock. At each step the folder is an index, is vacant, or is gone.
pub(in crate::store) fn remove_index(path: &Path, with_folder: bool) -> Result<()> {
    // Anything else, such as the rows that were rejected, is the user's.
    let is_ours = |entry: fs::DirEntry| {
        [SETTINGS_FILE, DATABASE, STAGING, LOCK].iter().any(|it| entry.file_name() == *it)
    };
    if with_folder && fs::read_dir(path).doing("remove", path)?.flatten().all(is_ours) {
        let hidden = hidden_sibling(path)?;
        fs::rename(path, &hidden).doing("remove", path)?;
        return remove(&hidden);
    }
    if holds_index(path) {
        fs::rename(path.join(SETTINGS_FILE), path.join(NEW_SETTINGS_FILE)).doing("remove", path)?;
        sync(path)?;
    }
    [DATABASE, STAGING, NEW_SETTINGS_FILE, LOCK].iter().try_for_each(|name| remove(&path.join(name)))
}
