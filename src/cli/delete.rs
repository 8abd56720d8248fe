use std::path::PathBuf;

use clap::{ArgGroup, Args};

use super::console::Console;
use crate::support::wording::counted;
use crate::{Deletion, Result};

/// Delete documents by id or by a column's value, or undo a batch
///
/// They are gone from every result at once. Their data stays readable in the index's files until `simidx compact`. Rows that
/// --on-error skip saved in rejects.csv may hold it too, and nothing here changes that file.
#[derive(Args)]
#[command(group = ArgGroup::new("which").required(true), after_help = "\
Examples:
  simidx delete reviews.idx 17 1042
  simidx delete reviews.idx --where reviewer=ann
  simidx delete reviews.idx --ids-from removed.csv
  simidx delete reviews.idx --batch 3")]
pub(super) struct Delete {
    /// The index's folder
    index: PathBuf,
    /// The ids; if one has never been in the index, nothing is deleted
    #[arg(value_name = "ID", group = "which", allow_negative_numbers = true)]
    ids: Vec<String>,
    /// Read the ids from a file: one a line, or a table with the index's id column or a column id; - is standard input
    #[arg(long, value_name = "FILE", group = "which")]
    ids_from: Option<PathBuf>,
    /// Delete the documents with exactly this value in a stored column, or in source; if repeated, all must hold
    #[arg(long = "where", value_name = "COL=VALUE", group = "which", value_parser = parse_condition)]
    conditions: Vec<(String, String)>,
    /// Undo this batch: delete its documents, and bring back those that they replaced. Its files can be ingested again
    #[arg(long, value_name = "N", group = "which")]
    batch: Option<u32>,
    /// With --batch, go on even if `simidx compact` has removed documents that the batch replaced
    #[arg(long, conflicts_with_all = ["ids", "ids_from", "conditions"])]
    force: bool,
}

fn parse_condition(text: &str) -> Result<(String, String), &'static str> {
    let (column, value) = text.split_once('=').ok_or("give a column and its value, such as reviewer=ann")?;
    Ok((column.into(), value.into()))
}

impl Delete {
    pub fn run(self, console: &Console) -> Result<()> {
        let deletion = match (self.batch, self.ids_from) {
            (Some(number), _) => Deletion::Batch { number, force: self.force },
            (_, Some(file)) => Deletion::IdsFrom(file),
            _ if self.ids.is_empty() => Deletion::Where(self.conditions),
            _ => Deletion::Ids(self.ids),
        };
        let index = console.open_to_write(&self.index)?;
        let report = index.delete_by(&deletion)?;
        report.notes.iter().for_each(|note| console.say(note));
        let restored = match report.restored {
            0 => String::new(),
            restored => {
                format!(" and brought back {} that the batch had replaced", counted(restored, "document"))
            }
        };
        let (deleted, left) =
            (counted(report.deleted, "document"), counted(index.stats().documents, "document"));
        console.conclude(format_args!("deleted {deleted}{restored}, leaving {left}"));
        Ok(())
    }
}
