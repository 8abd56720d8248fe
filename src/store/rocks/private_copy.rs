//! A private copy of a database at one moment, for a reader to open in place of the real folder. It has copies of the sound
//! part of the logs, and links to the other files.
//!
//! A reader needs one after a power cut, because it may not repair the logs itself. It also needs one beside a writer that
//! changes the files faster than RocksDB can open them.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::os::fd::AsRawFd;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use super::logs::{Logs, names_ending};

/// It can be dropped as soon as RocksDB is open.
pub(in crate::store) struct PrivateCopy {
    folder: TempDir,
    _files: Vec<File>,
}

impl PrivateCopy {
    /// `None` if the writer has changed the files since the logs were read.
    pub fn new(logs: &Logs) -> io::Result<Option<PrivateCopy>> {
        let mut files = Vec::new();
        for name in names_ending(logs.folder(), ".sst")? {
            match File::open(logs.folder().join(&name)) {
                Err(error) if error.kind() == ErrorKind::NotFound => {}
                file => files.push((name, file?)),
            }
        }
        if !logs.are_current() {
            return Ok(None);
        }
        let folder = tempfile::Builder::new().prefix("simidx-").tempdir()?;
        for (name, file) in &files {
            // A link to the descriptor still leads to the file when the writer has deleted it.
            let descriptor = PathBuf::from(format!("/dev/fd/{}", file.as_raw_fd()));
            let target =
                if descriptor.exists() { descriptor } else { std::path::absolute(logs.folder().join(name))? };
            symlink(target, folder.path().join(name))?;
        }
        for log in std::iter::once(&logs.manifest).chain(&logs.write_ahead) {
            fs::write(folder.path().join(&log.name), log.sound_bytes())?;
        }
        fs::write(folder.path().join("CURRENT"), format!("{}\n", logs.manifest.name))?;
        Ok(Some(PrivateCopy { folder, _files: files.into_iter().map(|(_, file)| file).collect() }))
    }

    pub fn path(&self) -> &Path {
        self.folder.path()
    }
}
