//! An external merge sort of fixed-size records.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::ops::Range;

use bytemuck::Pod;
use rayon::slice::ParallelSliceMut;

use super::{Scratch, Spool};
use crate::error::Result;

/// Sorts any number of records, such as `u64` or `[u32; 3]`, within a budget of bytes.
pub(crate) struct Sorter<T> {
    capacity: usize,
    /// Only this many of the least records are wanted.
    keep: usize,
    buffer: Vec<T>,
    spool: Spool,
    runs: Vec<Range<u64>>,
}

impl<T: Pod + Ord + Send> Sorter<T> {
    pub fn new(scratch: &Scratch, budget: usize) -> Sorter<T> {
        let capacity = (budget / size_of::<T>()).max(2);
        Sorter {
            capacity,
            keep: usize::MAX,
            buffer: Vec::new(),
            spool: Spool::new(scratch, 0),
            runs: Vec::new(),
        }
    }

    /// Lets the sorter forget all but the `keep` least records. It may still give more.
    pub fn keeping(mut self, keep: Option<usize>) -> Sorter<T> {
        self.keep = keep.unwrap_or(usize::MAX);
        self.capacity = self.capacity.min(self.keep.saturating_mul(4).max(1 << 16));
        self
    }

    pub fn push(&mut self, record: T) -> Result<()> {
        if self.buffer.len() == self.capacity {
            if self.keep <= self.capacity / 2 {
                self.buffer.select_nth_unstable(self.keep);
                self.buffer.truncate(self.keep);
            } else {
                self.spill()?;
            }
        }
        self.buffer.push(record);
        Ok(())
    }

    fn spill(&mut self) -> Result<()> {
        self.buffer.par_sort_unstable();
        let start = self.spool.len();
        self.spool.append(bytemuck::cast_slice(&self.buffer))?;
        self.runs.push(start..self.spool.len());
        self.buffer.clear();
        Ok(())
    }

    pub fn finish(mut self) -> Result<Sorted<T>> {
        let mut runs = Vec::new();
        if self.runs.is_empty() {
            self.buffer.par_sort_unstable();
            runs.push(Run { unread: 0..0, window: self.buffer.into_iter() });
        } else {
            self.spill()?;
            runs.extend(self.runs.into_iter().map(|unread| Run { unread, window: Vec::new().into_iter() }));
        }
        let window = (self.capacity / runs.len()).clamp(1, 1 << 16);
        let mut heads = BinaryHeap::new();
        for (number, run) in runs.iter_mut().enumerate() {
            heads.extend(run.next(&self.spool, window)?.map(|record| Reverse((record, number))));
        }
        Ok(Sorted { spool: self.spool, window, runs, heads })
    }
}

struct Run<T> {
    unread: Range<u64>,
    window: std::vec::IntoIter<T>,
}

impl<T: Pod> Run<T> {
    fn next(&mut self, spool: &Spool, window: usize) -> Result<Option<T>> {
        if self.window.len() == 0 && !self.unread.is_empty() {
            let count = ((self.unread.end - self.unread.start) as usize / size_of::<T>()).min(window);
            let mut records = vec![T::zeroed(); count];
            spool.read(self.unread.start, bytemuck::cast_slice_mut(&mut records))?;
            self.unread.start += (count * size_of::<T>()) as u64;
            self.window = records.into_iter();
        }
        Ok(self.window.next())
    }
}

/// The records of a [`Sorter`], least first.
pub(crate) struct Sorted<T> {
    spool: Spool,
    window: usize,
    runs: Vec<Run<T>>,
    heads: BinaryHeap<Reverse<(T, usize)>>,
}

impl<T: Pod + Ord> Sorted<T> {
    pub fn peek(&self) -> Option<T> {
        self.heads.peek().map(|head| head.0.0)
    }

    pub fn pop(&mut self) -> Result<Option<T>> {
        let Some(mut head) = self.heads.peek_mut() else { return Ok(None) };
        let (record, run) = head.0;
        match self.runs[run].next(&self.spool, self.window)? {
            Some(next) => head.0.0 = next,
            None => drop(PeekMut::pop(head)),
        }
        Ok(Some(record))
    }

    /// The next some thousands of records.
    pub fn next_chunk(&mut self) -> Result<Option<Vec<T>>> {
        let chunk = std::iter::from_fn(|| self.pop().transpose()).take(4096).collect::<Result<Vec<T>>>()?;
        Ok(Some(chunk).filter(|chunk| !chunk.is_empty()))
    }

    /// The next record, if it passes the test.
    pub fn pop_if(&mut self, test: impl FnOnce(T) -> bool) -> Result<Option<T>> {
        if self.peek().is_some_and(test) { self.pop() } else { Ok(None) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::support::kernels::mix;

    #[test]
    fn agrees_with_a_sort_in_memory_at_any_budget() {
        let records: Vec<u64> = (0..5000).map(|n| mix(n) % 1000).collect();
        let mut expected = records.clone();
        expected.sort();
        for (budget, keep) in [(16, None), (1000, None), (1 << 20, None), (1000, Some(10)), (1000, Some(900))]
        {
            let mut sorter = Sorter::new(&Scratch::new(None), budget).keeping(keep);
            records.iter().for_each(|&record| sorter.push(record).unwrap());
            let mut sorted = sorter.finish().unwrap();
            let wanted = keep.unwrap_or(usize::MAX);
            let found: Vec<u64> = std::iter::from_fn(|| sorted.pop().unwrap()).take(wanted).collect();
            assert_eq!(found, expected[..wanted.min(5000)], "budget {budget}");
        }
    }
}
