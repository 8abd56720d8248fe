//! How do bytes become rows? A file is unpacked (`container`), turned into UTF-8 (`encoding`) and split by
//! its format (`delimited`, `json`, `parquet`). Each step judges by content, never by the file's name, and
//! refuses what it cannot read with confidence.

mod arrow;
mod batch;
mod columns;
mod container;
mod data;
mod delimited;
mod dialect;
mod encoding;
mod failure;
mod folder;
mod json;
mod limits;
mod lines;
mod name_column;
mod parquet;
mod pipe;
mod reading;
mod rows;
mod shape;
mod side_table;
mod source;
mod stored;
mod table;
#[cfg(test)]
mod tests;
mod text_column;
mod texts;
mod window;
mod workbook;

pub(crate) use batch::RowBatch;
pub(crate) use columns::{find_column, match_column, match_path, no_column_for_rule, no_such_column};
#[allow(unused_imports)]
pub(crate) use columns::{list, usable_names};
pub(crate) use data::Data;
pub(crate) use dialect::Dialect;
pub(crate) use folder::shards;
pub(crate) use name_column::passed_over_name_column;
pub(crate) use reading::TextColumn;
pub(crate) use rows::{BadRow, Encoded, Piece, Rows};
pub(crate) use side_table::SideTable;
pub(crate) use source::Source;
#[cfg(feature = "python")]
pub(crate) use table::{Batches, Table};
pub(crate) use text_column::{check_path, guess_text_column};

use limits::{COLUMN_LIMIT, ROW_LIMIT, row_too_long};
