use std::path::PathBuf;

use clap::Args;

use super::console::Console;
use super::documents::{Documents, Question};
use crate::cli::flags::{AskingFlags, OutputFlags, ReadingFlags, RuleFlags};
use crate::{DedupOptions, Output, Prefer, Result};

/// Write the rows, less their near-duplicates
///
/// A row is dropped only if it reaches the threshold with a row that is kept. Rows come back in their
/// order, with their values unchanged. An index is not changed.
#[derive(Args)]
#[command(after_help = "\
Examples:
  simidx dedup reviews.csv -o clean.csv
  simidx dedup offers.parquet --text title --within shop --prefer max:updated -o latest.parquet
  simidx dedup reviews.idx -o clean.csv --removed removed.csv
  simidx dedup reviews.idx --since 3 -o new.csv")]
pub(super) struct Dedup {
    /// Also write each dropped id, the kept id and their similarity
    #[arg(long, value_name = "FILE")]
    removed: Option<PathBuf>,
    /// Add to --removed, for both rows: text, source or a stored column; or shared (the common features)
    #[arg(long, value_name = "WHAT", value_delimiter = ',', requires = "removed")]
    show: Vec<String>,
    /// Also write an HTML page: what was dropped, the spread of similarity, and examples from both sides of the threshold
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    /// Which duplicate is kept: first, last, longest, shortest, or max:COL or min:COL of numbers or dates
    #[arg(long, value_name = "ORDER", default_value = "first")]
    prefer: Prefer,
    /// Write every row, with the columns duplicate_of and similarity
    #[arg(long)]
    mark: bool,
    #[command(flatten)]
    asking: AskingFlags,
    #[command(flatten)]
    rules: RuleFlags,
    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten)]
    reading: ReadingFlags,
    #[command(flatten)]
    documents: Documents,
}

impl Dedup {
    pub fn run(self, console: &Console) -> Result<()> {
        let (search, output) = (self.rules.added_to(self.asking.search()), self.output.output());
        let ordered_by = match &self.prefer {
            Prefer::Max(column) | Prefer::Min(column) => Some(column),
            _ => None,
        };
        let question = Question { reads_whole_rows: true, ordered_by, ..Question::listing(&search, &output) };
        let index = self.documents.open(self.reading.options()?, question, console)?;
        let removed = self.output.beside(self.removed).map(|removed| Output { show: self.show, ..removed });
        console.tell(index.dedup(
            &DedupOptions { search, removed, prefer: self.prefer, mark: self.mark, report: self.report },
            &output,
        )?)
    }
}
