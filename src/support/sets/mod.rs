//! How are millions of text numbers held in little memory? As sets of bits, and as a forest of components.

mod id_set;
mod number_set;
mod union_find;

pub(crate) use id_set::IdSet;
pub(crate) use number_set::NumberSet;
pub(crate) use union_find::UnionFind;
