//! A program's texts, as rows.

use std::sync::Arc;

use super::batch::{Cells, RowBatch};
use super::rows::{Encoded, Format, Rows, Step};
use crate::error::Result;

pub(super) fn open(batches: Arc<[RowBatch]>) -> Rows {
    Rows::with_header(Texts { batches, batch: 0, row: 0, line: 0, bytes: 0 }, vec!["text".into()])
}

struct Texts {
    batches: Arc<[RowBatch]>,
    /// The place of the next.
    batch: usize,
    row: usize,
    /// How many have been read.
    line: u64,
    bytes: u64,
}

impl Format for Texts {
    fn step(&mut self, cells: &mut Cells) -> Result<Step> {
        let Some(batch) = self.batches.get(self.batch) else { return Ok(Step::End) };
        let text = batch.field(self.row, 0);
        cells.push(text.as_bytes());
        (self.row, self.line, self.bytes) = (self.row + 1, self.line + 1, self.bytes + text.len() as u64 + 1);
        if self.row == batch.len() {
            (self.batch, self.row) = (self.batch + 1, 0);
        }
        Ok(Step::Row { line: self.line, may_be_cut: false })
    }

    fn encoded(&self) -> Encoded {
        Encoded::Lines
    }

    fn position(&self) -> u64 {
        self.bytes
    }

    fn notes(&self) -> Vec<String> {
        Vec::new()
    }
}
