//! An open RocksDB, with the two ways to change it: atomic writes of keys, and whole sorted files that are added or removed.
//! A temporary index has only the files.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, LazyLock, OnceLock};

use rocksdb::{
    BottommostLevelCompaction, ColumnFamily, CompactOptions, DB, FlushOptions, IngestExternalFileOptions,
    LiveFile, Options, ReadOptions, SstFileWriter, WaitForCompactOptions, WriteBatch, WriteOptions,
};

use super::cursor::{Access, Cursor, Inner};
use super::errors::{explain, is_failed_link};
use super::options;
use crate::error::{Error, Result};
use crate::store::folder::Lock;
use crate::store::tables::{FRESH, Family, TableId};
use crate::store::temporary::{TemporaryFile, TemporaryStore};
use crate::support::spill::Scratch;

/// Whether opening may raise the process's limit of open files. The Python package turns it off.
pub(crate) static MAY_RAISE_FILE_LIMIT: AtomicBool = AtomicBool::new(true);

/// The process that first opened a database. Any opening starts RocksDB's background threads, once for the process.
static OWNER_OF_THREADS: OnceLock<u32> = OnceLock::new();

/// A forked child lacks its parent's threads, and RocksDB would wait for ever for them to finish a write.
pub(in crate::store) fn refuse_writing_after_fork() -> Result<()> {
    if OWNER_OF_THREADS.get().is_none_or(|&owner| owner == std::process::id()) {
        return Ok(());
    }
    Err(Error::usage(
        "this process was forked from one that had opened an index, so it can only read indexes; write from the parent, \
         or start the process with \"spawn\" in place of \"fork\"",
    ))
}

/// Which families a database has, and where each table lies in them.
#[derive(Clone, Copy)]
pub(in crate::store) struct FamilyMap {
    pub families: &'static [Family],
    pub place: fn(TableId) -> TableId,
}

impl FamilyMap {
    pub const CURRENT: FamilyMap = FamilyMap { families: &Family::ALL, place: |table| table };
}

pub(in crate::store) struct Database {
    /// `None` if there is nothing to read.
    db: Option<DB>,
    /// A temporary index has this in place of `db`.
    pub temporary: Option<TemporaryStore>,
    pub family_map: FamilyMap,
    /// The index's folder, for messages.
    pub index: Arc<Path>,
    /// The most that the Bloom filters of one run may take, in bytes.
    pub filter_budget: AtomicU64,
    has_hard_links: AtomicBool,
    /// Last, so that it is released after RocksDB is closed.
    pub lock: Option<Arc<Lock>>,
}

impl Database {
    pub fn empty(index: &Path, family_map: FamilyMap) -> Database {
        let (filter_budget, has_hard_links) = (0.into(), true.into());
        Database {
            db: None,
            temporary: None,
            family_map,
            index: index.into(),
            filter_budget,
            has_hard_links,
            lock: None,
        }
    }

    pub fn temporary(scratch: &Scratch) -> Database {
        let temporary = Some(TemporaryStore::new(scratch));
        Database { temporary, ..Database::empty(Path::new("(temporary)"), FamilyMap::CURRENT) }
    }

    /// Makes a database in `folder`, which the caller's lock covers.
    pub fn create(index: &Path, folder: &Path) -> Result<Database> {
        Database::empty(index, FamilyMap::CURRENT).opened(|mut options| {
            options.create_if_missing(true);
            options.create_missing_column_families(true);
            DB::open_cf_descriptors(&options, folder, options::for_families(&Family::ALL))
        })
    }

    pub fn open_to_write(index: &Path, folder: &Path, lock: Arc<Lock>) -> Result<Database> {
        Database { lock: Some(lock), ..Database::empty(index, FamilyMap::CURRENT) }
            .opened(|options| DB::open_cf_descriptors(&options, folder, options::for_families(&Family::ALL)))
    }

    pub fn open_to_read(index: &Path, folder: &Path, family_map: FamilyMap) -> Result<Database> {
        // The rocksdb crate creates the folder if it is missing, as it is when a migration has just renamed it. That
        // fails for a path that ends in a dot.
        let only_if_present = folder.join(".");
        Database::empty(index, family_map).opened(|options| {
            DB::open_cf_descriptors_as_secondary(
                &options,
                only_if_present.as_path(),
                folder,
                options::for_families(family_map.families),
            )
        })
    }

    fn opened(self, open: impl FnOnce(Options) -> Result<DB, rocksdb::Error>) -> Result<Database> {
        OWNER_OF_THREADS.get_or_init(std::process::id);
        if MAY_RAISE_FILE_LIMIT.load(Relaxed) {
            // If the limit cannot be raised, opening says so only when it is too low.
            rlimit::increase_nofile_limit(1 << 16).ok();
        }
        let db = self.explained(options::for_database().and_then(open))?;
        Ok(Database { db: Some(db), ..self })
    }

    fn explained<T>(&self, result: Result<T, rocksdb::Error>) -> Result<T> {
        result.map_err(|error| explain(&self.index, error))
    }

    fn family(&self, family: Family) -> Option<(&DB, &ColumnFamily)> {
        self.db.as_ref().and_then(|db| Some((db, db.cf_handle(family.name())?)))
    }

    fn writable(&self, family: Family) -> (&DB, &ColumnFamily) {
        self.family(family).expect("a writer opens every family")
    }

    pub fn cursor(&self, family: Family, access: Access) -> Cursor<'_> {
        if let Some(temporary) = &self.temporary {
            return Cursor { inner: Inner::Temporary(temporary.cursor(family).into()), index: &self.index };
        }
        let mut options = ReadOptions::default();
        options.fill_cache(access != Access::Scan);
        options.set_total_order_seek(access != Access::Bucket);
        options.set_prefix_same_as_start(access == Access::Bucket);
        let inner = self.family(family).map(|(db, family)| db.raw_iterator_cf_opt(family, options));
        Cursor { inner: inner.map_or(Inner::Empty, Inner::Rocks), index: &self.index }
    }

    /// The size of each file, by its family and its run, whether or not a commit lists that run.
    pub fn files(&self) -> Result<BTreeMap<(Family, u64), u64>> {
        if let Some(temporary) = &self.temporary {
            return Ok(temporary.files());
        }
        Ok(self.live_files()?.into_iter().map(|(place, file)| (place, file.size as u64)).collect())
    }

    /// Where each file is. A temporary index has none.
    pub fn paths(&self) -> Result<BTreeMap<(Family, u64), PathBuf>> {
        let Some(db) = &self.db else { return Ok(BTreeMap::new()) };
        let path = |file: LiveFile| db.path().join(file.name.trim_start_matches('/'));
        Ok(self.live_files()?.into_iter().map(|(place, file)| (place, path(file))).collect())
    }

    fn live_files(&self) -> Result<BTreeMap<(Family, u64), LiveFile>> {
        let files = self.explained(self.db.as_ref().map_or(Ok(Vec::new()), DB::live_files))?;
        let place = |file: &LiveFile| {
            let family = Family::OF_RUNS.into_iter().find(|it| it.name() == file.column_family_name)?;
            Some((family, u64::from_be_bytes(*file.start_key.as_ref()?.first_chunk()?)))
        };
        Ok(files.into_iter().filter_map(|file| Some((place(&file)?, file))).collect())
    }

    pub fn batch(&self) -> AtomicWrite<'_> {
        let families = self.db.is_some().then(|| Family::ALL.map(|family| self.writable(family).1));
        AtomicWrite { database: self, families, keys: WriteBatch::default() }
    }

    /// Makes durable all that has been written to the log.
    pub fn sync(&self) -> Result<()> {
        self.explained(self.writable(Family::Meta).0.flush_wal(true))
    }

    /// Deletes the keys of the old fresh tiers, except for the `needed` ones, which are in rising order. Then it moves
    /// the remaining keys from the log to files, so that no reader has to replay them.
    pub fn empty_log(&self, needed: impl IntoIterator<Item = u64>) -> Result<()> {
        let (db, mut batch, mut next) = (self.writable(Family::Meta).0, self.batch(), FRESH);
        let families = Family::ALL.map(|family| batch.family(family));
        for tier in needed {
            for family in families.into_iter().filter(|_| next < tier) {
                batch.keys.delete_range_cf(family, next.to_be_bytes(), tier.to_be_bytes());
            }
            next = tier + 1;
        }
        self.explained(db.write_without_wal(batch.keys))?;
        self.explained(db.flush_cfs_opt(&families, &FlushOptions::default()))?;

        // The deletions are now in new files, which every seek would look into.
        let mut thorough = CompactOptions::default();
        thorough.set_bottommost_level_compaction(BottommostLevelCompaction::ForceOptimized);
        for family in Family::OF_RUNS.map(|family| families[family as usize]) {
            db.compact_range_cf_opt(family, Some(FRESH.to_be_bytes()), None::<&[u8]>, &thorough);
        }
        self.explained(db.wait_for_compact(&WaitForCompactOptions::default()))
    }

    /// Starts a file for [`Database::attach`].
    pub fn stage(&self, family: Family, path: PathBuf) -> Result<StagedFile<'_>> {
        static OPTIONS: LazyLock<Options> = LazyLock::new(options::for_files);
        if let Some(temporary) = &self.temporary {
            return Ok(StagedFile::Temporary(temporary.stage(family)));
        }
        let file = SortedFile { database: self, family, path, writer: SstFileWriter::create(&OPTIONS) };
        self.explained(file.writer.open(&file.path)).map(|()| StagedFile::Rocks(file))
    }

    /// Syncs a file and takes it over, durably. It overlaps no other, so it goes to the last level. Returns its size.
    pub fn attach(&self, file: StagedFile) -> Result<u64> {
        let mut file = match file {
            StagedFile::Rocks(file) => file,
            StagedFile::Temporary(file) => return file.attach(),
        };
        self.explained(file.writer.finish())?;
        let (db, family) = self.writable(file.family);
        let ingest = |by_link: bool| {
            let mut options = IngestExternalFileOptions::default();
            options.set_move_files(by_link);
            db.ingest_external_file_cf_opts(family, &options, vec![&file.path])
        };
        let ingested = match ingest(self.has_hard_links.load(Relaxed)) {
            Err(error) if is_failed_link(&error) => {
                self.has_hard_links.store(false, Relaxed);
                ingest(false)
            }
            ingested => ingested,
        };
        self.explained(ingested).map(|()| file.writer.file_size())
    }

    /// Deletes a family's files of the runs from `first` to `last`.
    pub fn detach(&self, family: Family, first: u64, last: u64) -> Result<()> {
        if let Some(temporary) = &self.temporary {
            temporary.forget(family, first, last);
            return Ok(());
        }
        let (db, family) = self.writable(family);
        self.explained(db.delete_file_in_range_cf(family, first.to_be_bytes(), (last + 1).to_be_bytes()))
    }
}

/// Keys of any families, which are written together or not at all.
pub(in crate::store) struct AtomicWrite<'a> {
    database: &'a Database,
    /// `None` in a temporary index, whose batches stay empty.
    families: Option<[&'a ColumnFamily; Family::ALL.len()]>,
    keys: WriteBatch,
}

impl<'a> AtomicWrite<'a> {
    fn family(&self, family: Family) -> &'a ColumnFamily {
        self.families.expect("a temporary index has no fresh tier")[family as usize]
    }

    pub fn put(&mut self, family: Family, key: impl AsRef<[u8]>, value: &[u8]) {
        self.keys.put_cf(self.family(family), key, value);
    }

    pub fn delete(&mut self, family: Family, key: &[u8]) {
        self.keys.delete_cf(self.family(family), key);
    }

    pub fn is_empty(&self) -> bool {
        self.keys.is_empty()
    }

    pub fn bytes(&self) -> u64 {
        self.keys.size_in_bytes() as u64
    }

    /// When this returns, the keys survive the end of the process. With `sync`, they survive a power cut too.
    pub fn write(self, sync: bool) -> Result<()> {
        let mut options = WriteOptions::default();
        options.set_sync(sync);
        self.database.explained(self.database.writable(Family::Meta).0.write_opt(self.keys, &options))
    }
}

/// A sorted file that is being written.
pub(in crate::store) enum StagedFile<'a> {
    Rocks(SortedFile<'a>),
    Temporary(TemporaryFile<'a>),
}

pub(in crate::store) struct SortedFile<'a> {
    database: &'a Database,
    family: Family,
    path: PathBuf,
    writer: SstFileWriter<'static>,
}

impl StagedFile<'_> {
    pub fn put(&mut self, key: impl AsRef<[u8]>, value: &[u8]) -> Result<()> {
        match self {
            StagedFile::Rocks(file) => file.database.explained(file.writer.put(key, value)),
            StagedFile::Temporary(file) => file.put(key.as_ref(), value),
        }
    }
}

impl Drop for SortedFile<'_> {
    fn drop(&mut self) {
        // Whatever is left here, the next writer removes.
        std::fs::remove_file(&self.path).ok();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_reader_does_not_make_a_folder_that_has_gone() {
        let index = tempfile::tempdir().unwrap();
        let folder = index.path().join("moved");
        assert!(Database::open_to_read(index.path(), &folder, FamilyMap::CURRENT).is_err());
        assert!(!folder.exists());
    }
}
