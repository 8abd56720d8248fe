//! Has this content been ingested before? Checkpoints hash the rows, so a file is known when it has been
//! renamed, compressed, saved in another encoding, mended after its last good row, or has grown.

use blake3::Hasher;
use roaring::RoaringBitmap;

use super::feed::fingerprint;
use crate::error::Result;
use crate::store::{Checkpoint, CutRow, Snapshot, Transaction};
use crate::table::input::{Piece, RowBatch, Rows};

/// What the index knows of a source.
#[derive(Default)]
pub(super) struct History {
    /// The rows that earlier batches dealt with.
    pub taken: RoaringBitmap,
    /// The checkpoints that are prefixes of the source.
    pub prefixes: Vec<Checkpoint>,
    /// The checkpoints whose last row has since grown, each with that row's line.
    pub outgrown: Vec<(Checkpoint, u64)>,
    /// An earlier source starts as this one does, and then differs or goes on.
    pub resembles_another: bool,
}

/// A row's fields up to the last byte of the last that has any, so that a cut row is a prefix of its whole.
fn spelled_out(batch: &RowBatch, row: usize) -> String {
    let fields: Vec<&str> = (0..batch.width_in_file()).map(|column| batch.field(row, column)).collect();
    fields.join("\0").trim_end_matches('\0').to_owned()
}

/// Describes the batch's last row. `before` has hashed the rows ahead of the batch.
pub(super) fn cut_row(batch: &RowBatch, before: &Hasher, document: u32) -> CutRow {
    let last = batch.len() - 1;
    let row = spelled_out(batch, last);
    CutRow {
        document,
        before: before.clone().update(batch.content(0..last)).finalize().into(),
        length: row.len() as u64,
        content: blake3::hash(row.as_bytes()).into(),
    }
}

fn completes(cut: &CutRow, batch: &RowBatch, row: usize, before: &Hasher) -> bool {
    let whole = spelled_out(batch, row);
    before.finalize() == cut.before
        && whole.as_bytes().get(..cut.length as usize).is_some_and(|start| blake3::hash(start) == cut.content)
}

/// Reads as far as the longest checkpoint that could match. The file's errors are left to the ingest, which meets
/// them too.
pub(super) fn recognise(name: &str, mut rows: Rows, index: &Snapshot) -> Result<History> {
    let mut history = History::default();
    let mut batches = std::iter::from_fn(|| rows.read().ok()?)
        .filter_map(|piece| if let Piece::Rows(batch) = piece { Some(batch) } else { None })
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
                history.outgrown.push((checkpoint, batch.line(last)));
            }
        }
        hasher.update(batch.content(hashed..batch.len()));
        start += batch.len();
    }
    history.resembles_another = has_relatives && history.prefixes.is_empty() && history.outgrown.is_empty();
    Ok(history)
}

impl History {
    /// The rows that earlier batches dealt with, including any that were cut short then.
    pub fn all_taken(self) -> RoaringBitmap {
        self.outgrown.iter().fold(self.taken, |taken, (checkpoint, _)| taken | &checkpoint.taken)
    }

    /// The documents that were made of rows that were cut short.
    pub fn cut_documents(&self) -> RoaringBitmap {
        self.outgrown.iter().filter_map(|(checkpoint, _)| Some(checkpoint.cut.as_ref()?.document)).collect()
    }

    /// Shortens the outgrown checkpoints by their last row.
    pub fn withdraw(&mut self, name: &str, transaction: &mut Transaction) -> Result<()> {
        *transaction.manifest.withdrawn.edit() |= self.cut_documents();
        for (mut checkpoint, _) in self.outgrown.drain(..) {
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
