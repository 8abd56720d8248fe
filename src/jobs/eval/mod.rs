//! `eval`: how good the answers are. The bands are measured against the exact method (`recall`), and the threshold
//! against matches that people have labelled (`truth`).

mod judged;
mod label_columns;
mod label_file;
mod labels;
mod recall;
mod rows;
mod truth;

pub(crate) use judged::Judged;
pub(crate) use label_columns::IdDirectory;
pub(crate) use label_file::{LabelFile, LabelRow, says_match};
pub(crate) use labels::Labels;
pub(crate) use recall::measure_recall;
pub use rows::EvalOptions;
pub(crate) use rows::{ScoreTable, write_quality};
pub(crate) use truth::{Scores, score_thresholds};

/// Results are given for each step of this many thousandths of similarity.
const STEP: usize = 50;

/// `first`, and then the whole steps above it, up to a similarity of 1.
fn steps_from(first: usize) -> impl Iterator<Item = usize> {
    std::iter::once(first).chain(((first / STEP + 1) * STEP..=1000).step_by(STEP))
}

fn ratio(part: u64, whole: u64) -> Option<f64> {
    (whole > 0).then(|| part as f64 / whole as f64)
}
