//! What a search asks for, and the way that keeps the recall promise for it.

mod strategy;

pub(crate) use super::search::{Method, Search};
pub(crate) use strategy::{Route, Strategy};
