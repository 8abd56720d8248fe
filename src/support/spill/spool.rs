//! Bytes that are written once and then read at any offset, from any thread.

use std::fs::File;
use std::io::Write;
use std::os::unix::fs::FileExt;

use super::Scratch;
use crate::error::{IoContext, Result};

/// An append-only byte sequence whose tail, up to a budget, is in memory.
pub(crate) struct Spool {
    scratch: Scratch,
    budget: usize,
    file: Option<File>,
    in_file: u64,
    tail: Vec<u8>,
}

impl Spool {
    pub fn new(scratch: &Scratch, budget: usize) -> Spool {
        Spool { scratch: scratch.clone(), budget, file: None, in_file: 0, tail: Vec::new() }
    }

    pub fn len(&self) -> u64 {
        self.in_file + self.tail.len() as u64
    }

    pub fn append(&mut self, bytes: &[u8]) -> Result<()> {
        if self.tail.len() + bytes.len() <= self.budget {
            self.tail.extend_from_slice(bytes);
            return Ok(());
        }
        let file = match &mut self.file {
            Some(file) => file,
            None => self.file.insert(self.scratch.file()?),
        };
        file.write_all(&self.tail).and_then(|()| file.write_all(bytes)).doing("write", "a temporary file")?;
        self.in_file += (self.tail.len() + bytes.len()) as u64;
        self.tail.clear();
        Ok(())
    }

    /// Fills `into` with bytes that were appended.
    pub fn read(&self, offset: u64, into: &mut [u8]) -> Result<()> {
        let from_file = self.in_file.saturating_sub(offset).min(into.len() as u64) as usize;
        let (head, rest) = into.split_at_mut(from_file);
        if let Some(file) = self.file.as_ref().filter(|_| from_file > 0) {
            file.read_exact_at(head, offset).doing("read", "a temporary file")?;
        }
        let start = offset.saturating_sub(self.in_file) as usize;
        rest.copy_from_slice(&self.tail[start..start + rest.len()]);
        Ok(())
    }
}
