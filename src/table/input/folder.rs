//! The shards in a folder, as Spark, DuckDB and data sets lay them out.

use std::path::{Path, PathBuf};

use walkdir::{DirEntry, WalkDir};

use crate::error::{IoContext, Result};

/// Its files at any depth, in the order of their names.
pub(crate) fn shards(folder: &Path) -> Result<Vec<PathBuf>> {
    let entries = WalkDir::new(folder).min_depth(1).follow_links(true).sort_by_file_name().into_iter();
    let mut files = Vec::new();
    for entry in entries.filter_entry(may_hold_rows) {
        let entry = entry.map_err(std::io::Error::from).doing("read", folder)?;
        files.extend(entry.file_type().is_file().then(|| entry.into_path()));
    }
    Ok(files)
}

/// Writers leave a partition's column out of its files, and a user may expect it back.
pub(super) fn note_on_partitions(folder: &Path, shard: &Path) -> Option<String> {
    let folders = shard.strip_prefix(folder).ok()?.parent()?;
    let partition = folders.iter().map(|name| name.to_string_lossy()).find(|name| name.contains('='))?;
    Some(format!(
        "rows have only the columns in their files, and gain none from a folder such as {partition:?}"
    ))
}

/// Names that start with a dot or an underscore are a writer's own, but for a partition such as `_day=1`.
fn may_hold_rows(entry: &DirEntry) -> bool {
    let name = entry.file_name().to_string_lossy().to_lowercase();
    let is_hidden = name.starts_with(['.', '~']) || (name.starts_with('_') && !name.contains('='));
    let is_prose = ["readme", "license", "licence"].contains(&name.split('.').next().unwrap_or_default());
    let is_an_index = entry.file_type().is_dir() && entry.path().join("SIMIDX").exists();
    !(is_hidden || is_prose || is_an_index || name.ends_with(".crc"))
}
