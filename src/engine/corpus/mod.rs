//! One state of the index, as the search sees it.

mod columns;
mod copies;
mod distinct;
mod rules;
mod sketches;
mod statistics;
mod texts;
mod units;

pub(crate) use super::rules::Label;
pub(super) use columns::StoredColumn;
pub(super) use copies::{Copies, Scope};
pub(super) use sketches::Sketches;
pub(crate) use sketches::refit;
pub(crate) use texts::Corpus;
pub(super) use texts::Held;
pub(super) use units::{Lead, Units};
