//! Watching a job, and stopping it.

use std::fmt;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

/// How far a job has got.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// What the job is doing, in a word or two.
    pub stage: &'static str,
    /// The stage's work so far, in units of its own.
    pub done: u64,
    /// All its work, as far as is known; 0 if nothing is.
    pub total: u64,
}

impl Progress {
    /// The stage that comes just before rows go to standard output.
    pub const PRINTING: &str = "printing";
    /// The stage from which a job's outputs are whole, and only its commit to the index is left.
    pub(crate) const COMMITTING: &str = "committing";
}

/// Watches and cancels one job, and no other. See [`Index::with_control`](crate::Index::with_control).
#[derive(Clone, Default)]
pub struct JobControl {
    pub(crate) progress: Meter,
    pub(crate) cancelled: Arc<AtomicBool>,
}

impl JobControl {
    /// Has the job tell `listener` how far it has got. It is called often, from any of the job's threads.
    pub fn with_progress(listener: impl Fn(Progress) + Send + Sync + 'static) -> JobControl {
        JobControl { progress: Meter::new(listener), ..JobControl::default() }
    }

    /// Makes the job stop at its next step, with [`Error::Interrupted`](crate::Error::Interrupted).
    pub fn cancel(&self) {
        self.cancelled.store(true, Relaxed);
    }

    /// Whether it has been cancelled.
    pub fn is_cancelled(&self) -> bool {
        self.cancelled.load(Relaxed)
    }
}

impl fmt::Debug for JobControl {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("JobControl").field("cancelled", &self.is_cancelled()).finish_non_exhaustive()
    }
}

/// Counts a job's work, and tells a listener if there is one.
#[derive(Clone, Default)]
pub(crate) struct Meter(Option<Arc<Listened>>);

struct Listened {
    stage: Mutex<&'static str>,
    done: AtomicU64,
    total: AtomicU64,
    listener: Box<dyn Fn(Progress) + Send + Sync>,
}

impl Meter {
    pub fn new(listener: impl Fn(Progress) + Send + Sync + 'static) -> Meter {
        let (stage, done, total) = Default::default();
        Meter(Some(Listened { stage, done, total, listener: Box::new(listener) }.into()))
    }

    fn update(&self, change: impl FnOnce(&Listened)) {
        if let Some(state) = &self.0 {
            change(state);
            let stage = *state.stage.lock().unwrap_or_else(PoisonError::into_inner);
            (state.listener)(Progress {
                stage,
                done: state.done.load(Relaxed),
                total: state.total.load(Relaxed),
            });
        }
    }

    pub fn start(&self, stage: &'static str, total: u64) {
        self.update(|state| {
            *state.stage.lock().unwrap_or_else(PoisonError::into_inner) = stage;
            state.done.store(0, Relaxed);
            state.total.store(total, Relaxed);
        });
    }

    pub fn advance(&self, work: u64) {
        self.update(|state| _ = state.done.fetch_add(work, Relaxed));
    }

    pub fn advance_to(&self, done: u64) {
        self.update(|state| state.done.store(done, Relaxed));
    }

    /// Adds to the stage's total.
    pub fn expect(&self, work: u64) {
        self.update(|state| _ = state.total.fetch_add(work, Relaxed));
    }
}
