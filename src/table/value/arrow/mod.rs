//! Single Arrow values as bytes, so that each can be stored with its row. `schema/format.md` makes this part of the format.
//!
//! A value of fixed width is its little-endian bytes, a boolean is one byte, and a string or a binary is itself. A list, a
//! map or a struct is its children, each prefixed with its length. A dictionary's value is that of its entry.

mod build;
mod calendar;
mod categories;
mod common;
mod leaves;
mod marks;
mod period;
mod spell;
mod values;

pub(crate) use build::{ArrayBuilder, build_array};
pub(crate) use calendar::{clock, date, days_since_1970, decimals};
#[cfg(feature = "python")]
pub(crate) use categories::with_categories;
pub(crate) use categories::{Categories, listed_categories};
pub(crate) use common::{common_field, family, rescale};
#[cfg(feature = "python")]
pub(crate) use leaves::dictionary_leaves;
pub(crate) use leaves::{children, leaves, map_children, map_leaves};
pub(crate) use marks::{TwelveBytes, is_int96, is_interval, mark_as_int96, mark_as_interval, redeclare};
pub(crate) use spell::spell;
pub(crate) use values::{ArrayValues, is_supported};
