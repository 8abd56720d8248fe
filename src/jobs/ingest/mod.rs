//! Adding rows to an index, each exactly once, however often the job is stopped and repeated.
//!
//! A file is first compared with the checkpoints of earlier ingests (`recognise`), and the rows that those took are left out
//! (`files`). The others are read in chunks (`feed`), and go through the threads of the `pipeline`. There each chunk's rows get
//! their numbers (`assign`), are turned into records and postings (`encode`), and are stored (`commit`). A small write takes the
//! same steps on one thread, and goes to the fresh tier.
//!
//! Documents with exactly the same text share it. So a copy costs no signature, and adds nothing to any bucket.

mod assign;
mod columns;
mod commit;
mod cores;
mod encode;
mod feed;
mod files;
mod frequencies;
mod inputs;
mod job;
mod model;
mod options;
mod pipeline;
mod recognise;
mod rejects;
mod superseded;
mod task;
mod vectors;

pub(crate) use columns::{Purpose, dialect};
pub(crate) use feed::{Feed, Selection};
pub(crate) use frequencies::count_in_statistics;
pub(crate) use inputs::{InputChunk, InputRow, Inputs};
pub(crate) use job::Ingest;
pub use options::{IngestOptions, IngestReport, OnConflict};
pub(crate) use vectors::{check_vectors, find_vectors};
