//! Finds each row's vector, in a column or in a `.npy` file, and checks it as the row is read. A row with a bad vector is
//! then malformed like any other, so every job stops at it or sets it aside in the same way.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use super::batch::{FieldBuffer, RowBatch};
use super::npy::NpyFile;
use crate::error::{Error, Result};
use crate::support::vectors::{check_length, parse, readable};
use crate::table::value::{Path, is_missing_word};

/// Where the vectors of a job's rows are.
#[derive(Clone, Debug)]
pub(crate) struct VectorSource {
    pub place: VectorPlace,
    /// That of every vector: the index's, or else that of the first to be read.
    pub length: Arc<OnceLock<usize>>,
}

#[derive(Clone, Debug)]
pub(crate) enum VectorPlace {
    /// The name may go on with a path into a nested value.
    Column(String),
    File(PathBuf),
}

impl VectorPlace {
    pub fn named(name: &str) -> VectorPlace {
        match name.to_ascii_lowercase().ends_with(".npy") {
            true => VectorPlace::File(name.into()),
            false => VectorPlace::Column(name.into()),
        }
    }
}

/// The field that holds a row's vector. One from a `.npy` file follows the row's columns, and has no name.
#[derive(Clone, Debug)]
pub(crate) struct VectorField {
    pub position: usize,
    pub path: Path,
}

impl VectorField {
    /// `None` if the row has no vector.
    pub fn read<'a>(&self, batch: &'a RowBatch, row: usize) -> Option<&'a str> {
        self.within(batch.field(row, self.position))
    }

    fn within<'a>(&self, field: &'a str) -> Option<&'a str> {
        let value = if self.path.is_empty() { field } else { *self.path.follow(field).first()? };
        let is_missing = matches!(value.trim(), "" | "null" | "None") || is_missing_word(value.as_bytes());
        (!is_missing).then_some(value)
    }
}

/// The rows of a `.npy` file that belong to one source.
#[derive(Clone, Debug)]
pub(super) struct NpyRows {
    pub file: Arc<NpyFile>,
    pub rows: Range<u64>,
}

/// The vectors of one pass over a source.
pub(super) struct VectorReader {
    pub field: VectorField,
    pub length: Arc<OnceLock<usize>>,
    /// Those that are left.
    pub npy: Option<NpyRows>,
}

impl VectorReader {
    /// Appends the vector of the row whose fields start at `first`, if it is in a file of its own, and checks it. Returns
    /// what is wrong with it.
    pub fn complete_row(&mut self, buffer: &mut FieldBuffer, first: usize) -> Result<Option<String>> {
        let mut place = None;
        if let Some(NpyRows { file, rows }) = &mut self.npy {
            let changed = || {
                Error::input(file.name(), None, "the rows have changed since they were counted; try again")
            };
            let row = rows.next().ok_or_else(changed)?;
            buffer.push(file.packed(row)?.as_bytes());
            place = Some((file.name(), row + 1));
        }
        let field = simdutf8::basic::from_utf8(buffer.get(first + self.field.position)).unwrap_or_default();
        let check = |vector: Vec<f64>| check_length(vector.len(), *self.length.get_or_init(|| vector.len()));
        let problem = self.field.within(field).and_then(|vector| parse(vector).and_then(check).err());
        Ok(problem.map(|problem| match place {
            Some((file, row)) => format!("in row {row} of {file}, {problem}"),
            None => problem,
        }))
    }

    /// A malformed row has its vector in the file too.
    pub fn skip_row(&mut self) {
        self.npy.as_mut().map(|npy| npy.rows.next());
    }
}

/// A row with a bad vector as a line of CSV, for the file of rejects.
pub(super) fn as_line(buffer: &FieldBuffer, first: usize) -> Vec<u8> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    let fields = buffer.tail(first).map(|field| readable(&String::from_utf8_lossy(field)).into_owned());
    writer.write_record(fields).ok();
    writer.into_inner().unwrap_or_default()
}
