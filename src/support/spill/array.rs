//! A growing array that moves to disk when it outgrows its budget.

use std::borrow::Cow;
use std::ops::Range;

use bytemuck::Pod;

use super::{Scratch, Spool};
use crate::error::Result;

/// Records that are appended, then read by position.
pub(crate) struct Array<T> {
    capacity: usize,
    /// The records before `tail`.
    spilled: Spool,
    tail: Vec<T>,
}

impl<T: Pod> Array<T> {
    pub fn new(scratch: &Scratch, budget: usize) -> Array<T> {
        Array { capacity: budget / size_of::<T>(), spilled: Spool::new(scratch, 0), tail: Vec::new() }
    }

    pub fn len(&self) -> usize {
        self.spilled.len() as usize / size_of::<T>() + self.tail.len()
    }

    pub fn extend(&mut self, records: &[T]) -> Result<()> {
        if self.tail.len() + records.len() > self.capacity {
            self.spilled.append(bytemuck::cast_slice(&self.tail))?;
            self.tail.clear();
        }
        self.tail.extend_from_slice(records);
        Ok(())
    }

    pub fn get(&self, range: Range<usize>) -> Result<Cow<'_, [T]>> {
        let spilled = self.len() - self.tail.len();
        let in_tail = &self.tail[range.start.saturating_sub(spilled)..range.end.saturating_sub(spilled)];
        if range.start >= spilled {
            return Ok(Cow::Borrowed(in_tail));
        }
        let mut records = vec![T::zeroed(); range.len() - in_tail.len()];
        self.spilled.read((range.start * size_of::<T>()) as u64, bytemuck::cast_slice_mut(&mut records))?;
        records.extend_from_slice(in_tail);
        Ok(Cow::Owned(records))
    }

    pub fn at(&self, position: usize) -> Result<T> {
        Ok(self.get(position..position + 1)?[0])
    }

    /// All the records, `size` at a time.
    pub fn chunks(&self, size: usize) -> impl Iterator<Item = Result<Cow<'_, [T]>>> {
        (0..self.len()).step_by(size).map(move |start| self.get(start..self.len().min(start + size)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_any_range_at_any_budget() {
        let records: Vec<u32> = (0..40).collect();
        for budget in [0, 30, 1000] {
            let mut array = Array::new(&Scratch::new(None), budget);
            records.chunks(3).for_each(|chunk| array.extend(chunk).unwrap());
            for (start, end) in (0..=40).flat_map(|end| (0..=end).map(move |start| (start, end))) {
                assert_eq!(*array.get(start..end).unwrap(), records[start..end]);
            }
        }
    }
}
