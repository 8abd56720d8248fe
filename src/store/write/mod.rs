//! Changing an index: one writer, whose transactions add keys to the fresh tier or list new runs.

mod copy;
mod delete;
mod restore;
mod rewrite;
mod run;
mod transaction;
mod upkeep;
mod writer;

pub(super) use copy::copy_into;
pub(crate) use run::RunWriter;
pub(crate) use transaction::Transaction;
pub(crate) use writer::Writer;
