//! Changing an index. There is one writer, and each of its transactions adds keys to the fresh tier or lists new runs.

mod compaction;
mod copy;
mod delete;
mod restore;
mod rewrite;
mod run;
mod segment;
mod sketch_run;
mod transaction;
mod writer;

pub(super) use copy::copy_into;
pub(crate) use segment::Segment;
pub(crate) use sketch_run::SketchRunWriter;
pub(crate) use transaction::Transaction;
pub(crate) use writer::Writer;
