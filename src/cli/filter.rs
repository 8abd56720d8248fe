use std::path::PathBuf;

use crate::support::wording::Thousands;
use clap::Args;

use super::console::Console;
use super::opening::Opened;
use crate::cli::flags::{AddingFlags, AskingFlags, OutputFlags, ReadingFlags, SettingsFlags};
use crate::index::{Data, holds_index};
use crate::support::wording::{counted, listed};
use crate::{Error, Index, Result};
use crate::{FilterOptions, FilterReport, Output};

/// Write the rows of files that resemble nothing in the index
///
/// Rows come back whole and in their order, and the index changes only with --add. On a pipe, each line is answered
/// before the next is waited for.
#[derive(Args)]
#[command(after_help = "\
Examples:
  simidx filter tests.idx train.csv -o clean.csv --removed removed.csv
  simidx filter quotes.idx train/ -o clean.jsonl --removed removed.csv --show shared
  simidx filter reviews.idx today.csv --add -o new.csv
  tail -f app.log | simidx filter seen.idx - --lines --add")]
pub(super) struct Filter {
    /// The index's folder
    index: PathBuf,
    /// The files, or folders of them; - is standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Add each row that resembles nothing, so that later rows are checked against it; creates the index if need be
    #[arg(long)]
    add: bool,
    /// Write the rows that do have a match
    #[arg(long)]
    invert: bool,
    /// List the rows that are not written, as row,id,similarity: `row` is the number or --id of your row, and `id` is that of its best match in the index
    #[arg(long, value_name = "FILE")]
    removed: Option<PathBuf>,
    /// Add to --removed: shared (the quoted passage, or the common features), or the match's text, source or a stored column
    #[arg(long, value_name = "WHAT", value_delimiter = ',', requires = "removed")]
    show: Vec<String>,
    #[command(flatten)]
    asking: AskingFlags,
    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten)]
    reading: ReadingFlags,
    #[command(flatten)]
    adding: AddingFlags,
    #[command(flatten)]
    settings: SettingsFlags,
}

impl Filter {
    pub fn run(self, console: &Console) -> Result<()> {
        let (output, mut report) = (self.output.output(), FilterReport::default());
        let options = FilterOptions {
            reading: self.adding.options(self.reading.options()?),
            search: self.asking.search(),
            add: self.add,
            invert: self.invert,
            removed: self.output.beside(self.removed).map(|removed| Output { show: self.show, ..removed }),
            ..FilterOptions::default()
        };
        let mut has_vectors = false;
        let outcome = if self.add {
            let settings =
                self.settings.changes(options.search.threshold.filter(|_| !holds_index(&self.index)));
            let opened = Opened::to_write(&self.index, settings, &options.reading, console)?;
            has_vectors = opened.index.settings().compares_vectors();
            let outcome =
                opened.index.filter_counting(Data::Files(self.files), &options, &output, &mut report);
            // The rows that have been written stay written, so their index stays too.
            let wrote_rows = report.ingest.added > 0;
            opened.conclude(if wrote_rows { &Ok(()) } else { &outcome }, report.ingest.added, console)?;
            outcome
        } else {
            Index::check_settings(&self.index, &self.settings.changes(None)).map_err(suggest_adding)?;
            console.open(&self.index)?.filter_counting(
                Data::Files(self.files),
                &options,
                &output,
                &mut report,
            )
        };
        report.ingest.notes.iter().for_each(|note| console.say(note));
        if outcome.is_ok() || report.ingest.added > 0 {
            summarise(console, &report, has_vectors);
        }
        outcome
    }
}

fn suggest_adding(error: Error) -> Error {
    match error {
        Error::NotAnIndex { path, reason } if reason.ends_with("`simidx ingest`") => {
            Error::NotAnIndex { path, reason: format!("{reason} or --add") }
        }
        error => error,
    }
}

fn summarise(console: &Console, FilterReport { passed, matched, ingest }: &FilterReport, has_vectors: bool) {
    let added = ingest.batch.map(|batch| format!("; {} added as batch {batch}", Thousands(ingest.added)));
    let others = listed(&[
        (ingest.known, "not added as known (same id and text)"),
        (ingest.conflicting, "not added as conflicts (same id, another text)"),
        (ingest.replaced, "in place of a document with the same id"),
        (ingest.unsampled, "more not in the sample"),
        (ingest.rejected, "more malformed"),
        (ingest.empty, "more empty"),
    ]);
    if ingest.added > 0 && ingest.missing > 0 {
        let gap = if has_vectors { "no vector" } else { "a missing value in the text" };
        console.say(format_args!("of those added: {} with {gap}", Thousands(ingest.missing)));
    }
    console.conclude(format_args!(
        "of {}: {} without a match, {} with one{}{others}",
        counted(passed + matched, "row"),
        Thousands(*passed),
        Thousands(*matched),
        added.unwrap_or_default(),
    ));
}
