//! How do numbers and users' text appear in messages? Text is made harmless to a terminal first.

mod counts;
mod plain;

pub(crate) use counts::{counted, listed, percent};
pub(crate) use plain::{cells, excerpt, is_unprintable, printable};
