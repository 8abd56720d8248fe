//! What a job is given to read: some files, or a table in the calling program.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::dialect::Dialect;
use super::in_memory::ArrowTable;
use super::source::Source;
use crate::error::Result;
use crate::support::spill::Scratch;

#[derive(Clone)]
pub(crate) enum Data {
    /// Files and folders. `-` is standard input.
    Files(Vec<PathBuf>),
    #[cfg_attr(not(feature = "python"), expect(dead_code))]
    Table(Arc<dyn ArrowTable>),
}

impl Data {
    pub fn files(paths: &[impl AsRef<Path>]) -> Data {
        Data::Files(paths.iter().map(|path| path.as_ref().into()).collect())
    }

    pub fn paths(&self) -> &[PathBuf] {
        match self {
            Data::Files(paths) => paths,
            Data::Table(_) => &[],
        }
    }

    /// If it is one file or pipe, and no folder.
    pub fn only_file(&self) -> Option<&Path> {
        self.paths().first().filter(|path| self.paths().len() == 1 && !path.is_dir()).map(PathBuf::as_path)
    }

    pub fn open(self, dialect: &Dialect, scratch: &Scratch) -> Result<Vec<Source>> {
        match self {
            Data::Files(paths) => Source::open_all(&paths, dialect, scratch),
            Data::Table(table) => Ok(vec![Source::of_table(table)]),
        }
    }
}
