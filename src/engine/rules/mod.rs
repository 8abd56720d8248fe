//! The rules that say which rows may be a pair, whatever their similarity: `within`, `across`, `unless_differs` and
//! `same_numbers`.
//!
//! [`Rules`] finds the columns that a search names, and reduces each row to [`RowLabels`], which are hashes of its
//! values. Everything after that compares labels, and never sees a value.

mod columns;
mod labels;
mod numbers;
mod values;
mod warnings;

pub(super) use columns::no_such_column;
pub(crate) use columns::{Rules, Side};
pub(crate) use labels::{Label, Labels, RowLabels, visit_agreeing};
pub(crate) use numbers::numbers_in;
pub(crate) use values::Row;
pub(crate) use warnings::SeenValues;
