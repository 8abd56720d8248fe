//! Arrow values one at a time, as bytes that can be stored with their row.
//!
//! A value of fixed width is its little-endian bytes, a boolean one byte, and a string or a binary its own. A list, a map
//! or a struct is its children's *frames*: each its length plus 1 and its bytes, or 0 for a null. A dictionary's value is
//! that of the entry. `schema/format.md` makes this part of the format.

mod build;
mod calendar;
mod categories;
mod common;
mod flatten;
mod frames;
mod leaves;
mod marks;
mod period;
mod spell;

pub(crate) use build::{ArrayBuilder, build_array};
pub(crate) use calendar::{clock, date, days_since_1970, decimals};
#[cfg(feature = "python")]
pub(crate) use categories::with_categories;
pub(crate) use categories::{Categories, listed_categories};
pub(crate) use common::{common_field, family, rescale};
pub(crate) use flatten::{Flattened, is_supported};
pub(crate) use frames::{frames, put_frame};
#[cfg(feature = "python")]
pub(crate) use leaves::dictionary_leaves;
pub(crate) use leaves::{children, leaves, map_children, map_leaves};
pub(crate) use marks::{TwelveBytes, is_int96, is_interval, mark_as_int96, mark_as_interval, redeclare};
pub(crate) use spell::spell;
