//! JSON: an object a line, a list of objects, or a whole table in one object.

mod frame;
mod rows;
mod scan;

pub(super) use frame::{Frame, as_lines, may_be_frame};
pub(super) use rows::{Framing, nameless_list, open, recognise};
