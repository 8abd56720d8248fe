//! How a search will be run.

mod strategy;

pub(crate) use super::search::{Method, Search};
pub(crate) use strategy::{Route, Strategy};
