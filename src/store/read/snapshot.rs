//! A committed state that stays readable whatever the writer does next.
//!
//! It needs no snapshot of RocksDB's. Its runs never change, and are kept while it lives. In the fresh tier numbers only grow,
//! so it ignores the keys that are past its own counts of documents and texts.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use crate::error::{Error, Result};
use crate::store::rocks::{Access, Cursor, Database};
use crate::store::state::{Manifest, MetaChanges, Run};
use crate::store::tables::{Prefix, TableId};

#[derive(Clone)]
pub(crate) struct Snapshot {
    pub(in crate::store) manifest: Manifest,
    /// The version of the format on the disk.
    pub format: u32,
    pub(in crate::store) database: Arc<Database>,
    /// Keys of `meta` that the database lacks, because this state is not committed or is of format 1.
    pub(in crate::store) unsaved: Arc<MetaChanges>,
}

/// Where to read one table of one run, or of the fresh tier.
pub(super) struct TablePart {
    pub table: TableId,
    pub prefix: Prefix,
}

impl Snapshot {
    /// The index's folder.
    pub fn path(&self) -> &Path {
        &self.database.index
    }

    /// Where malformed rows are saved unless another place is named.
    pub fn default_rejects(&self) -> Option<PathBuf> {
        (!self.manifest.is_temporary).then(|| self.path().join("rejects.csv"))
    }

    pub fn damaged(&self, problem: impl Into<String>) -> Error {
        Error::damaged(self.path(), problem)
    }

    /// Limits the Bloom filters that lookups fill to about so many bytes, in this state and in the writer's later ones.
    pub fn set_lookup_memory(&self, bytes: usize) {
        // Runs fall steeply in size, so together they need less than twice what the largest does.
        self.database.filter_budget.store(bytes as u64 / 2, Relaxed);
    }

    /// `None` if the run has no file that could hold the table.
    pub(super) fn in_run(&self, run: &Run, table: TableId) -> Option<TablePart> {
        let table = (self.database.family_map.place)(table);
        run.has_file_in(table.family).then(|| TablePart { table, prefix: table.prefix(run.number) })
    }

    /// `None` if the fresh tier is empty.
    pub(super) fn in_fresh_tier(&self, table: TableId) -> Option<TablePart> {
        (self.manifest.fresh_bytes > 0)
            .then(|| TablePart { table, prefix: table.prefix(self.manifest.runs.fresh()) })
    }

    pub(super) fn cursor(&self, place: &TablePart, access: Access) -> Cursor<'_> {
        self.database.cursor(place.table.family, access)
    }

    /// Visits the rest of each key of one table of a run, and its value.
    pub(in crate::store) fn read_table(
        &self,
        run: &Run,
        table: TableId,
        visit: impl FnMut(&[u8], &[u8]) -> Result<()>,
    ) -> Result<()> {
        let Some(place) = self.in_run(run, table) else { return Ok(()) };
        self.cursor(&place, Access::Scan).for_each(&place.prefix, visit)
    }

    /// Reads every byte of a run, which verifies its checksums.
    pub(in crate::store) fn verify(&self, run: &Run) -> Result<()> {
        self.database.family_map.families.iter().try_for_each(|&family| {
            self.database.cursor(family, Access::Scan).for_each(&run.number.to_be_bytes(), |_, _| Ok(()))
        })
    }
}
