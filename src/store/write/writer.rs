//! The one writer of an index: its states, and the files that they need.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use super::run::RunWriter;
use crate::compare::sketch::Banding;
use crate::compare::text::Analysis;
use crate::error::{IoContext, Result};
use crate::settings::Settings;
use crate::store::failpoint::failpoint;
use crate::store::folder::{self, FORMAT_VERSION, FixedSettings, STAGING};
use crate::store::read::Snapshot;
use crate::store::rocks::{AtomicWrite, Database, SyncMarker};
use crate::store::state::{Manifest, MetaChanges, Runs};
use crate::store::tables::{FRESH, Family};
use crate::support::spill::Scratch;

/// Callers run one transaction at a time. Snapshots may be taken from any thread meanwhile.
pub(crate) struct Writer {
    store: Arc<SharedState>,
    current: Mutex<Arc<Snapshot>>,
    is_provisional: bool,
}

/// What a writer shares with the provisional writers that it starts.
struct SharedState {
    staging: PathBuf,
    sync_marker: SyncMarker,
    next_run: AtomicU64,
    /// What a new reader would have to replay, in bytes.
    log_bytes: AtomicU64,
    defers_syncs: AtomicBool,
    has_unsynced_commits: AtomicBool,
    runs_in_use: Mutex<RunsInUse>,
    database: Arc<Database>,
}

/// What decides whether a run's files may be deleted.
#[derive(Default)]
struct RunsInUse {
    /// The runs of each state. They stay for as long as any thread has it.
    states: Vec<Weak<Runs>>,
    /// The runs of commits whose write reported an error. Such a commit may still have reached the disk.
    in_doubt: Vec<Arc<Runs>>,
    /// Whether a run has been started since unused ones were last deleted.
    has_new_runs: bool,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Writer {
    /// Takes over an open database in `folder`, and disposes of the runs that its last commit does not list.
    pub(in crate::store) fn new(
        database: Database,
        folder: &Path,
        manifest: Manifest,
        log_bytes: u64,
    ) -> Result<Writer> {
        let staging = folder.with_file_name(STAGING);
        folder::remove(&staging)?;
        fs::create_dir(&staging).doing("write to the index", &database.index)?;
        let writer = Writer::assemble(database, manifest, staging, SyncMarker::open(folder));
        writer.store.log_bytes.store(log_bytes, Relaxed);
        writer.delete_unused_runs().map(|()| writer)
    }

    /// An index that has no folder. Its writer is provisional, and its commits stay in memory.
    pub fn temporary(settings: &Settings, banding: Banding, scratch: &Scratch) -> Writer {
        let fixed = FixedSettings { settings: settings.clone(), analysis: Analysis::LATEST, banding };
        let manifest = Manifest { is_temporary: true, ..Manifest::new(fixed) };
        Writer::assemble(Database::temporary(scratch), manifest, PathBuf::new(), SyncMarker::default())
    }

    fn assemble(database: Database, manifest: Manifest, staging: PathBuf, sync_marker: SyncMarker) -> Writer {
        let (database, is_provisional) = (Arc::new(database), manifest.is_temporary);
        let runs_in_use = RunsInUse {
            states: vec![Arc::downgrade(&manifest.runs.0)],
            has_new_runs: true,
            ..RunsInUse::default()
        };
        let store = SharedState {
            staging,
            sync_marker,
            next_run: manifest.next_run.into(),
            log_bytes: 0.into(),
            defers_syncs: false.into(),
            has_unsynced_commits: false.into(),
            runs_in_use: runs_in_use.into(),
            database: database.clone(),
        };
        let snapshot = Snapshot { manifest, format: FORMAT_VERSION, database, unsaved: Arc::default() };
        Writer { store: store.into(), current: Arc::new(snapshot).into(), is_provisional }
    }

    /// See [`Writer::provisional`]. The new writer writes only runs, never to the fresh tier.
    pub(super) fn new_provisional(&self) -> Writer {
        Writer { store: self.store.clone(), current: self.snapshot().into(), is_provisional: true }
    }

    pub(super) fn is_provisional(&self) -> bool {
        self.is_provisional
    }

    pub fn snapshot(&self) -> Arc<Snapshot> {
        lock(&self.current).clone()
    }

    pub(super) fn new_run(&self) -> RunWriter<'_> {
        let store = &*self.store;
        lock(&store.runs_in_use).has_new_runs = true;
        RunWriter::new(&store.database, &store.staging, store.next_run.fetch_add(1, Relaxed))
    }

    pub(super) fn batch(&self) -> AtomicWrite<'_> {
        self.store.database.batch()
    }

    /// Lets commits to the fresh tier return before the disk has them.
    pub fn defer_syncs(&self, defers: bool) {
        self.store.defers_syncs.store(defers, Relaxed);
    }

    pub fn defers_syncs(&self) -> bool {
        self.store.defers_syncs.load(Relaxed)
    }

    pub(super) fn has_commit_in_doubt(&self) -> bool {
        !lock(&self.store.runs_in_use).in_doubt.is_empty()
    }

    pub fn has_unsynced_commits(&self) -> bool {
        self.store.has_unsynced_commits.load(Relaxed)
    }

    /// Makes every commit durable.
    pub fn sync(&self) -> Result<()> {
        if self.has_unsynced_commits() {
            self.store.database.sync()?;
            self.store.has_unsynced_commits.store(false, Relaxed);
            self.store.sync_marker.advance_to(self.snapshot().manifest.commit);
        }
        Ok(())
    }

    pub(super) fn log_bytes(&self) -> u64 {
        self.store.log_bytes.load(Relaxed)
    }

    /// Makes `manifest` the current state. `batch` has its keys of the fresh tier, and `changes` those of `meta`.
    pub(super) fn publish(
        &self,
        mut manifest: Manifest,
        changes: MetaChanges,
        mut batch: AtomicWrite,
    ) -> Result<()> {
        let (store, previous) = (&*self.store, self.snapshot());
        let has_other_runs = !manifest.runs.is_unchanged_from(&previous.manifest.runs);
        if has_other_runs {
            lock(&store.runs_in_use).states.push(Arc::downgrade(&manifest.runs.0));
        }
        let unsaved = if self.is_provisional {
            assert!(batch.is_empty(), "a provisional writer leaves the fresh tier alone");
            Arc::new(changes)
        } else {
            manifest.commit = previous.manifest.commit + 1;
            manifest.next_run = store.next_run.load(Relaxed);
            manifest.fresh_bytes += if batch.is_empty() { 0 } else { batch.bytes() };
            manifest.save(&previous.manifest, changes, &mut batch);
            // The files of runs that are no longer listed get deleted, so a new list is always synced.
            self.write(batch, &manifest, has_other_runs || !self.defers_syncs())?;
            previous.unsaved.clone()
        };
        let next = Snapshot { manifest, format: FORMAT_VERSION, database: store.database.clone(), unsaved };
        *lock(&self.current) = Arc::new(next);
        Ok(())
    }

    fn write(&self, batch: AtomicWrite, manifest: &Manifest, sync: bool) -> Result<()> {
        let store = &*self.store;
        store.log_bytes.fetch_add(batch.bytes(), Relaxed);
        failpoint("committing")?;
        if let Err(error) = batch.write(sync).and_then(|()| failpoint("committed")) {
            lock(&store.runs_in_use).in_doubt.push(manifest.runs.0.clone());
            return Err(error);
        }
        store.has_unsynced_commits.store(!sync, Relaxed);
        if sync {
            lock(&store.runs_in_use).in_doubt.clear();
            store.sync_marker.advance_to(manifest.commit);
        }
        Ok(())
    }

    /// Deletes the runs that no state in use lists. Not to be called during a transaction.
    pub fn delete_unused_runs(&self) -> Result<()> {
        let needed: BTreeSet<u64> = {
            let mut runs_in_use = lock(&self.store.runs_in_use);
            let states = runs_in_use.states.len();
            runs_in_use.states.retain(|state| state.strong_count() > 0);
            if !std::mem::take(&mut runs_in_use.has_new_runs) && runs_in_use.states.len() == states {
                return Ok(());
            }
            let in_use: Vec<Arc<Runs>> = runs_in_use.states.iter().filter_map(Weak::upgrade).collect();
            in_use.iter().flat_map(|runs| runs.iter()).map(|run| run.number).collect()
        };
        let files = self.store.database.files()?;
        for family in Family::OF_RUNS {
            let present: Vec<u64> =
                files.range((family, 0)..(family, FRESH)).map(|(file, _)| file.1).collect();
            for unneeded in present.split(|run| needed.contains(run)).filter(|runs| !runs.is_empty()) {
                failpoint("sweep")?;
                self.store.database.detach(family, unneeded[0], unneeded[unneeded.len() - 1])?;
            }
        }
        Ok(())
    }

    /// Starts a new write-ahead log, without the fresh tiers that no state in use has.
    pub(super) fn empty_log(&self) -> Result<()> {
        let needed: BTreeSet<u64> = lock(&self.store.runs_in_use)
            .states
            .iter()
            .filter_map(Weak::upgrade)
            .map(|runs| runs.fresh())
            .collect();
        self.store.database.empty_log(needed)?;
        self.store.log_bytes.store(0, Relaxed);
        Ok(())
    }
}
