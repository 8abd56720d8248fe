//! Making and removing an index, so that it is there whole or not at all.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

use super::contents::{
    DATABASE, DRAFT_MARK, LOCK, MARK, STAGING, holds_index, is_vacant, remove, sync, why_no_index,
};
use super::lock::Lock;
use super::mark::Mark;
use crate::error::{Error, IoContext, Result};
use crate::store::failpoint::failpoint;
use crate::support::durable::{create_folders, folder_of};

/// Makes an index in a new or empty folder, and returns its lock. `fill` makes the database in the folder that it
/// is given, and closes it.
pub(in crate::store) fn build(
    path: &Path,
    mark: &Mark,
    fill: impl FnOnce(&Path) -> Result<()>,
) -> Result<Lock> {
    if !path.exists() {
        return build_beside(path, mark, fill);
    }
    let occupied = || if holds_index(path) { Error::InUse { path: path.into() } } else { why_no_index(path) };
    // Asked before the lock, which would leave a file among strangers, and again after it.
    let lock = is_vacant(path).then(|| Lock::take(path, path)).ok_or_else(occupied)??;
    if !is_vacant(path) {
        return Err(occupied());
    }
    match build_in(path, mark, fill) {
        Ok(()) => Ok(lock),
        Err(error) => demolish(path, false).and(Err(error)),
    }
}

fn build_in(folder: &Path, mark: &Mark, fill: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
    [MARK, DATABASE, STAGING].iter().try_for_each(|name| remove(&folder.join(name)))?;
    mark.write_draft(folder)?;
    fill(folder)?;
    Mark::publish(folder)
}

/// Fills a hidden folder and renames it to `path`. The hidden folder's name is fixed, so the next attempt clears what
/// a killed one left.
fn build_beside(path: &Path, mark: &Mark, fill: impl FnOnce(&Path) -> Result<()>) -> Result<Lock> {
    let draft = hidden_twin(path)?;
    create_folders(folder_of(&draft)).and_then(|()| fs::create_dir_all(&draft)).doing("create", path)?;
    let lock = Lock::take(&draft, path)?;
    let built =
        failpoint("folder-created").and_then(|()| build_in(&draft, mark, fill)).and_then(
            |()| match fs::rename(&draft, path) {
                Err(_) if holds_index(path) => Err(Error::InUse { path: path.into() }),
                renamed => renamed.doing("create", path),
            },
        );
    if built.is_err() {
        fs::remove_dir_all(&draft).ok();
    }
    built?;
    failpoint("folder-renamed")?;
    sync(folder_of(&draft))?;
    Ok(lock)
}

fn hidden_twin(path: &Path) -> Result<PathBuf> {
    let path: PathBuf = std::path::absolute(path).doing("find", path)?.components().collect();
    let name = [".".as_ref(), path.file_name().unwrap_or_default(), ".simidx-draft".as_ref()];
    Ok(path.with_file_name(OsString::from_iter(name)))
}

/// Undoes [`build`], under its lock. At each step the folder is an index, is vacant, or is gone.
pub(in crate::store) fn demolish(path: &Path, with_folder: bool) -> Result<()> {
    // Anything else, such as the rows that were rejected, is the user's.
    let is_ours =
        |entry: fs::DirEntry| [MARK, DATABASE, STAGING, LOCK].iter().any(|it| entry.file_name() == *it);
    if with_folder && fs::read_dir(path).doing("remove", path)?.flatten().all(is_ours) {
        let twin = hidden_twin(path)?;
        fs::rename(path, &twin).doing("remove", path)?;
        return remove(&twin);
    }
    if holds_index(path) {
        fs::rename(path.join(MARK), path.join(DRAFT_MARK)).doing("remove", path)?;
        sync(path)?;
    }
    [DATABASE, STAGING, DRAFT_MARK, LOCK].iter().try_for_each(|name| remove(&path.join(name)))
}
