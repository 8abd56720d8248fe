//! Compact sets of numbers: a bit set, and a union-find for connected components.

mod id_set;
mod number_set;
mod union_find;

pub(crate) use id_set::IdSet;
pub(crate) use number_set::NumberSet;
pub(crate) use union_find::UnionFind;
