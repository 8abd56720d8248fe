//! How do rows get in, once each, whatever happens on the way?
//!
//! A source is first matched against the checkpoints (`recognise`). Its remaining rows (`feed`) then go through
//! the `pipeline`: numbered (`assign`), turned into blocks and postings (`encode`), and stored (`commit`). A few rows
//! take the same steps on one thread, and go to the fresh tier.

mod assign;
mod columns;
mod commit;
mod cores;
mod encode;
mod feed;
mod frequencies;
mod inputs;
mod job;
mod options;
mod outcome;
mod pipeline;
mod recognise;
mod rejects;
mod superseded;

pub(crate) use columns::{Purpose, dialect};
#[allow(unused_imports)]
pub(crate) use feed::{Feed, Selection};
pub(crate) use frequencies::count_as_guests;
pub(crate) use inputs::{InputRow, Inputs, Part};
pub(crate) use job::Ingest;
pub use options::{IngestOptions, IngestReport, OnConflict};
