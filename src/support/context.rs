//! What a job may use, and how it reports: memory, scratch space, its progress and stage timings.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, LazyLock, Mutex, PoisonError};
use std::time::{Duration, Instant};

use crate::error::{Error, Result};
use crate::support::progress::{JobControl, Meter};
use crate::support::spill::Scratch;

pub(crate) const DEFAULT_MEMORY: usize = 1 << 30;

#[derive(Clone)]
pub(crate) struct Context {
    pub memory: usize,
    pub scratch: Scratch,
    pub progress: Meter,
    /// While it is set, jobs stop at their next step.
    pub interrupt: Arc<AtomicBool>,
}

impl Context {
    pub fn new(scratch: Scratch) -> Context {
        Context { memory: DEFAULT_MEMORY, scratch, progress: Meter::default(), interrupt: Arc::default() }
    }

    pub fn controlled_by(self, control: &JobControl) -> Context {
        Context { progress: control.progress.clone(), interrupt: control.cancelled.clone(), ..self }
    }

    /// Fails if the job has been interrupted.
    pub fn proceed(&self) -> Result<()> {
        if self.interrupt.load(Relaxed) { Err(Error::Interrupted) } else { Ok(()) }
    }

    /// Counts some work, and asks whether to go on.
    pub fn advance(&self, work: u64) -> Result<()> {
        self.progress.advance(work);
        self.proceed()
    }

    /// Starts a stage of `total` units of work.
    pub fn stage(&self, name: &'static str, total: u64) {
        self.progress.start(name, total);
    }
}

static TIMINGS: LazyLock<Option<Mutex<BTreeMap<&'static str, Duration>>>> =
    LazyLock::new(|| std::env::var_os("SIMIDX_TIMINGS").map(|_| Mutex::default()));

/// Does `work`, and adds its time to the stage's if `SIMIDX_TIMINGS` is set. Stages within it keep their own time.
#[inline]
pub(crate) fn timed<T>(stage: &'static str, work: impl FnOnce() -> T) -> T {
    thread_local!(static IN_INNER_STAGES: Cell<Duration> = Cell::default());
    let started = TIMINGS.as_ref().map(|timings| (timings, IN_INNER_STAGES.take(), Instant::now()));
    let result = work();
    if let Some((timings, earlier, start)) = started {
        let whole = start.elapsed();
        let own = whole.saturating_sub(IN_INNER_STAGES.replace(earlier + whole));
        *timings.lock().unwrap_or_else(PoisonError::into_inner).entry(stage).or_default() += own;
    }
    result
}

/// The time in each stage so far, summed over the threads.
pub(crate) fn timings() -> BTreeMap<&'static str, Duration> {
    TIMINGS
        .as_ref()
        .map(|timings| timings.lock().unwrap_or_else(PoisonError::into_inner).clone())
        .unwrap_or_default()
}
