//! What an ingest is asked to do, and what it reports.

use std::path::PathBuf;

use crate::settings::Amount;
use crate::support::wording::listed;
use crate::table::input::VectorPlace;

/// How [`Index::ingest`](crate::Index::ingest) reads rows. Columns that are left unnamed are those of the
/// index's earlier ingests.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct IngestOptions {
    /// The columns of the text, which are joined with a space. Each may go on with a path into a nested value, as
    /// `post.body` and `messages[role=user].content` do. In a new index, the default is the column that
    /// plainly holds the prose.
    pub text: Vec<String>,
    /// For an index of [vectors](crate::Settings::for_vectors): their column, or a file whose name ends in `.npy` and that
    /// has one for each row. The text is then only shown.
    pub vector: Option<String>,
    /// The name of the model that made the vectors. The index remembers it, and refuses another.
    pub vector_model: Option<String>,
    /// The column of unique ids. Without one, documents are numbered from 1.
    pub id: Option<String>,
    /// The columns to store beside the text and the id. In a new index, the default is all.
    pub keep: Option<Vec<String>>,
    /// Side tables, each with the columns whose values are added to the text of the document with the same id.
    pub join: Vec<(PathBuf, Vec<String>)>,
    /// Read only this many rows, over all the files.
    pub limit: Option<u64>,
    /// Take a random sample of the rows.
    pub sample: Option<Amount>,
    /// The seed of the sample.
    pub seed: u64,
    /// The delimiter, in place of the detected one.
    pub delimiter: Option<u8>,
    /// The encoding, such as `gbk`, in place of the detected one.
    pub encoding: Option<String>,
    /// The first row is data, and the columns are called `1`, `2`, `3`…
    pub no_header: bool,
    /// The files are plain text, a document a line, in the one column `text`.
    pub lines: bool,
    /// The line of the header, in place of the detected one.
    pub header_line: Option<u64>,
    /// The member to read from a zip archive of several.
    pub member: Option<String>,
    /// The sheet to read from a workbook, by name or by position from 1. The default is the first that has the
    /// text's column, or else any cells.
    pub sheet: Option<String>,
    /// What to do when a known id comes with another text.
    pub on_conflict: OnConflict,
    /// Go on past malformed rows, which are counted and saved.
    pub skip_malformed: bool,
    /// Where malformed rows are saved. The default is `rejects.csv` in the index's folder.
    pub rejects: Option<PathBuf>,
    /// The index is filled for one question, and nothing else will be added to it.
    pub(crate) is_the_only_ingest: bool,
    /// The question looks rows up by their ids, so those must not repeat.
    pub(crate) needs_unique_ids: bool,
    /// Rows go by their numbers, and the id column only joins side tables.
    pub(crate) is_numbered: bool,
    /// All that the question will ask of a row, if that is not the whole of it.
    pub(crate) asked_columns: Option<Vec<String>>,
    /// The columns that the question cannot do without, each with the flag that names it.
    pub(crate) required_columns: Vec<(String, &'static str)>,
}

impl IngestOptions {
    /// For a temporary index that is filled to answer one question, which reads these columns, or all.
    pub(crate) fn for_one_question(self, asked_columns: Option<Vec<String>>) -> IngestOptions {
        IngestOptions { is_the_only_ingest: true, asked_columns, ..self }
    }

    /// In files that stand for an index, ids only label the rows, unless the user has said what a repeated id means.
    pub(super) fn ids_are_labels(&self) -> bool {
        self.is_the_only_ingest && !self.needs_unique_ids && self.on_conflict == OnConflict::Error
    }

    /// The `.npy` file of `vector`, if it names one.
    pub(crate) fn vector_file(&self) -> Option<PathBuf> {
        match VectorPlace::named(self.vector.as_ref()?) {
            VectorPlace::File(path) => Some(path),
            VectorPlace::Column(_) => None,
        }
    }

    /// A sample of an exact size and a `.npy` file need a first pass, and a line number may lie beyond what a pipe has sent so far.
    pub(crate) fn can_be_read_once(&self) -> bool {
        !matches!(self.sample, Some(Amount::Count(_)))
            && self.header_line.is_none()
            && self.vector_file().is_none()
    }
}

/// What to do when a known id comes with another text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum OnConflict {
    /// Stop, and show both rows.
    #[default]
    Error,
    /// Keep the stored document.
    Skip,
    /// Delete the stored document, and add the new one. This is also done if only other columns differ, and if the file
    /// was ingested before: each id ends up holding its last row in the files.
    Replace,
}

/// What became of the rows. Each is counted in one of the fields from `added` to `empty`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct IngestReport {
    /// Rows that became documents.
    pub added: u64,
    /// Rows that an earlier ingest of the same content dealt with.
    pub repeated: u64,
    /// Rows whose id the index has already, with the same text.
    pub known: u64,
    /// Rows skipped because the index has their id with another text.
    pub conflicting: u64,
    /// Rows that the sample left out.
    pub unsampled: u64,
    /// Malformed rows that were skipped.
    pub rejected: u64,
    /// Blank lines.
    pub empty: u64,
    /// Of the known rows, those that differ from the stored row in other columns, which were left as they were.
    pub differing: u64,
    /// Of those added, the copies of a text that the index had already.
    pub copies: u64,
    /// Of those added, the ones that replaced a document.
    pub replaced: u64,
    /// Of those added or looked up, the ones with too few features to match anything.
    pub featureless: u64,
    /// Of the same, the ones with a missing value in their text: a null, or an `NA` or the like without quotes.
    pub missing: u64,
    /// The batch, if anything was added.
    pub batch: Option<u32>,
    /// What was inferred or is worth knowing, in sentences.
    pub notes: Vec<String>,
}

impl IngestReport {
    /// All the rows that were read.
    pub fn rows(&self) -> u64 {
        self.added
            + self.repeated
            + self.known
            + self.conflicting
            + self.unsampled
            + self.rejected
            + self.empty
    }

    /// The rows that lack something to compare, as [`listed`] gives them.
    pub(crate) fn gaps(&self, has_vectors: bool) -> String {
        match has_vectors {
            true => listed(&[(self.featureless, "with no vector or one of zeros, and so no match")]),
            false => listed(&[
                (self.missing, "with a missing value in the text"),
                (self.featureless, "with too few features to match anything"),
            ]),
        }
    }

    pub(crate) fn include(&mut self, other: IngestReport) {
        self.added += other.added;
        self.repeated += other.repeated;
        self.known += other.known;
        self.conflicting += other.conflicting;
        self.unsampled += other.unsampled;
        self.rejected += other.rejected;
        self.empty += other.empty;
        self.differing += other.differing;
        self.copies += other.copies;
        self.replaced += other.replaced;
        self.featureless += other.featureless;
        self.missing += other.missing;
        self.batch = other.batch.or(self.batch);
        other.notes.into_iter().for_each(|note| self.note(note));
    }

    pub(crate) fn note(&mut self, note: String) {
        if !self.notes.contains(&note) {
            self.notes.push(note);
        }
    }
}
