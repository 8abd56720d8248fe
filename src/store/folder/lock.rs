//! The writer's lock, which the system releases however the process ends.
//!
//! It takes two kinds of lock. A record lock on a file holds across the hosts of a network file system, but not between
//! the threads of a process, which also loses it on closing any descriptor of that file. A `flock` on the folder has
//! neither weakness, but may not reach other hosts. So the folder is locked first, and only its holder opens the file.

use std::fs::{self, File};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use rustix::fs::{FlockOperation, fcntl_lock};
use rustix::io::Errno;

use super::contents::LOCK;
use super::flock::FolderLock;
use crate::error::{Error, IoContext, Result};

pub(in crate::store) struct Lock {
    /// First, so that they are closed while the folder is still locked.
    files: Vec<File>,
    _folder: FolderLock,
}

impl Lock {
    /// Locks `folder`, which is `index` or is to become it.
    pub fn take(folder: &Path, index: &Path) -> Result<Lock> {
        let Some(folder_lock) = FolderLock::try_take(folder).doing("open", folder)? else {
            return Err(Error::InUse { path: index.into() });
        };
        let mut lock = Lock { files: Vec::new(), _folder: folder_lock };
        lock.extend_to(folder, index).map(|()| lock)
    }

    /// Also locks the file `LOCK` in another folder. RocksDB's is the one that a writer of format 1 holds.
    pub fn extend_to(&mut self, folder: &Path, index: &Path) -> Result<()> {
        let path = folder.join(LOCK);
        let file =
            File::options().write(true).create(true).truncate(false).open(&path).doing("lock", &path)?;
        match fcntl_lock(&file, FlockOperation::NonBlockingLockExclusive) {
            // A holder that removes an index removes this file too, and a lock on a file without a name holds nothing.
            Ok(()) if is_named(&file, &path) => self.files.push(file),
            Ok(()) | Err(Errno::AGAIN | Errno::ACCESS) => return Err(Error::InUse { path: index.into() }),
            Err(error) => return Err(cannot_lock(error)).doing("lock", &path),
        }
        Ok(())
    }
}

fn is_named(file: &File, path: &Path) -> bool {
    let identity = |metadata: io::Result<fs::Metadata>| metadata.ok().map(|it| (it.dev(), it.ino()));
    identity(file.metadata()) == identity(fs::metadata(path))
}

fn cannot_lock(error: Errno) -> io::Error {
    let remedy = "keep the index on a file system that has locks, or mount this one with them";
    io::Error::other(format!("{}; {remedy}", io::Error::from(error)))
}
