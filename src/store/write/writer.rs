//! The one writer of an index: its states, and the files that they need.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use super::run::RunWriter;
use crate::compare::sketch::Layout;
use crate::compare::text::Analysis;
use crate::error::{IoContext, Result};
use crate::settings::Settings;
use crate::store::failpoint::failpoint;
use crate::store::folder::{self, FORMAT_VERSION, Identity, STAGING};
use crate::store::read::Snapshot;
use crate::store::rocks::{Batch, Database, Seal};
use crate::store::state::{Changes, Manifest, Runs};
use crate::store::tables::{FRESH, Family};
use crate::support::spill::Scratch;

/// Callers run one transaction at a time. Snapshots may be taken from any thread meanwhile.
pub(crate) struct Writer {
    store: Arc<Store>,
    current: Mutex<Arc<Snapshot>>,
    is_draft: bool,
}

/// What a writer shares with its drafts.
struct Store {
    staging: PathBuf,
    seal: Seal,
    next_run: AtomicU64,
    /// What a new reader would have to replay, in bytes.
    log_weight: AtomicU64,
    defers_syncs: AtomicBool,
    has_unsynced_commits: AtomicBool,
    claims: Mutex<Claims>,
    database: Arc<Database>,
}

/// The reasons to keep a run.
#[derive(Default)]
struct Claims {
    /// The runs of each state. They stay for as long as any thread has it.
    states: Vec<Weak<Runs>>,
    /// Those of commits that failed at a point where they may yet count.
    in_doubt: Vec<Arc<Runs>>,
    /// Whether a run has been started since the last sweep.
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
        log_weight: u64,
    ) -> Result<Writer> {
        let staging = folder.with_file_name(STAGING);
        folder::remove(&staging)?;
        fs::create_dir(&staging).doing("write to the index", &database.index)?;
        let writer = Writer::assemble(database, manifest, staging, Seal::open(folder));
        writer.store.log_weight.store(log_weight, Relaxed);
        writer.sweep().map(|()| writer)
    }

    /// An index that has no folder. Its writer is a draft that nobody adopts.
    pub fn temporary(settings: &Settings, layout: Layout, scratch: &Scratch) -> Writer {
        let identity = Identity { settings: settings.clone(), analysis: Analysis::LATEST, layout };
        let manifest = Manifest { is_temporary: true, ..Manifest::new(identity) };
        Writer::assemble(Database::temporary(scratch), manifest, PathBuf::new(), Seal::default())
    }

    fn assemble(database: Database, manifest: Manifest, staging: PathBuf, seal: Seal) -> Writer {
        let (database, is_draft) = (Arc::new(database), manifest.is_temporary);
        let claims = Claims {
            states: vec![Arc::downgrade(&manifest.runs.0)],
            has_new_runs: true,
            ..Claims::default()
        };
        let store = Store {
            staging,
            seal,
            next_run: manifest.next_run.into(),
            log_weight: 0.into(),
            defers_syncs: false.into(),
            has_unsynced_commits: false.into(),
            claims: claims.into(),
            database: database.clone(),
        };
        let snapshot = Snapshot { manifest, format: FORMAT_VERSION, database, unsaved: Arc::default() };
        Writer { store: store.into(), current: Arc::new(snapshot).into(), is_draft }
    }

    /// A writer whose commits only it can see, and which leaves the fresh tier alone. They count, all at once, if it
    /// is adopted. This writer must commit nothing else meanwhile.
    pub(super) fn fork(&self) -> Writer {
        Writer { store: self.store.clone(), current: self.snapshot().into(), is_draft: true }
    }

    pub(super) fn is_draft(&self) -> bool {
        self.is_draft
    }

    pub fn snapshot(&self) -> Arc<Snapshot> {
        lock(&self.current).clone()
    }

    pub fn new_run(&self) -> RunWriter<'_> {
        let store = &*self.store;
        lock(&store.claims).has_new_runs = true;
        RunWriter::new(&store.database, &store.staging, store.next_run.fetch_add(1, Relaxed))
    }

    pub(super) fn batch(&self) -> Batch<'_> {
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
        !lock(&self.store.claims).in_doubt.is_empty()
    }

    pub fn has_unsynced_commits(&self) -> bool {
        self.store.has_unsynced_commits.load(Relaxed)
    }

    /// Makes every commit durable.
    pub fn sync(&self) -> Result<()> {
        if self.has_unsynced_commits() {
            self.store.database.sync()?;
            self.store.has_unsynced_commits.store(false, Relaxed);
            self.store.seal.advance_to(self.snapshot().manifest.commit);
        }
        Ok(())
    }

    pub(super) fn log_weight(&self) -> u64 {
        self.store.log_weight.load(Relaxed)
    }

    /// Makes `manifest` the current state. `batch` has its fresh keys, and `changes` its history.
    pub(super) fn publish(&self, mut manifest: Manifest, changes: Changes, mut batch: Batch) -> Result<()> {
        let (store, previous) = (&*self.store, self.snapshot());
        let has_other_runs = !manifest.runs.is(&previous.manifest.runs);
        if has_other_runs {
            lock(&store.claims).states.push(Arc::downgrade(&manifest.runs.0));
        }
        let unsaved = if self.is_draft {
            assert!(batch.is_empty(), "a draft leaves the fresh tier alone");
            Arc::new(changes)
        } else {
            manifest.commit = previous.manifest.commit + 1;
            manifest.next_run = store.next_run.load(Relaxed);
            manifest.fresh_bytes += if batch.is_empty() { 0 } else { batch.bytes() };
            manifest.save(&previous.manifest, changes, &mut batch);
            // Files are deleted on the strength of a new list of runs, so that is never deferred.
            self.write(batch, &manifest, has_other_runs || !self.defers_syncs())?;
            previous.unsaved.clone()
        };
        let next = Snapshot { manifest, format: FORMAT_VERSION, database: store.database.clone(), unsaved };
        *lock(&self.current) = Arc::new(next);
        Ok(())
    }

    fn write(&self, batch: Batch, manifest: &Manifest, sync: bool) -> Result<()> {
        let store = &*self.store;
        store.log_weight.fetch_add(batch.bytes(), Relaxed);
        failpoint("committing")?;
        if let Err(error) = batch.write(sync).and_then(|()| failpoint("committed")) {
            lock(&store.claims).in_doubt.push(manifest.runs.0.clone());
            return Err(error);
        }
        store.has_unsynced_commits.store(!sync, Relaxed);
        if sync {
            lock(&store.claims).in_doubt.clear();
            store.seal.advance_to(manifest.commit);
        }
        Ok(())
    }

    /// Deletes the runs that no state in use lists. Not to be called during a transaction.
    pub fn sweep(&self) -> Result<()> {
        let needed: BTreeSet<u64> = {
            let mut claims = lock(&self.store.claims);
            let states = claims.states.len();
            claims.states.retain(|state| state.strong_count() > 0);
            if !std::mem::take(&mut claims.has_new_runs) && claims.states.len() == states {
                return Ok(());
            }
            let in_use: Vec<Arc<Runs>> = claims.states.iter().filter_map(Weak::upgrade).collect();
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
        let needed: BTreeSet<u64> = lock(&self.store.claims)
            .states
            .iter()
            .filter_map(Weak::upgrade)
            .map(|runs| runs.fresh())
            .collect();
        self.store.database.empty_log(needed)?;
        self.store.log_weight.store(0, Relaxed);
        Ok(())
    }
}
