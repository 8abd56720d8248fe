//! An index as the jobs read it: the engine's [`Corpus`](crate::engine::Corpus) over one of its states, and the lookups
//! that only an index can do.

mod buckets;
mod candidates;
mod corpus;
mod growing;
mod live_terms;
mod query;
mod refit;
mod shared_candidates;
mod statistics;

pub(crate) use buckets::visit_buckets;
pub(crate) use corpus::{IndexCorpus, first_document_after};
pub(crate) use growing::GrowingIndex;
pub use query::Match;
pub(crate) use query::{Answer, Query};
pub(crate) use refit::refit;
