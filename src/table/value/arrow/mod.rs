//! Arrow values one at a time, as bytes that can be stored with their row.
//!
//! A value of fixed width is its little-endian bytes, a boolean one byte, and a string or a binary its own. A list, a map
//! or a struct is its children's *frames*: each its length plus 1 and its bytes, or 0 for a null. A dictionary's value is
//! that of the entry. `schema/format.md` makes this part of the format.

mod build;
mod calendar;
mod flatten;
mod frames;
mod intervals;
mod leaves;
mod spell;

pub(crate) use build::build_array;
pub(crate) use flatten::{Flattened, is_supported};
pub(crate) use frames::{frames, put_frame};
pub(crate) use intervals::{annotate_intervals, is_interval, mark_as_interval};
pub(crate) use leaves::{leaves, map_leaves};
pub(crate) use spell::spell;
