use std::path::PathBuf;

use clap::Args;

use super::console::Console;
use super::opening::Opened;
use crate::cli::flags::{AddingFlags, ReadingFlags, SettingsFlags};
use crate::index::Data;
use crate::support::wording::counted;
use crate::{IngestReport, Result};

/// Add files to an index, creating it if need be
///
/// Reads CSV, TSV, JSON, Parquet and workbooks, plain or in gzip, zstd, xz, bzip2 or zip. A file is known by its content,
/// so repeating an ingest adds nothing, and one that was stopped goes on from where it got to.
#[derive(Args)]
#[command(after_help = "\
Examples:
  simidx ingest reviews.idx monday.csv --text title,body
  simidx ingest reviews.idx tuesday.csv.gz
  simidx ingest questions.idx questions.csv --preset questions --id Id --text Title,Body
  simidx ingest films.idx movies.csv --preset catalog --id id --text name --join genres.csv:genre
  simidx ingest meanings.idx questions.parquet --vector embedding --text title")]
pub(super) struct Ingest {
    /// The index's folder
    index: PathBuf,
    /// The files, or folders of them; - is standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    reading: ReadingFlags,
    #[command(flatten)]
    adding: AddingFlags,
    #[command(flatten)]
    settings: SettingsFlags,
    /// The default threshold of searches, for which the bands are tuned [default: 0.8, or 0.9 with --vector]
    #[arg(long, value_name = "T", allow_negative_numbers = true)]
    threshold: Option<f64>,
}

impl Ingest {
    pub fn run(self, console: &Console) -> Result<()> {
        let (options, mut report) = (self.adding.options(self.reading.options()?), IngestReport::default());
        let opened = Opened::to_write(&self.index, self.settings.changes(self.threshold), &options, console)?;
        let outcome = opened.index.ingest_counting(Data::Files(self.files), &options, &mut report);
        report.notes.iter().for_each(|note| console.say(note));
        if let Some(index) = opened.conclude(&outcome, report.added, console)?
            && (outcome.is_ok() || report.rows() > 0)
        {
            console.account_for(&report, &options, &index);
            let stats = index.stats();
            let texts = format!(", with {}", counted(stats.distinct_texts, "distinct text"));
            let texts = if index.settings().compares_vectors() { "" } else { &texts };
            console.conclude(format_args!("the index has {}{texts}", counted(stats.documents, "document")));
        }
        outcome
    }
}
