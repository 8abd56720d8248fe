use std::path::PathBuf;

use clap::Args;

use super::console::Console;
use super::documents::{Documents, Question};
use crate::Result;
use crate::cli::flags::{MethodFlags, ReadingFlags};

/// Write one HTML page about the near-duplicates, which works offline
///
/// It has charts of the similarities, the recall and the buckets, the largest clusters, and up to 200 pairs side
/// by side.
#[derive(Args)]
#[command(after_help = "\
Examples:
  simidx report reviews.csv -o report.html
  simidx report reviews.idx --threshold 0.5 -o report.html")]
pub(super) struct Report {
    /// The page, which appears whole or not at all; - is standard output
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    #[command(flatten)]
    method: MethodFlags,
    #[command(flatten)]
    reading: ReadingFlags,
    #[command(flatten)]
    documents: Documents,
}

impl Report {
    pub fn run(self, console: &Console) -> Result<()> {
        let search = self.method.search();
        let question = Question {
            search: &search,
            output: None,
            reads_whole_rows: false,
            needs_unique_ids: false,
            ordered_by: None,
        };
        console.tell(
            self.documents.open(self.reading.options()?, question, console)?.report(&search, &self.output)?,
        )
    }
}
