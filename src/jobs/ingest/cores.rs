//! A semaphore that holds an ingest to `threads` busy cores. It has one thread more than that, which commits.

use crossbeam_channel::{Receiver, Sender, bounded};

/// A bounded channel with a message in it for each core that is in use.
pub(super) struct Cores {
    take: Sender<()>,
    give_back: Receiver<()>,
}

/// Dropping it frees the core.
pub(super) struct Core<'a>(&'a Cores);

impl Cores {
    pub fn new(count: usize) -> Cores {
        let (take, give_back) = bounded(count);
        Cores { take, give_back }
    }

    /// Waits until a core is free.
    pub fn take(&self) -> Core<'_> {
        self.take.send(()).ok();
        Core(self)
    }
}

impl Drop for Core<'_> {
    fn drop(&mut self) {
        self.0.give_back.recv().ok();
    }
}
