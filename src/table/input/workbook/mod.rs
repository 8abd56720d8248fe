//! Excel and OpenDocument workbooks. A sheet is written to a temporary CSV file, whose strings have quotes and whose
//! numbers have none, and is then read as one.

mod choice;
mod grid;
mod limits;
mod repeats;
mod sheet;

pub(super) use sheet::as_csv;
