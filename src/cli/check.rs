use std::path::PathBuf;

use clap::Args;
use indicatif::HumanBytes;

use super::console::Console;
use crate::Result;
use crate::support::wording::counted;

/// Verify every checksum, and that the index's tables agree
#[derive(Args)]
#[command(after_help = "\
Example:
  simidx check reviews.idx && echo sound")]
pub(super) struct Check {
    /// The index's folder
    index: PathBuf,
}

impl Check {
    pub fn run(self, console: &Console) -> Result<()> {
        let index = console.open(&self.index)?;
        index.check()?;
        let stats = index.stats();
        console.conclude(format_args!(
            "ok: {} in {} checked",
            counted(stats.documents, "document"),
            HumanBytes(stats.bytes)
        ));
        Ok(())
    }
}
