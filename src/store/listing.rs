//! A listing of an index's files. A reader that fails to open an index compares the listings from before and after: if they
//! differ, a writer got in its way and it tries again. If they are the same, the index is damaged.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

use super::folder::SettingsFile;
use super::format1;
use crate::error::Result;

#[derive(PartialEq)]
pub(super) struct FileListing {
    pub settings_file: SettingsFile,
    /// The database's folder. The last step of a migration renames it.
    pub folder: PathBuf,
    /// The name and size of each file in that folder.
    files: Vec<(OsString, Option<u64>)>,
}

impl FileListing {
    pub fn of(index: &Path) -> Result<FileListing> {
        let settings_file = SettingsFile::read(index)?;
        let folder = format1::database_folder(index, &settings_file);
        Ok(FileListing::in_folder(settings_file, folder))
    }

    fn in_folder(settings_file: SettingsFile, folder: PathBuf) -> FileListing {
        let entries = fs::read_dir(&folder).into_iter().flatten().flatten();
        let files = entries.map(|entry| (entry.file_name(), entry.metadata().ok().map(|file| file.len())));
        FileListing { settings_file, folder, files: files.collect() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::folder::{DATABASE, FORMAT_VERSION};

    #[test]
    fn a_folder_that_moved_before_it_was_listed_is_a_change() {
        let index = tempfile::tempdir().unwrap();
        let (index, settings_file) =
            (index.path(), SettingsFile { version: FORMAT_VERSION, body: Vec::new() });
        settings_file.write_unpublished(index).and_then(|()| SettingsFile::publish(index)).unwrap();
        fs::create_dir(index.join(DATABASE)).unwrap();

        let too_late = FileListing::in_folder(settings_file, index.join(format1::MIGRATED));
        let now = FileListing::of(index).unwrap();
        assert_eq!(too_late.files, now.files);
        assert!(too_late != now);
        assert!(now == FileListing::of(index).unwrap());
    }
}
