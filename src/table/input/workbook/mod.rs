//! Reads Excel and OpenDocument workbooks.
//!
//! A sheet is converted to a temporary CSV file, so that its header is found as that of any CSV file is. Its types survive
//! because only its strings have quotes there.

mod choice;
mod grid;
mod limits;
mod repeats;
mod sheet;

pub(super) use sheet::{open, recognises};
