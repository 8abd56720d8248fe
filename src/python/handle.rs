//! An index's life in a Python process: from opening, past any fork, to closing.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use pyo3::prelude::*;

use super::errors::{OrRaise, usage};
use super::fork::{guard_exit, is_forked};
use super::job::{Runner, lock, wait_until};
use super::options::Options;
use crate::index::holds_index;
use crate::settings::SettingsChanges;
use crate::{Index, Result};

pub(super) struct Handle {
    /// `None` once it is closed.
    index: Mutex<Option<Arc<Index>>>,
    is_writer: bool,
    process: u32,
    runner: Runner,
}

impl Handle {
    pub fn open(
        py: Python,
        path: PathBuf,
        is_writer: bool,
        options: &Options,
        watcher: Py<PyAny>,
    ) -> PyResult<Handle> {
        let (runner, settings) = (Runner::new(options.threads, watcher), options.settings.clone());
        let index = runner.run(py, move |control| {
            if is_writer && !holds_index(&path) {
                return Index::create(&path, &settings.apply(None)?);
            }
            Index::check_settings(&path, &settings)?;
            if is_writer { Index::open_to_write_under(&path, control) } else { Index::open(&path) }
        })?;
        guard_exit();
        Ok(Handle::new(index, is_writer, options, runner))
    }

    pub fn temporary(py: Python, options: &Options, watcher: Py<PyAny>) -> PyResult<Handle> {
        let index = py.detach(|| Index::temporary(&options.settings.apply(None)?)).or_raise(py)?;
        Ok(Handle::new(index, true, options, Runner::new(options.threads, watcher)))
    }

    fn new(mut index: Index, is_writer: bool, options: &Options, runner: Runner) -> Handle {
        options.memory.into_iter().for_each(|bytes| index.set_memory(bytes));
        Handle { index: Some(Arc::new(index)).into(), is_writer, process: std::process::id(), runner }
    }

    fn is_inherited(&self) -> bool {
        self.process != std::process::id()
    }

    pub fn is_closed(&self) -> bool {
        self.is_inherited() || lock(&self.index).is_none()
    }

    /// The index, once any job that was interrupted has stopped.
    pub fn index(&self, py: Python) -> PyResult<Arc<Index>> {
        if self.is_inherited() {
            return Err(usage(py, "the index was opened before this process was forked; open it again here"));
        }
        wait_until(py, || !self.runner.is_winding_down() || self.is_closed())?;
        let index = lock(&self.index).clone();
        index.ok_or_else(|| usage(py, "the index is closed; open it again with simidx.Index"))
    }

    pub fn to_write(&self, py: Python) -> PyResult<&Handle> {
        match self.is_writer {
            true => Ok(self),
            false => {
                Err(usage(py, "the index was opened with read_only=True; open it without, to change it"))
            }
        }
    }

    pub fn run<T: Send + 'static>(
        &self,
        py: Python,
        work: impl FnOnce(&Index) -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let index = self.index(py)?;
        self.runner.run(py, move |control| work(&index.with_control(control)))
    }

    /// Work that `is_quick` stays on this thread, since starting others would take longer than it does.
    pub fn run_small<T: Send + 'static>(
        &self,
        py: Python,
        is_quick: impl FnOnce(&Index) -> bool,
        work: impl FnOnce(&Index) -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let index = self.index(py)?;
        match is_quick(&index) && !is_forked() {
            true => py.detach(move || work(&index)).or_raise(py),
            false => self.runner.run(py, move |control| work(&index.with_control(control))),
        }
    }

    /// Closes and removes an index of texts that has never had a row, if it has just the settings that `changes` give a
    /// new one, and those suit vectors too. Returns whether it did.
    pub fn discard_if_unused(&self, py: Python, changes: &SettingsChanges) -> PyResult<bool> {
        let is_unused = |index: &Index| {
            !index.settings().compares_vectors()
                && index.stats().batches == 0
                && changes.apply(None).is_ok_and(|new| new == *index.settings())
        };
        if !is_unused(&*self.index(py)?) {
            return Ok(false);
        }
        changes.clone().for_vectors_if(true).and_then(|it| it.apply(None)?.validate()).or_raise(py)?;
        // Another thread may be adding to it. Its calls hold a reference, and none can be taken under the lock.
        let taken = lock(&self.index).take_if(|index| Arc::strong_count(index) == 1 && is_unused(index));
        let Some(index) = taken.and_then(Arc::into_inner) else { return Ok(false) };
        py.detach(|| index.destroy(false)).or_raise(py).map(|()| true)
    }

    /// Waits for other threads' calls, which `stops_jobs` cuts short.
    pub fn close(&self, py: Python, stops_jobs: bool) -> PyResult<()> {
        let Some(index) = (!self.is_inherited()).then(|| lock(&self.index).take()).flatten() else {
            return Ok(());
        };
        wait_until(py, || {
            if stops_jobs {
                self.runner.cancel_all();
            }
            Arc::strong_count(&index) == 1
        })?;
        let is_writer = self.is_writer;
        py.detach(move || if is_writer { index.set_deferred_sync(false) } else { Ok(()) }).or_raise(py)
    }
}

impl Drop for Handle {
    /// The files and the lock of an inherited index are still its parent's.
    fn drop(&mut self) {
        if self.is_inherited() {
            std::mem::forget(lock(&self.index).take());
        }
    }
}
