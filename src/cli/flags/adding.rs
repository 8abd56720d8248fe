//! How rows become documents.

use clap::Args;

use super::one_of;
use crate::index::arguments::columns_to_keep;
use crate::{IngestOptions, OnConflict};

#[derive(Args)]
#[command(next_help_heading = "Reading rows")]
pub(crate) struct AddingFlags {
    /// The column of ids, which must be unique in an index [default: as before, or number the rows from 1]
    #[arg(long, value_name = "COL")]
    id: Option<String>,
    /// The columns to store beside the text and the id, or `none` [default: as before, or all]
    #[arg(long, value_name = "COL", value_delimiter = ',')]
    keep: Option<Vec<String>>,
    /// When a known id comes with another text; replace also takes changes in other columns. In files in place of an index, ids may repeat unless this is skip or replace
    #[arg(long, value_name = "ACTION", default_value = "error",
          value_parser = one_of::<OnConflict>(&["error", "skip", "replace"]))]
    on_conflict: OnConflict,
}

impl AddingFlags {
    pub fn options(self, reading: IngestOptions) -> IngestOptions {
        let keep = self.keep.map(columns_to_keep);
        IngestOptions { id: self.id, keep, on_conflict: self.on_conflict, ..reading }
    }
}
