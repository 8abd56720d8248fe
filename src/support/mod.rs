//! General tools that know nothing of documents: spilling to disk, sets, vector kernels, and what a job may use.

pub(crate) mod budget;
pub(crate) mod context;
pub(crate) mod durable;
pub(crate) mod ids;
pub(crate) mod kernels;
pub(crate) mod parallel;
pub(crate) mod progress;
pub(crate) mod sets;
pub(crate) mod spill;
pub(crate) mod vectors;
pub(crate) mod wording;
