//! Writing rows: as a table, CSV, JSON Lines, Parquet or a workbook, on standard output or in a file that appears
//! whole, or as values for a program. Whatever a document holds, it stays text.

mod arrow;
mod atomic;
mod csv;
mod destination;
mod formats;
mod json_type;
mod jsonl;
mod lines;
mod parquet;
mod row;
mod sink;
mod table;
mod whole;
mod writer;
mod xlsx;

#[cfg(test)]
mod tests;

pub(crate) use self::csv::is_formula;
pub(crate) use atomic::{follow_links, is_stream};
pub(crate) use destination::OptionalFile;
pub use destination::Output;
#[cfg(feature = "python")]
pub(crate) use destination::Receiver;
pub use formats::Format;
pub(crate) use row::{Cell, Column, Kind};
pub use sink::{RowSink, Rows, Value};
pub(crate) use whole::{AlignedValue, Aligner, RowScan, WholeWriter};
pub(crate) use writer::{RowWriter, Spelling, WriteOptions};
