//! A chunk on its way through an ingest, and what became of its rows.

use blake3::Hasher;
use roaring::RoaringBitmap;

use super::assign::{Decision, LookedUpRow, Refusal};
use super::feed::Chunk;
use super::options::IngestReport;
use super::recognise::cut_row;
use crate::store::{CutRow, Segment};

/// A chunk for a worker to process.
pub(super) struct Task {
    pub chunk: Chunk,
    pub hashes: Option<Box<Hashes>>,
    /// The chosen rows that an earlier ingest took, by their numbers in the source.
    pub taken_before: RoaringBitmap,
}

/// For checkpoints: the hash of a source's rows before a chunk, and that of its rows up to the chunk's end.
pub(super) struct Hashes {
    pub before: Hasher,
    pub after: [u8; 32],
}

/// A processed chunk: what to store, and what the source's checkpoint must then say.
pub(super) struct TaskResult {
    pub segment: Segment,
    pub report: IngestReport,
    pub rows: u32,
    pub content: [u8; 32],
    pub taken: RoaringBitmap,
    pub cut: Option<CutRow>,
    pub refused: Option<RefusedRow>,
}

pub(super) struct RefusedRow {
    pub why: Refusal,
    pub line: u64,
    pub id: String,
    pub text: String,
}

impl Task {
    /// For rows that leave no checkpoint.
    pub fn without_checkpoints(chunk: Chunk) -> Task {
        Task { chunk, hashes: None, taken_before: RoaringBitmap::new() }
    }
}

/// Counts what became of the rows, and works out how far the checkpoint moves.
pub(super) fn finish_task(
    Task { chunk, hashes, taken_before }: &Task,
    rows: &[LookedUpRow],
    decisions: &[Decision],
    segment: Segment,
) -> TaskResult {
    let mut outcome = TaskResult {
        segment,
        report: IngestReport::default(),
        rows: chunk.first + chunk.length as u32,
        content: hashes.as_ref().map_or([0; 32], |hashes| hashes.after),
        taken: RoaringBitmap::new(),
        cut: None,
        refused: None,
    };
    for (row, decision) in rows.iter().zip(decisions) {
        let (report, number) = (&mut outcome.report, chunk.first + row.position as u32);
        match *decision {
            Decision::Added { numbers, is_new_text, replaces } => {
                outcome.taken.insert(number);
                report.added += 1;
                report.missing += u64::from(row.text.has_missing_value);
                report.copies += u64::from(!is_new_text);
                report.replaced += u64::from(replaces.is_some());
                if chunk.batch.ends_unterminated() && row.position + 1 == chunk.batch.len() {
                    outcome.cut =
                        hashes.as_ref().map(|it| cut_row(&chunk.batch, &it.before, numbers.document));
                }
            }
            Decision::Known { .. } if taken_before.contains(number) => report.repeated += 1,
            Decision::Known { has_other_values: false } => {
                outcome.taken.insert(number);
                report.known += 1;
            }
            // These two do not count as taken, so that the next ingest of the file tells of them again.
            Decision::Known { has_other_values: true } => {
                report.known += 1;
                report.differing += 1;
            }
            Decision::Skipped => report.conflicting += 1,
            Decision::Refused(why) => {
                let (line, id) = (chunk.batch.line(row.position), row.id.map_or("", |(id, _)| id).into());
                outcome.refused = Some(RefusedRow { why, line, id, text: row.text.text.to_string() });
                outcome.rows = number;
                if let Some(hashes) = hashes {
                    let earlier_rows = chunk.batch.content(0..row.position);
                    outcome.content = hashes.before.clone().update(earlier_rows).finalize().into();
                }
            }
        }
    }
    outcome
}
