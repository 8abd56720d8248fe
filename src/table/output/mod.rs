//! How do results reach the user? As rows, in a table, CSV, JSON Lines or Parquet, on standard output or in a file
//! that appears whole. Whatever a document holds, it stays text.

mod arrow;
mod atomic;
mod csv;
mod destination;
mod json_type;
mod jsonl;
mod lines;
mod parquet;
mod row;
mod screen;
mod table;
mod whole;
mod writer;

#[cfg(test)]
mod tests;

pub(crate) use self::csv::is_formula;
pub use destination::{Format, Output};
pub(crate) use row::{Cell, Column, Kind};
pub(crate) use whole::{Survey, WholeWriter};
pub(crate) use writer::{Manner, RowWriter, Spelling};
