//! The things that a user can ask for. Each job has its options, its work and its report in one place.

pub(crate) mod eval;
pub(crate) mod ingest;
pub(crate) mod matching;
pub(crate) mod report;
pub(crate) mod results;
pub(crate) mod show;
