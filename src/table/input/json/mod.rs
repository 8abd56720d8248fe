//! JSON: an object a line, a list of objects, or a whole table in one object.

mod pandas;
mod rows;
mod scan;

pub(super) use pandas::{may_be_table, open_table};
pub(super) use rows::{nameless_list, open, recognises};
