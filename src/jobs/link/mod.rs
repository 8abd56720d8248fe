//! `link`: for each row of one table, its best matches in another.

mod matches;
mod options;
mod page;
mod rows;
mod truth;

pub use options::LinkOptions;
pub(crate) use rows::write_links;
