//! Finds the matches among embedding vectors without bands, by testing every pair cheaply.
//!
//! Bands pay only while unrelated vectors seldom share a bucket. At a low threshold they often do, and also with models
//! whose vectors all point much the same way. Then a `block` of vectors is held in memory, the others stream past it, and
//! a `filter` rules out nearly every pair in under a nanosecond. `sample` measures which filter is cheaper.

mod block;
mod filter;
mod join;
mod sample;
#[cfg(test)]
mod tests;

pub(in crate::engine) use block::{Block, PROBES_A_TASK};
pub(in crate::engine) use join::from_vectors;
pub(in crate::engine) use sample::VectorSample;
