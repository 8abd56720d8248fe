//! Probing an index on every core, with only so many results waiting at a time.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rayon::prelude::*;

use crate::error::Result;
use crate::support::budget;
use crate::support::context::{Context, timed};

pub(in crate::engine) struct Probers<'a, Scratch> {
    context: &'a Context,
    /// One for each thread.
    scratch: Vec<Scratch>,
}

impl<'a, Scratch: Default + Send> Probers<'a, Scratch> {
    pub fn new(context: &'a Context) -> Self {
        Probers { context, scratch: (0..rayon::current_num_threads()).map(|_| Scratch::default()).collect() }
    }

    /// Calls `probe` with each number below `count`, and hands on what it finds, in no particular order.
    pub fn run<T: Send>(
        &mut self,
        count: usize,
        probe: impl Fn(usize, &mut Scratch, &mut Vec<T>) -> Result<()> + Sync,
        mut accept: impl FnMut(Vec<T>) -> Result<()>,
    ) -> Result<()> {
        let (next, context) = (AtomicUsize::new(0), self.context);
        let room = context.budget(budget::PROBE_RESULTS) / self.scratch.len() / size_of::<T>();
        let take_turns = |scratch: &mut Scratch| {
            let mut found = Vec::new();
            while found.len() <= room {
                match next.fetch_add(1, Relaxed) {
                    number if number < count => {
                        probe(number, scratch, &mut found).and_then(|()| context.proceed())?
                    }
                    _ => break,
                }
            }
            Ok(found)
        };
        while next.load(Relaxed) < count {
            let found: Vec<Result<_>> =
                self.scratch.par_iter_mut().map(|it| timed("probe", || take_turns(it))).collect();
            found.into_iter().try_for_each(|found| accept(found?))?;
        }
        Ok(())
    }
}
