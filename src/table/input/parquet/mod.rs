//! Reads Parquet through the `parquet` crate's Arrow reader.

mod categories;
mod file;
mod format1;
mod int96;
mod reader;
mod schema;

pub(super) use format1::open_as_format_1;
pub(super) use reader::{open, recognises};
