use std::path::PathBuf;

use clap::Args;
use indicatif::HumanBytes;

use super::console::Console;
use crate::Result;
use crate::cli::flags::{RankingFlags, format_parser};
use crate::{Format, Output};

/// Merge runs, remove deleted documents from the disk, and refit signatures
///
/// No result changes. Ingests merge as they go, so this is needed only to erase what was deleted or
/// replaced. After it, `simidx delete --batch` cannot bring replaced documents back.
#[derive(Args)]
#[command(after_help = "\
Examples:
  simidx compact reviews.idx
  simidx compact reviews.idx --pairs pairs.csv")]
pub(super) struct Compact {
    /// The index's folder
    index: PathBuf,
    /// Also write the pairs to this file, as `simidx pairs -o FILE` does
    #[arg(long, value_name = "FILE")]
    pairs: Option<PathBuf>,
    /// The format of --pairs [default: by the file's extension]
    #[arg(long, value_name = "FORMAT", value_parser = format_parser(), requires = "pairs")]
    format: Option<Format>,
    /// In CSV, put no ' before a cell that a spreadsheet would run as a formula
    #[arg(long, requires = "pairs")]
    raw: bool,
    #[command(flatten)]
    asking: RankingFlags,
}

impl Compact {
    pub fn run(self, console: &Console) -> Result<()> {
        let index = console.open_to_write(&self.index)?;
        let before = index.stats().bytes;
        index.compact()?;
        console.conclude(format_args!(
            "compacted from {} to {}",
            HumanBytes(before),
            HumanBytes(index.stats().bytes)
        ));
        let Some(path) = self.pairs else { return Ok(()) };
        let output = Output {
            format: self.format,
            raw: self.raw,
            show: self.asking.show.clone(),
            ..Output::file(path)
        };
        console.tell(index.write_pairs(&self.asking.search(), &output)?)
    }
}
