//! Arrays and sorts of any size, within `memory`. What does not fit goes to unnamed temporary files, which the
//! system reclaims however the process ends.

mod array;
mod sort_key;
mod sorter;
mod spool;

use std::fs::File;
use std::path::PathBuf;

pub(crate) use array::Array;
pub(crate) use sort_key::sort_key;
pub(crate) use sorter::{Sorted, Sorter};
pub(crate) use spool::Spool;

use crate::error::{IoContext, Result};

/// Where temporary files go: the first of these folders that can be written to.
#[derive(Clone, Debug)]
pub(crate) struct Scratch {
    preferred: Option<PathBuf>,
}

impl Scratch {
    /// Prefers `folder` to the system's temporary folder, which is often small or held in memory.
    pub fn new(folder: Option<PathBuf>) -> Scratch {
        Scratch { preferred: folder }
    }

    pub fn file(&self) -> Result<File> {
        match self.preferred.as_ref().and_then(|folder| tempfile::tempfile_in(folder).ok()) {
            Some(file) => Ok(file),
            None => tempfile::tempfile().doing("create a temporary file in", std::env::temp_dir()),
        }
    }
}
