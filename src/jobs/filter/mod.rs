//! `filter`: the rows of files that resemble nothing in an index, which it can also add.

mod decide;
mod options;
mod outputs;
mod removed;
mod repeat;
mod short_documents;

pub(crate) use decide::{Best, DecisionSink, Filter};
pub use options::{FilterOptions, FilterReport};
pub(crate) use outputs::FilterOutputs;
#[cfg(feature = "python")]
pub(crate) use removed::RemovedRows;
pub(crate) use short_documents::warn_of_short_documents;
