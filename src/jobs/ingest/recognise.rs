//! Finding out which rows of a file were ingested before.
//!
//! Checkpoints hash the rows and not the bytes. So a file is still recognised when it has been renamed, compressed, saved in
//! another encoding, repaired after its last good row, or has grown.

use blake3::Hasher;
use roaring::RoaringBitmap;

use super::feed::fingerprint;
use crate::error::Result;
use crate::store::{Checkpoint, CutRow, Snapshot, Transaction};
use crate::support::ids::DocId;
use crate::support::sets::IdSet;
use crate::table::input::{ReadItem, RowBatch, Rows};

/// What the index knows of a source.
#[derive(Default)]
pub(super) struct History {
    /// The rows that earlier batches dealt with.
    pub taken: RoaringBitmap,
    /// The checkpoints that are prefixes of the source.
    pub prefixes: Vec<Checkpoint>,
    /// The checkpoints whose last row has since grown, each with that row's line.
    pub completed: Vec<(Checkpoint, u64)>,
    /// An earlier source has the same first row, but this one lacks or changes some of its later rows.
    pub resembles_another: bool,
}

/// A row's fields, joined and without the empty ones at its end. A row that was cut short is then a prefix of the whole one.
fn joined_fields(batch: &RowBatch, row: usize) -> String {
    let fields: Vec<&str> = (0..batch.width_in_file()).map(|column| batch.field(row, column)).collect();
    fields.join("\0").trim_end_matches('\0').to_owned()
}

/// Describes the batch's last row. `before` has hashed the rows ahead of the batch.
pub(super) fn cut_row(batch: &RowBatch, before: &Hasher, document: DocId) -> CutRow {
    let last = batch.len() - 1;
    let row = joined_fields(batch, last);
    CutRow {
        document,
        before: before.clone().update(batch.content(0..last)).finalize().into(),
        length: row.len() as u64,
        content: blake3::hash(row.as_bytes()).into(),
    }
}

/// Whether this row is the whole of the one that was cut short. `before` has hashed the rows ahead of it.
fn completes(cut: &CutRow, batch: &RowBatch, row: usize, before: &Hasher) -> bool {
    let whole = joined_fields(batch, row);
    before.finalize() == cut.before
        && whole.as_bytes().get(..cut.length as usize).is_some_and(|start| blake3::hash(start) == cut.content)
}

/// Reads as far as the longest checkpoint that could match. The file's errors are left to the ingest, which meets
/// them too.
pub(super) fn recognise(name: &str, mut rows: Rows, index: &Snapshot) -> Result<History> {
    let mut history = History::default();
    let mut batches = std::iter::from_fn(|| rows.read().ok()?)
        .filter_map(|piece| if let ReadItem::Rows(batch) = piece { Some(batch) } else { None })
        .filter(|batch| batch.len() > 0)
        .peekable();
    let Some(first_row) = batches.peek().map(|batch| fingerprint(batch, 0)) else { return Ok(history) };

    let mut candidates = index.checkpoints(first_row, name)?;
    candidates.sort_by_key(|checkpoint| checkpoint.rows);
    let has_relatives = candidates.iter().any(|checkpoint| checkpoint.first_row == first_row);
    let mut candidates = candidates.into_iter().peekable();

    let (mut hasher, mut start) = (Hasher::new(), 0);
    while let Some(batch) = candidates.peek().and_then(|_| batches.next()) {
        let mut hashed = 0;
        while let Some(checkpoint) = candidates.next_if(|it| it.rows as usize <= start + batch.len()) {
            let last = checkpoint.rows as usize - 1 - start;
            hasher.update(batch.content(hashed..last));
            hashed = last;
            if hasher.clone().update(batch.content(last..last + 1)).finalize() == checkpoint.content {
                history.taken |= &checkpoint.taken;
                history.prefixes.push(checkpoint);
            } else if checkpoint.cut.as_ref().is_some_and(|cut| completes(cut, &batch, last, &hasher)) {
                history.completed.push((checkpoint, batch.line(last)));
            }
        }
        hasher.update(batch.content(hashed..batch.len()));
        start += batch.len();
    }
    history.resembles_another = has_relatives && history.prefixes.is_empty() && history.completed.is_empty();
    Ok(history)
}

impl History {
    /// The rows that earlier batches dealt with, including any that were cut short then.
    pub fn all_taken(self) -> RoaringBitmap {
        self.completed.iter().fold(self.taken, |taken, (checkpoint, _)| taken | &checkpoint.taken)
    }

    /// The documents that were made of rows that were cut short.
    pub fn cut_documents(&self) -> IdSet<DocId> {
        self.completed.iter().filter_map(|(checkpoint, _)| Some(checkpoint.cut.as_ref()?.document)).collect()
    }

    /// Takes the rows that were cut short out of their checkpoints.
    pub fn forget_cut_rows(&mut self, name: &str, transaction: &mut Transaction) -> Result<()> {
        transaction.mark_cut_short(&self.cut_documents());
        for (mut checkpoint, _) in self.completed.drain(..) {
            transaction.erase_checkpoint(&checkpoint)?;
            let Some(cut) = checkpoint.cut.take() else { continue };
            checkpoint.rows -= 1;
            checkpoint.content = cut.before;
            checkpoint.taken.remove(checkpoint.rows);
            if checkpoint.rows > 0 {
                transaction.save_checkpoint(&checkpoint, name);
            }
            self.taken |= &checkpoint.taken;
            self.prefixes.push(checkpoint);
        }
        Ok(())
    }
}
