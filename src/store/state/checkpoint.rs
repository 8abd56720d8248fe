//! What an index remembers of the files that it has taken. The fields, in this order, are the format.

use roaring::RoaringBitmap;
use serde::{Deserialize, Serialize};

use super::keys::{MetaChanges, Section, encode};
use crate::support::ids::DocId;

/// Says which rows a batch took from a source. It applies to any source whose first `rows` rows have the same hash.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Checkpoint {
    /// No two checkpoints have the same.
    pub serial: u64,
    pub batch: u32,
    /// A hash of the source's first row, by which its checkpoints are found.
    pub first_row: u64,
    pub rows: u32,
    /// The hash of the first `rows` rows.
    pub content: [u8; 32],
    /// The rows that were added or found to be there already, counted from 0.
    pub taken: RoaringBitmap,
    /// Some of the rows were skipped because other documents had their ids.
    pub relies_on_others: bool,
    pub cut: Option<CutRow>,
}

/// A last row without a line ending, which may turn out to be the start of a longer one.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct CutRow {
    pub document: DocId,
    /// The hash of the rows before it.
    pub before: [u8; 32],
    /// The row's own length and hash, to compare with the start of the longer one.
    pub length: u64,
    pub content: [u8; 32],
}

impl Checkpoint {
    /// Whether its only row may have been cut. The hash of that row then changes when the file grows, so the
    /// checkpoint has to be found by the source's name.
    pub fn is_known_by_name(&self) -> bool {
        self.rows == 1 && self.cut.is_some()
    }

    pub(in crate::store) fn name_key(source: &str) -> u64 {
        bytemuck::pod_read_unaligned(&blake3::hash(source.as_bytes()).as_bytes()[..8])
    }

    fn key_under(&self, section: Section, number: u64) -> Vec<u8> {
        section.key(&[number, self.first_row, self.serial])
    }

    /// Stores it, and the keys that lead to it.
    pub(in crate::store) fn save(&self, source: &str, changes: &mut MetaChanges) {
        changes.insert(Section::Checkpoints.key(&[self.first_row, self.serial]), Some(encode(self)));
        let lists = [
            Some((Section::CheckpointsByBatch, self.batch.into())),
            self.relies_on_others.then_some((Section::ReliantCheckpoints, self.batch.into())),
            self.is_known_by_name().then(|| (Section::CheckpointsByName, Checkpoint::name_key(source))),
        ];
        for (section, number) in lists.into_iter().flatten() {
            changes.insert(self.key_under(section, number), Some(Vec::new()));
        }
    }

    /// Undoes [`Checkpoint::save`].
    pub(in crate::store) fn erase(&self, source: &str, changes: &mut MetaChanges) {
        let mut saved = MetaChanges::new();
        self.save(source, &mut saved);
        changes.extend(saved.into_keys().map(|key| (key, None)));
    }
}
