//! The file `SIMIDX`. It makes a folder an index, and tells its format and settings before RocksDB is opened.

use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::path::Path;

use super::contents::{NEW_SETTINGS_FILE, SETTINGS_FILE, sync, why_no_index};
use crate::error::{Error, IoContext, Result};
use crate::store::failpoint::failpoint;

/// The version of the on-disk format that this release writes.
pub(crate) const FORMAT_VERSION: u32 = 2;

const MAGIC: &[u8; 8] = b"simidx\r\n";

#[derive(PartialEq)]
pub(in crate::store) struct SettingsFile {
    pub version: u32,
    /// What it holds depends on the version.
    pub body: Vec<u8>,
}

impl SettingsFile {
    pub fn read(index: &Path) -> Result<SettingsFile> {
        let path = index.join(SETTINGS_FILE);
        let bytes = match fs::read(&path) {
            Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
                return Err(why_no_index(index));
            }
            bytes => bytes.doing("read", &path)?,
        };
        let (version, rest) = bytes
            .strip_prefix(MAGIC)
            .and_then(<[u8]>::split_first_chunk)
            .ok_or_else(|| SettingsFile::damaged(index, "does not start as it should"))?;
        let version = u32::from_le_bytes(*version);
        if version > FORMAT_VERSION {
            return Err(Error::NewerFormat { path: index.into(), found: version, supported: FORMAT_VERSION });
        }
        let (body, checksum) =
            rest.split_last_chunk::<32>().ok_or_else(|| SettingsFile::damaged(index, "is cut short"))?;
        if blake3::hash(&bytes[..bytes.len() - checksum.len()]) != *checksum {
            return Err(SettingsFile::damaged(index, "fails its checksum"));
        }
        Ok(SettingsFile { version, body: body.into() })
    }

    pub fn damaged(index: &Path, problem: &str) -> Error {
        Error::damaged(index, format!("its file {SETTINGS_FILE} {problem}"))
    }

    /// Writes and syncs the file under a temporary name.
    pub fn write_unpublished(&self, index: &Path) -> Result<()> {
        let unfinished = index.join(NEW_SETTINGS_FILE);
        let mut bytes = [&MAGIC[..], &self.version.to_le_bytes(), &self.body].concat();
        bytes.extend(*blake3::hash(&bytes).as_bytes());
        let mut file = File::create(&unfinished).doing("create", &unfinished)?;
        failpoint("mark-created")?;
        file.write_all(&bytes).and_then(|()| file.sync_all()).doing("write", &unfinished)
    }

    /// Syncs the folder, and then renames the file from its temporary name.
    pub fn publish(index: &Path) -> Result<()> {
        sync(index)?;
        failpoint("mark-written")?;
        fs::rename(index.join(NEW_SETTINGS_FILE), index.join(SETTINGS_FILE))
            .doing("write", index.join(SETTINGS_FILE))?;
        failpoint("mark-renamed")?;
        sync(index)
    }
}
