use std::path::PathBuf;

use clap::Args;

use super::console::Console;
use crate::Result;
use crate::support::wording::counted;

/// Copy one committed state of an index, beside a writer too; the copy opens as an index
#[derive(Args)]
#[command(after_help = "\
Example:
  simidx backup reviews.idx /mnt/backups/reviews-monday.idx")]
pub(super) struct Backup {
    /// The index's folder
    index: PathBuf,
    /// A new or empty folder
    #[arg(value_name = "DEST")]
    destination: PathBuf,
}

impl Backup {
    pub fn run(self, console: &Console) -> Result<()> {
        let index = console.open(&self.index)?;
        index.backup(&self.destination)?;
        let documents = counted(index.stats().documents, "document");
        console.conclude(format_args!("copied {documents} to {}", self.destination.display()));
        Ok(())
    }
}
