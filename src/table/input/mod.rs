//! Reading rows from files, pipes and a program's own tables.
//!
//! A [`Source`] is one input, and can be read several times. Each pass goes through these steps:
//!
//! 1. `container` removes compression, and takes the table out of a zip archive.
//! 2. `formats` recognises the format. For text, `encoding` first converts the bytes to UTF-8.
//! 3. The format's reader splits off one row at a time, and `rows` gathers those into a [`RowBatch`].
//!
//! Each step goes by the content, never by the file's name. Where the content is ambiguous it fails, and names the option
//! that would settle it.

mod arrow;
mod batch;
mod columns;
mod container;
mod data;
mod delimited;
mod dialect;
mod encoding;
mod file;
mod folder;
mod formats;
mod guess_text;
mod in_memory;
mod json;
mod limits;
mod lines;
mod name_column;
mod npy;
mod parquet;
mod pipe;
mod reread;
mod rows;
mod shape;
mod side_table;
mod signatures;
mod source;
#[cfg(test)]
mod tests;
mod text_buffer;
mod text_column;
mod vectors;
mod workbook;

pub(crate) use batch::RowBatch;
pub(crate) use columns::{find_column, match_column, match_path, no_column_for_rule, no_such_column};
pub(crate) use columns::{list, usable_names};
pub(crate) use data::Data;
pub(crate) use dialect::Dialect;
pub(crate) use folder::shards;
pub(crate) use guess_text::{check_path, guess_text_column};
#[cfg(feature = "python")]
pub(crate) use in_memory::{ArrowTable, RecordBatches};
pub(crate) use name_column::passed_over_name_column;
pub(crate) use npy::lone_vector;
pub(crate) use reread::{FieldReference, Rereader};
pub(crate) use rows::{BadRow, InputFormat, ReadItem, Rows};
pub(crate) use side_table::SideTable;
pub(crate) use source::Source;
pub(crate) use text_column::TextColumn;
pub(crate) use vectors::{VectorField, VectorPlace, VectorSource};
