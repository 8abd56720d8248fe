//! How counts, options and users' text appear in messages.

mod counts;
mod options;
mod plain;

pub(crate) use counts::{Thousands, counted, listed, percent};
pub use options::NamedOption;
pub(crate) use options::respell_options;
pub(crate) use plain::{cells, excerpt, is_unprintable, printable};
