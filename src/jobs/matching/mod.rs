//! What do the rows of a file resemble? `query --file` lists their matches, `link` picks the best, and `filter` keeps those that have none.

mod each_row;
mod filter;
mod link;
mod options;
mod sifted;

pub(crate) use each_row::{Matched, match_rows};
pub(crate) use filter::{Best, Filter, Judge};
pub(crate) use link::Linker;
pub use options::{FilterOptions, FilterReport, LinkOptions};
pub(crate) use sifted::Sifted;
