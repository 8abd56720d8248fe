//! What does a program see? One type, [`Index`], over the modules that do the work.

mod check;
mod filter;
#[cfg(feature = "python")]
pub(crate) mod hosted;
mod link;
mod read;
mod results;
mod write;
mod writing_out;

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub use results::{Document, Pair, Stats};
pub use writing_out::Subject;

pub(crate) use crate::store::{FORMAT_VERSION, describe, holds_index, is_meant_as_index};
pub(crate) use crate::support::context::timings;
pub(crate) use crate::table::input::Data;

use crate::compare::sketch::plan_for_index;
use crate::compare::text::{Analysis, Analyzer};
use crate::engine::{Corpus, Search, Strategy};
use crate::error::Result;
use crate::settings::Settings;
use crate::store::{Snapshot, Writer};
use crate::support::context::Context;
use crate::support::progress::{Meter, Progress};
use crate::support::spill::Scratch;

/// What lookups learn may take one such part of the memory.
const LOOKUP_SHARE: usize = 8;

/// A near-duplicate index. See the [crate's documentation](crate) for examples.
///
/// Every write is durable when it returns, unless [syncs are deferred](Index::set_deferred_sync), and a crash
/// at any moment leaves a valid index.
pub struct Index {
    path: PathBuf,
    settings: Settings,
    analyzer: Arc<Analyzer>,
    context: Context,
    /// The last state that was searched, with the statistics that it has loaded.
    searched: Mutex<Option<Arc<Corpus>>>,
    access: Access,
}

enum Access {
    Read(Mutex<Arc<Snapshot>>),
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
            describe(path)?.settings.check_same(settings)?;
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
        Index::open_to_write_telling(path.as_ref(), |_| {})
    }

    /// `listener` is told how far a migration has got.
    pub(crate) fn open_to_write_telling(
        path: &Path,
        listener: impl Fn(Progress) + Send + Sync + 'static,
    ) -> Result<Index> {
        let context = Context { progress: Meter::new(listener), ..Context::new(Scratch::new(None)) };
        Index::writing(Writer::open(path, &context)?)
    }

    /// Opens an index to read, beside a writer or on read-only storage too. It stays at the state that it finds,
    /// until [`Index::refresh`].
    pub fn open(path: impl AsRef<Path>) -> Result<Index> {
        let snapshot = Arc::new(Snapshot::open(path.as_ref())?);
        Index::new(&snapshot, Access::Read(Mutex::new(snapshot.clone())))
    }

    fn writing(writer: Writer) -> Result<Index> {
        Index::new(&writer.snapshot(), Access::Write { writer: Box::new(writer), turn: Mutex::default() })
    }

    fn new(snapshot: &Snapshot, access: Access) -> Result<Index> {
        let (path, settings) = (snapshot.path().to_owned(), Settings::clone(&snapshot.manifest.settings));
        let (analyzer, context) = (
            Arc::new(Analyzer::new(&settings, snapshot.manifest.analysis)?),
            Context::new(Scratch::new((!snapshot.manifest.is_temporary).then(|| path.clone()))),
        );
        snapshot.set_lookup_memory(context.share(LOOKUP_SHARE));
        Ok(Index { path, settings, analyzer, context, searched: Mutex::default(), access })
    }

    /// Moves a reader on to the latest committed state. A writer is always there.
    pub fn refresh(&self) -> Result<()> {
        if let Access::Read(current) = &self.access {
            let latest = Snapshot::open(&self.path)?;
            self.settings.check_same(&latest.manifest.settings)?;
            latest.set_lookup_memory(self.context.share(LOOKUP_SHARE));
            *lock(current) = Arc::new(latest);
        }
        Ok(())
    }

    /// Sets the memory, in bytes, that each job may use; the rest spills to disk. The default is 1 GiB.
    pub fn set_memory(&mut self, bytes: usize) {
        self.context.memory = bytes.max(1 << 20);
        self.snapshot().set_lookup_memory(self.context.share(LOOKUP_SHARE));
        *lock(&self.searched) = None;
    }

    /// Has long jobs tell `listener` how far they have got. It is called often, from any of their threads.
    pub fn set_progress(&mut self, listener: impl Fn(Progress) + Send + Sync + 'static) {
        self.context.progress = Meter::new(listener);
        *lock(&self.searched) = None;
    }

    /// The stored bands and their recall, in words, if a search at the index's threshold can use bands.
    pub(crate) fn describe_bands(&self) -> Result<Option<String>> {
        Ok(Strategy::by_bands(&self.snapshot(), &Search::default())?.bands())
    }

    /// The settings that the index was created with.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    fn snapshot(&self) -> Arc<Snapshot> {
        match &self.access {
            Access::Read(current) => lock(current).clone(),
            Access::Write { writer, .. } => writer.snapshot(),
        }
    }

    /// The latest state, ready to be searched.
    pub(crate) fn corpus(&self) -> Result<Arc<Corpus>> {
        let (snapshot, mut searched) = (self.snapshot(), lock(&self.searched));
        if let Some(corpus) = searched.as_ref().filter(|corpus| Arc::ptr_eq(&corpus.index, &snapshot)) {
            return Ok(corpus.clone());
        }
        let corpus = Corpus::new(snapshot, self.analyzer.clone(), self.context.clone())?;
        Ok(searched.insert(Arc::new(corpus)).clone())
    }
}

impl fmt::Debug for Index {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Index").field("path", &self.path).finish_non_exhaustive()
    }
}
