use std::path::PathBuf;

use clap::Args;

use super::console::Console;
use crate::Result;
use crate::support::wording::counted;

/// Delete documents by id, or a whole batch
///
/// They are gone from every result at once, and from the disk after `simidx compact`.
#[derive(Args)]
#[command(after_help = "\
Examples:
  simidx delete reviews.idx 17 1042
  simidx delete reviews.idx --batch 3")]
pub(super) struct Delete {
    /// The index's folder
    index: PathBuf,
    /// The ids; if one has never been in the index, nothing is deleted
    #[arg(
        value_name = "ID",
        required_unless_present = "batch",
        conflicts_with = "batch",
        allow_negative_numbers = true
    )]
    ids: Vec<String>,
    /// Delete this batch, whose files can then be ingested again
    #[arg(long, value_name = "N")]
    batch: Option<u32>,
}

impl Delete {
    pub fn run(self, console: &Console) -> Result<()> {
        let index = console.open_to_write(&self.index)?;
        let deleted =
            self.batch.map_or_else(|| index.delete(&self.ids), |batch| index.delete_batch(batch))?;
        if (deleted as usize) < self.ids.len() {
            console.say(format_args!(
                "{} had been deleted already",
                counted(self.ids.len() as u64 - deleted, "id")
            ));
        }
        let left = counted(index.stats().documents, "document");
        console.conclude(format_args!(
            "deleted {}, leaving {left}; `simidx compact` frees the space",
            counted(deleted, "document")
        ));
        Ok(())
    }
}
