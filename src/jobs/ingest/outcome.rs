//! A chunk on its way through an ingest, and what became of its rows.

use blake3::Hasher;
use roaring::RoaringBitmap;

use super::assign::{Fate, Refusal, Row};
use super::encode::Segment;
use super::feed::Chunk;
use super::options::IngestReport;
use super::recognise::cut_row;
use crate::store::CutRow;

pub(super) struct Job {
    pub chunk: Chunk,
    pub hashes: Option<Box<Hashes>>,
    /// The chosen rows that an earlier ingest took, by their numbers in the source.
    pub taken_before: RoaringBitmap,
}

/// Of a source's rows before a chunk, and up to its end.
pub(super) struct Hashes {
    pub before: Hasher,
    pub after: [u8; 32],
}

/// A finished job: what to store, and how far the source has then been dealt with.
pub(super) struct Outcome {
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

impl Job {
    /// For rows that leave no checkpoint.
    pub fn untracked(chunk: Chunk) -> Job {
        Job { chunk, hashes: None, taken_before: RoaringBitmap::new() }
    }
}

pub(super) fn account(
    Job { chunk, hashes, taken_before }: &Job,
    rows: &[Row],
    fates: &[Fate],
    segment: Segment,
) -> Outcome {
    let mut outcome = Outcome {
        segment,
        report: IngestReport::default(),
        rows: chunk.first + chunk.length as u32,
        content: hashes.as_ref().map_or([0; 32], |hashes| hashes.after),
        taken: RoaringBitmap::new(),
        cut: None,
        refused: None,
    };
    for (row, fate) in rows.iter().zip(fates) {
        let (report, number) = (&mut outcome.report, chunk.first + row.position as u32);
        match *fate {
            Fate::Added { numbers, is_new_text, replaces } => {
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
            Fate::Known { .. } if taken_before.contains(number) => report.repeated += 1,
            Fate::Known { has_other_values: false } => {
                outcome.taken.insert(number);
                report.known += 1;
            }
            // These two do not count as taken, so that the next ingest of the file tells of them again.
            Fate::Known { has_other_values: true } => {
                report.known += 1;
                report.differing += 1;
            }
            Fate::Skipped => report.conflicting += 1,
            Fate::Refused(why) => {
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
