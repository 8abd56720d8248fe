//! What a search asks for, and the way that keeps the recall promise for it.

mod options;
mod strategy;

pub use options::{Method, Search};
pub(crate) use strategy::{Route, Strategy};
