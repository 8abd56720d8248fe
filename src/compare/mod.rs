//! What makes two documents alike. That is three separate choices, each behind a small trait:
//!
//! - *What is compared.* An [`Extractor`](features::Extractor) turns a document into features. Those of a text come
//!   from the analysis in [`text`].
//! - *How it is scored.* A [`Scorer`](metric::Scorer) gives the exact similarity of two documents' features.
//! - *How it is sketched.* A [`Sketch`](sketch::Sketch) turns features into a short signature, which finds the pairs
//!   that are worth scoring.
//!
//! A new implementation of any of them is one file, and a line in [`registry`] that says which settings choose it.

pub(crate) mod features;
pub(crate) mod fields;
pub(crate) mod metric;
mod registry;
pub(crate) mod sketch;
pub(crate) mod text;
