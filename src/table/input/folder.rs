//! The shards in a folder, as Spark, DuckDB and data sets lay them out.
//!
//! Such a writer may leave a column, a Hive *partition*, out of its files, and names a folder for each value instead:
//! `day=2024-01-31/part-0.parquet`. Such a column is added to each row of those files again.

use std::path::{Path, PathBuf};

use arrow_schema::{DataType, Field};
use walkdir::{DirEntry, WalkDir};

use crate::error::{IoContext, Result};
use crate::table::value::{days_since_1970, spell};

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

/// Names that start with a dot or an underscore are a writer's own, but for a partition such as `_day=1`.
fn may_hold_rows(entry: &DirEntry) -> bool {
    let name = entry.file_name().to_string_lossy().to_lowercase();
    let is_hidden = name.starts_with(['.', '~']) || (name.starts_with('_') && !name.contains('='));
    let is_prose = ["readme", "license", "licence"].contains(&name.split('.').next().unwrap_or_default());
    let is_an_index = entry.file_type().is_dir() && entry.path().join("SIMIDX").exists();
    !(is_hidden || is_prose || is_an_index || name.ends_with(".crc"))
}

/// What Hive, Spark, PyArrow, Polars and DuckDB call the folder of the rows that have no value.
const NULLS: [&str; 2] = ["__HIVE_DEFAULT_PARTITION__", "NULL"];

/// A column that has the same value in all the rows of a file.
#[derive(Clone, Debug)]
pub(super) struct Partition {
    pub field: Field,
    /// The bytes of its value, as an Arrow array of that field would have them.
    pub value: Option<Vec<u8>>,
}

/// The partitions of each file, from the names of the folders between `folder` and it.
///
/// A column is one of integers or of dates if all its values are spelt exactly as those are, so `007` stays text.
pub(super) fn partitions_of(folder: &Path, files: &[impl AsRef<Path>]) -> Vec<Vec<Partition>> {
    let named = Vec::from_iter(files.iter().map(|file| names_and_values(folder, file.as_ref())));
    let mut fields = foldhash::HashMap::<&str, Field>::default();
    for (name, _) in named.iter().flatten() {
        fields.entry(name).or_insert_with(|| {
            let all = named.iter().flatten().filter(|(other, _)| other == name);
            let values = all.filter_map(|(_, value)| value.as_deref());
            let holds_all = |field: &Field| values.clone().all(|value| parse(field, value).is_some());
            let field = |kind| Field::new(name, kind, true);
            [DataType::Int64, DataType::Date32]
                .map(field)
                .into_iter()
                .find(holds_all)
                .unwrap_or(field(DataType::Utf8))
        });
    }
    let partition = |(name, value): &(String, Option<String>)| {
        let field = fields[name.as_str()].clone();
        Partition { value: value.as_ref().and_then(|value| parse(&field, value)), field }
    };
    named.iter().map(|of_file| of_file.iter().map(partition).collect()).collect()
}

fn names_and_values(folder: &Path, file: &Path) -> Vec<(String, Option<String>)> {
    let between = file.strip_prefix(folder).ok().and_then(Path::parent).into_iter().flatten();
    let split = |name: &std::ffi::OsStr| {
        let (column, value) = name.to_str()?.split_once('=').filter(|(column, _)| !column.is_empty())?;
        Some((unescape(column), (!NULLS.contains(&value)).then(|| unescape(value))))
    };
    between.filter_map(split).collect()
}

/// `None` unless the value would be spelt as this text again.
fn parse(field: &Field, text: &str) -> Option<Vec<u8>> {
    let value = match field.data_type() {
        DataType::Int64 => text.parse::<i64>().ok()?.to_le_bytes().to_vec(),
        DataType::Date32 => i32::try_from(days_since_1970(text)?).ok()?.to_le_bytes().to_vec(),
        _ => text.into(),
    };
    (spell(field, &value).0 == text).then_some(value)
}

/// Writers put `%2F` for a slash, as in a URL.
fn unescape(name: &str) -> String {
    let mut pieces = name.split('%');
    let mut bytes = Vec::from(pieces.next().unwrap_or_default());
    for piece in pieces {
        match piece.get(..2).and_then(|digits| hex::decode(digits).ok()) {
            Some(byte) => bytes.extend(byte.into_iter().chain(piece[2..].bytes())),
            None => bytes.extend("%".bytes().chain(piece.bytes())),
        }
    }
    String::from_utf8(bytes).unwrap_or_else(|_| name.into())
}
