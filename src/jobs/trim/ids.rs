//! The rows' ids, for naming the first row that has a passage.

use crate::error::Result;
use crate::support::budget;
use crate::support::context::Context;
use crate::support::spill::{Array, Spool};

/// The id of each row, by its number. They are kept only for the list of cuts.
pub(super) struct Ids {
    bytes: Spool,
    ends: Array<u64>,
}

impl Ids {
    pub fn new(context: &Context) -> Ids {
        let (scratch, budget) = (&context.scratch, context.budget(budget::ROW_IDS));
        Ids { bytes: Spool::new(scratch, budget), ends: Array::new(scratch, budget) }
    }

    pub fn push(&mut self, id: &str) -> Result<()> {
        self.bytes.append(id.as_bytes())?;
        self.ends.extend(&[self.bytes.len()])
    }

    pub fn get(&self, row: u32) -> Result<String> {
        let start = if row == 0 { 0 } else { self.ends.at(row as usize - 1)? };
        let mut id = vec![0; (self.ends.at(row as usize)? - start) as usize];
        self.bytes.read(start, &mut id)?;
        Ok(String::from_utf8_lossy(&id).into())
    }
}
