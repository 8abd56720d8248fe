//! The file `SYNCED`, which has the number of a commit that is known to be on the disk.
//!
//! A log that damage has cut short looks just like one that a power cut has, and reported rows could then vanish unnoticed.
//! This file tells the two apart. It is written after the commit's sync, so no power cut can lose the commit that it names.
//! It needs no sync of its own, because an older number, or none, is true as well.

use std::fs::{self, File};
use std::os::unix::fs::FileExt;
use std::path::Path;

use crate::support::kernels::random;

const NAME: &str = "SYNCED";

#[derive(Default)]
pub(in crate::store) struct SyncMarker(Option<File>);

impl SyncMarker {
    /// The commit's number, or 0 if the file is missing or torn.
    pub fn read(folder: &Path) -> u64 {
        match fs::read(folder.join(NAME)).unwrap_or_default().as_chunks().0 {
            &[commit, check] if random(u64::from_le_bytes(commit), 0).to_le_bytes() == check => {
                u64::from_le_bytes(commit)
            }
            _ => 0,
        }
    }

    pub fn open(folder: &Path) -> SyncMarker {
        SyncMarker(File::options().write(true).create(true).truncate(false).open(folder.join(NAME)).ok())
    }

    /// An error is ignored, because the commit is safe without this.
    pub fn advance_to(&self, commit: u64) {
        if let Some(file) = &self.0 {
            file.write_all_at([commit, random(commit, 0)].map(u64::to_le_bytes).as_flattened(), 0).ok();
        }
    }
}
