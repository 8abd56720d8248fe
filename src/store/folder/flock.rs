//! A `flock` on a folder that forked children do not inherit.
//!
//! A `flock` lasts until every copy of its descriptor is closed, and a fork copies them all. The workers of a writer that
//! is killed would then keep every other writer out. So the descriptors are kept in one list, which a child empties.

use std::cell::Cell;
use std::ffi::c_int;
use std::fs::{File, TryLockError};
use std::io;
use std::path::Path;
use std::sync::{Mutex, MutexGuard, Once, PoisonError};

/// The locked folders of this process, each under the serial number of its [`FolderLock`].
struct Held {
    folders: Vec<(u64, File)>,
    next_serial: u64,
}

static HELD: Mutex<Held> = Mutex::new(Held { folders: Vec::new(), next_serial: 0 });

fn held() -> MutexGuard<'static, Held> {
    HELD.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(super) struct FolderLock {
    serial: u64,
}

impl FolderLock {
    /// `None` if another has it. On a file system that cannot lock folders, it succeeds and holds nothing.
    pub fn try_take(folder: &Path) -> io::Result<Option<FolderLock>> {
        close_in_forked_children();
        let mut held = held();
        let folder = File::open(folder)?;
        if let Err(TryLockError::WouldBlock) = folder.try_lock() {
            return Ok(None);
        }
        let serial = held.next_serial;
        held.next_serial += 1;
        held.folders.push((serial, folder));
        Ok(Some(FolderLock { serial }))
    }
}

impl Drop for FolderLock {
    fn drop(&mut self) {
        for (_, folder) in held().folders.extract_if(.., |(serial, _)| *serial == self.serial) {
            // Closing is not enough: a program that another thread is spawning has a copy of the descriptor for a moment.
            folder.unlock().ok();
        }
    }
}

#[allow(unsafe_code)]
fn close_in_forked_children() {
    thread_local!(static DURING_FORK: Cell<Option<MutexGuard<'static, Held>>> = const { Cell::new(None) });

    unsafe extern "C" {
        fn pthread_atfork(
            before: extern "C" fn(),
            in_parent: extern "C" fn(),
            in_child: extern "C" fn(),
        ) -> c_int;
    }

    // The list is locked across the fork, so that no other thread is halfway through changing it.
    extern "C" fn before() {
        DURING_FORK.set(Some(held()));
    }
    extern "C" fn in_parent() {
        DURING_FORK.take();
    }
    extern "C" fn in_child() {
        if let Some(mut held) = DURING_FORK.take() {
            held.folders.clear();
        }
    }

    static REGISTERED: Once = Once::new();
    // SAFETY: the handlers are plain functions that live as long as the process. The child's one only closes descriptors
    // and releases a mutex that its own thread took, which is allowed after a fork.
    REGISTERED.call_once(|| _ = unsafe { pthread_atfork(before, in_parent, in_child) });
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_copy_of_the_descriptor_does_not_keep_the_lock() {
        let folder = tempfile::tempdir().unwrap();
        let take = || FolderLock::try_take(folder.path()).unwrap();
        let lock = take().unwrap();
        let _copy = held().folders.iter().find(|it| it.0 == lock.serial).unwrap().1.try_clone().unwrap();
        assert!(take().is_none());
        drop(lock);
        assert!(take().is_some());
    }
}
