//! Holding an ingest to `threads` cores, though its committer is a thread more.

use crossbeam_channel::{Receiver, Sender, bounded};

pub(super) struct Cores(Sender<()>, Receiver<()>);

pub(super) struct Core<'a>(&'a Cores);

impl Cores {
    pub fn new(count: usize) -> Cores {
        let (taken, freed) = bounded(count);
        Cores(taken, freed)
    }

    pub fn take(&self) -> Core<'_> {
        self.0.send(()).ok();
        Core(self)
    }
}

impl Drop for Core<'_> {
    fn drop(&mut self) {
        self.0.1.recv().ok();
    }
}
