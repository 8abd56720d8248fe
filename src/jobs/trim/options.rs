//! What a trim is asked to do, and what it reports.

use std::path::PathBuf;

use crate::compare::text::passages::Unit;
use crate::error::{Error, Result};
use crate::jobs::ingest::{IngestOptions, IngestReport};
use crate::support::wording::{Thousands, counted, listed};
use crate::table::output::Output;

const DEFAULT_MIN_WORDS: u32 = 3;

/// What [`Index::trim`](crate::Index::trim) cuts. By default, a passage is cut if an equal one ends before it starts, in
/// its own row or an earlier one.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct TrimOptions {
    /// How files are read. Its `text` names one column or one path, and is all that applies to an index's rows.
    pub reading: IngestOptions,
    /// What a passage is.
    pub unit: Unit,
    /// A line, paragraph or sentence of fewer words is no passage. The default is 3.
    pub min_words: Option<u32>,
    /// Cut a passage only if this many rows have it, and then from each of them, the first too.
    pub min_docs: Option<u32>,
    /// Cut only the passages that occur in these files, or in this one index.
    pub against: Vec<PathBuf>,
    /// The columns of the text in the files of `against`. The default is the rows' own, or else the column of prose.
    pub against_text: Vec<String>,
    /// Keep the rows that a cut has left without a word.
    pub keep_empty: bool,
    /// Where to list the cuts, as `id,start,end,first_id,text`. Offsets count the characters of the text as it came.
    pub removed: Option<Output>,
    /// Where to write an HTML page with the most repeated passages.
    pub report: Option<PathBuf>,
}

impl TrimOptions {
    pub(crate) fn validate(&self, has_reference: bool) -> Result<()> {
        let problem = match self {
            TrimOptions { unit: Unit::Words(0), .. } => "`unit: words:0` is out of range; use 1 word or more",
            TrimOptions { unit: Unit::Words(_), min_words: Some(_), .. } => {
                "`min_words` applies to lines, paragraphs and sentences; choose one with `unit`, or leave it out"
            }
            TrimOptions { min_words: Some(0), .. } => "`min_words: 0` is out of range; use 1 or more",
            TrimOptions { min_docs: Some(0 | 1), .. } => {
                "`min_docs` below 2 would cut every passage; use 2 or more"
            }
            _ if self.reading.text.len() > 1 => {
                "trim cuts one text, and `text` names several; name one column or one path, and trim once for each"
            }
            _ if !self.reading.join.is_empty() => "trim cuts the rows' own text; leave out `join`",
            _ if !has_reference && !self.against_text.is_empty() => {
                "`against_text` names the text of `against`; give that too, or leave it out"
            }
            _ => return Ok(()),
        };
        Err(Error::usage(problem))
    }

    /// The number of words in the shortest passage.
    pub(super) fn least_words(&self) -> usize {
        match self.unit {
            Unit::Words(size) => size as usize,
            _ => self.min_words.unwrap_or(DEFAULT_MIN_WORDS) as usize,
        }
    }
}

/// What was cut.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct TrimReport {
    /// Rows that were written as they came.
    pub unchanged: u64,
    /// Rows that were written with a cut.
    pub changed: u64,
    /// Rows that were left out, because no word was left of their text.
    pub dropped: u64,
    /// The cuts, counting those that touch as one.
    pub cuts: u64,
    /// The characters of all the texts, as they came.
    pub characters: u64,
    /// The characters in the cuts.
    pub characters_cut: u64,
    /// The items of [`TrimOptions::against`] that are shorter than one passage, and so can match nothing.
    pub too_short: u64,
    /// The rows that were passed over. Its notes say what was inferred.
    pub ingest: IngestReport,
}

impl TrimReport {
    pub(super) fn rows(&self) -> u64 {
        self.unchanged + self.changed + self.dropped
    }

    /// A percentage, which is not rounded to nothing or to all.
    pub(super) fn share_cut(&self) -> String {
        match 100.0 * self.characters_cut as f64 / self.characters.max(1) as f64 {
            share if 0.0 < share && share < 0.01 => "under 0.01%".into(),
            share if 99.99 < share && share < 100.0 => "over 99.99%".into(),
            share => format!("{share:.2}%"),
        }
    }

    /// The result, in one line.
    pub(crate) fn conclusion(&self) -> String {
        let passed_over = listed(&[
            (self.ingest.unsampled, "more not in the sample"),
            (self.ingest.rejected, "more malformed"),
            (self.ingest.empty, "more empty"),
        ]);
        format!(
            "of {}: {} changed, {} dropped with no word left{passed_over}; {} took {} of {} ({})",
            counted(self.rows(), "row"),
            Thousands(self.changed),
            Thousands(self.dropped),
            counted(self.cuts, "cut"),
            Thousands(self.characters_cut),
            counted(self.characters, "character"),
            self.share_cut(),
        )
    }
}
