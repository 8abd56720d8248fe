//! Work runs on threads of its own, while the caller's thread shows progress and lets Python handle its signals.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::time::Duration;

use crossbeam_channel::{Receiver, bounded};
use pyo3::prelude::*;

use super::errors::{OrRaise, raise};
use crate::{Error, JobControl, Progress, Result};

const TICK: Duration = Duration::from_millis(100);
/// After this long, a job that has been told to stop is left to do so in the background.
const PATIENCE: Duration = Duration::from_millis(400);
/// That of a main thread, where the command runs the same jobs.
const STACK: usize = 8 << 20;

pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Waits without the GIL, and can be interrupted.
pub(super) fn wait_until(py: Python, is_over: impl Fn() -> bool) -> PyResult<()> {
    while !is_over() {
        py.detach(|| std::thread::sleep(Duration::from_millis(2)));
        py.check_signals()?;
    }
    Ok(())
}

/// Starts jobs, each with a control of its own, so that Ctrl-C in one thread leaves other threads' jobs running.
pub(super) struct Runner {
    threads: Option<usize>,
    /// A `simidx._progress.Watcher`.
    watcher: Py<PyAny>,
    /// A job takes its control with it as it ends.
    jobs: Mutex<Vec<Weak<JobControl>>>,
}

impl Runner {
    pub fn new(threads: Option<usize>, watcher: Py<PyAny>) -> Runner {
        Runner { threads, watcher, jobs: Mutex::default() }
    }

    pub fn cancel_all(&self) {
        lock(&self.jobs).iter().filter_map(Weak::upgrade).for_each(|job| job.cancel());
    }

    /// Whether a job that has been cancelled is still at work.
    pub fn is_winding_down(&self) -> bool {
        lock(&self.jobs).iter().filter_map(Weak::upgrade).any(|job| job.is_cancelled())
    }

    pub fn run<T: Send + 'static>(
        &self,
        py: Python,
        work: impl FnOnce(&JobControl) -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        // A pool for each job: none outlives a fork, and a job that waits for a lock never runs within its holder.
        let builder = rayon::ThreadPoolBuilder::new().num_threads(self.threads.unwrap_or(0));
        let pool = builder.stack_size(STACK).build().map_err(|error| {
            raise(py, Error::Io { action: "start threads".into(), source: std::io::Error::other(error) })
        })?;
        let progress = Arc::new(Mutex::new(None));
        let latest = progress.clone();
        let control = JobControl::with_progress(move |now| *lock(&latest) = Some(now));
        let (its_control, (deliver, outcome)) = (Arc::new(control.clone()), bounded(1));
        lock(&self.jobs).retain(|job| job.strong_count() > 0);
        lock(&self.jobs).push(Arc::downgrade(&its_control));
        pool.spawn(move || _ = deliver.send(catch_unwind(AssertUnwindSafe(move || work(&its_control)))));

        let mut display = None;
        let watched = self.watch(py, &outcome, &progress, &mut display);
        if watched.is_err() {
            control.cancel();
            py.detach(|| outcome.recv_timeout(PATIENCE).ok());
        }
        display.map(|display| display.call_method0(py, "finish")).transpose()?;
        watched?.unwrap_or_else(|panic| resume_unwind(panic)).or_raise(py)
    }

    fn watch<T: Send>(
        &self,
        py: Python,
        outcome: &Receiver<T>,
        progress: &Mutex<Option<Progress>>,
        display: &mut Option<Py<PyAny>>,
    ) -> PyResult<T> {
        loop {
            if let Ok(result) = py.detach(|| outcome.recv_timeout(TICK)) {
                return Ok(result);
            }
            py.check_signals()?;
            let Some(Progress { stage, done, total }) = *lock(progress) else { continue };
            let display = match display {
                Some(display) => display,
                None => display.insert(self.watcher.call_method0(py, "for_job")?),
            };
            display.call_method1(py, "update", (stage, done, total))?;
        }
    }
}
