//! The API: one type, [`Index`], whose methods check what they are given and call a job.

pub(crate) mod arguments;
mod files;
mod filter;
#[cfg(feature = "python")]
pub(crate) mod hosted;
mod link;
mod read;
mod records;
mod results;
mod trim;
mod vectors;
mod write;
mod writing_out;

use std::fmt;
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub(crate) use files::FileUses;
pub use records::Records;
#[cfg(feature = "python")]
pub(crate) use records::SideInputs;
pub use results::{Document, Pair, Stats};
pub use writing_out::Subject;

pub(crate) use crate::store::{FORMAT_VERSION, describe, holds_index, is_meant_as_index};
pub(crate) use crate::support::context::timings;
pub(crate) use crate::table::input::Data;

use crate::compare::sketch::plan_for_index;
use crate::compare::text::{Analysis, Analyzer};
use crate::engine::{Search, Strategy};
use crate::error::Result;
use crate::jobs::stored::IndexCorpus;
use crate::settings::{Settings, SettingsChanges};
use crate::store::{Snapshot, Writer};
use crate::support::budget;
use crate::support::context::Context;
use crate::support::progress::{JobControl, Meter, Progress};
use crate::support::spill::Scratch;

/// A near-duplicate index. See the [crate's documentation](crate) for examples.
///
/// Every write is durable when it returns, unless [syncs are deferred](Index::set_deferred_sync), and a crash
/// at any moment leaves a valid index.
pub struct Index {
    path: Arc<Path>,
    settings: Arc<Settings>,
    /// For the state that was first opened, which has this version of the analysis.
    analyzer: Arc<Analyzer>,
    analysis: Analysis,
    context: Context,
    /// The last state that was searched, with the statistics that it has loaded.
    searched: Arc<Mutex<Option<IndexCorpus>>>,
    access: Arc<Access>,
    /// The files that a temporary index stands for, which no output may destroy.
    inputs: Arc<Mutex<FileUses>>,
}

enum Access {
    Read { current: Mutex<Arc<Snapshot>>, refreshing: Mutex<()> },
    Write { writer: Box<Writer>, turn: Mutex<()> },
}

/// These locks guard values that are replaced whole, so a panic elsewhere cannot have left one half changed.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Index {
    /// Creates an index in a new or empty folder, and opens it to read and write. If the index exists already,
    /// it is opened, provided that it has these settings.
    pub fn create(path: impl AsRef<Path>, settings: &Settings) -> Result<Index> {
        let path = path.as_ref();
        settings.validate()?;
        if holds_index(path) {
            let stored = describe(path)?.settings;
            stored.check_same(&settings.clone().for_existing(&stored))?;
            return Index::open_to_write(path);
        }
        // Whatever is wrong with the settings is found before anything is created.
        Analyzer::new(settings, Analysis::LATEST)?;
        Index::writing(Writer::create(path, settings, plan_for_index(settings)?)?)
    }

    /// An empty index without a folder, for questions that are asked once. It spends no time on durability, spills to
    /// unnamed files in the system's temporary folder, and is gone when it is dropped. Add to it in bulk.
    pub fn temporary(settings: &Settings) -> Result<Index> {
        Analyzer::new(settings, Analysis::LATEST)?;
        Index::writing(Writer::temporary(settings, plan_for_index(settings)?, &Scratch::new(None)))
    }

    /// Opens an index to read and write. Fails with [`Error::InUse`](crate::Error::InUse) beside another writer.
    /// An index of an earlier format is migrated, which copies it once.
    pub fn open_to_write(path: impl AsRef<Path>) -> Result<Index> {
        Index::open_to_write_under(path.as_ref(), &JobControl::default())
    }

    /// `control` watches the migration, if there is one.
    pub(crate) fn open_to_write_under(path: &Path, control: &JobControl) -> Result<Index> {
        let context = Context::new(Scratch::new(None)).controlled_by(control);
        Index::writing(Writer::open(path, &context)?)
    }

    /// Opens an index to read, beside a writer or on read-only storage too. It stays at the state that it finds,
    /// until [`Index::refresh`].
    pub fn open(path: impl AsRef<Path>) -> Result<Index> {
        let snapshot = Arc::new(Snapshot::open(path.as_ref())?);
        Index::new(&snapshot, Access::Read { current: snapshot.clone().into(), refreshing: Mutex::default() })
    }

    fn writing(writer: Writer) -> Result<Index> {
        Index::new(&writer.snapshot(), Access::Write { writer: Box::new(writer), turn: Mutex::default() })
    }

    fn new(snapshot: &Snapshot, access: Access) -> Result<Index> {
        let (path, settings) = (snapshot.path().to_owned(), Settings::clone(snapshot.settings()));
        let (analyzer, context) = (
            Arc::new(Analyzer::new(&settings, snapshot.analysis())?),
            Context::new(Scratch::new((!snapshot.is_temporary()).then(|| path.clone()))),
        );
        snapshot.set_lookup_memory(context.budget(budget::BLOOM_FILTERS));
        let (searched, inputs) = Default::default();
        Ok(Index {
            path: path.into(),
            settings: settings.into(),
            analyzer,
            analysis: snapshot.analysis(),
            context,
            searched,
            access: access.into(),
            inputs,
        })
    }

    /// Moves a reader on to the latest committed state. A writer is always there.
    pub fn refresh(&self) -> Result<()> {
        if let Access::Read { current, refreshing } = &*self.access {
            // One at a time, or a slow thread could put an older state in the place of a newer one.
            let _turn = lock(refreshing);
            let latest = Snapshot::open(&self.path)?;
            self.settings.check_same(latest.settings())?;
            latest.set_lookup_memory(self.context.budget(budget::BLOOM_FILTERS));
            *lock(current) = Arc::new(latest);
        }
        Ok(())
    }

    /// Sets the memory, in bytes, that each job may use; the rest spills to disk. The default is 1 GiB.
    pub fn set_memory(&mut self, bytes: usize) {
        self.context.memory = bytes.max(1 << 20);
        self.snapshot().set_lookup_memory(self.context.budget(budget::BLOOM_FILTERS));
        *lock(&self.searched) = None;
    }

    /// Has long jobs tell `listener` how far they have got. It is called often, from any of their threads.
    pub fn set_progress(&mut self, listener: impl Fn(Progress) + Send + Sync + 'static) {
        self.context.progress = Meter::new(listener);
    }

    /// Another handle to this same index, whose jobs report to `control` and stop when it is cancelled. Jobs on other
    /// handles go on. The index stays open until its last handle is dropped.
    pub fn with_control(&self, control: &JobControl) -> Index {
        Index {
            path: self.path.clone(),
            settings: self.settings.clone(),
            analyzer: self.analyzer.clone(),
            analysis: self.analysis,
            context: self.context.clone().controlled_by(control),
            searched: self.searched.clone(),
            access: self.access.clone(),
            inputs: self.inputs.clone(),
        }
    }

    /// Refuses settings that contradict those of the index at `path`, without opening it.
    pub(crate) fn check_settings(path: &Path, changes: &SettingsChanges) -> Result<()> {
        let stored = describe(path)?;
        let mut wanted = changes.apply(Some(&stored.settings))?;
        if wanted.bands == Some((stored.banding.bands, stored.banding.rows)) {
            wanted.bands = stored.settings.bands;
        }
        stored.settings.check_same(&wanted)
    }

    /// The files that every job of this index reads. A job adds its own, and checks them.
    fn files(&self) -> FileUses {
        lock(&self.inputs).clone()
    }

    /// The stored bands and their recall, in words, if a search at the index's threshold can use bands.
    pub(crate) fn describe_bands(&self) -> Result<Option<String>> {
        let snapshot = self.snapshot();
        Ok(Strategy::for_banding(snapshot.settings(), &snapshot.banding(), &Search::default())?.bands())
    }

    /// The settings that the index was created with.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    fn snapshot(&self) -> Arc<Snapshot> {
        match &*self.access {
            Access::Read { current, .. } => lock(current).clone(),
            Access::Write { writer, .. } => writer.snapshot(),
        }
    }

    /// After a refresh, a reader may have an index that was made anew in the same folder, with another analysis.
    fn analyzer_for(&self, snapshot: &Snapshot) -> Result<Arc<Analyzer>> {
        if snapshot.analysis() == self.analysis {
            return Ok(self.analyzer.clone());
        }
        Analyzer::new(snapshot.settings(), snapshot.analysis()).map(Arc::new)
    }

    /// The latest state, ready to be searched.
    pub(crate) fn corpus(&self) -> Result<IndexCorpus> {
        let (snapshot, mut searched) = (self.snapshot(), lock(&self.searched));
        if let Some(corpus) = searched.as_ref().filter(|corpus| Arc::ptr_eq(&corpus.index, &snapshot)) {
            return Ok(corpus.with_context(&self.context));
        }
        let corpus = IndexCorpus::new(snapshot.clone(), self.analyzer_for(&snapshot)?, self.context.clone())?;
        Ok(searched.insert(corpus).clone())
    }
}

impl fmt::Debug for Index {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Index").field("path", &self.path).finish_non_exhaustive()
    }
}
