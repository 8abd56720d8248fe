//! The documents of a search: the trait that gives them, and what the engine builds from it.

mod copies;
mod distinct;
mod groups;
mod labelling;
mod loading;
mod signatures;
mod source;

pub(crate) use copies::{Copies, Scope};
pub(crate) use groups::Groups;
pub(super) use groups::PairRun;
pub(super) use loading::HeapSize;
pub(crate) use signatures::Signatures;
pub(crate) use source::{Corpus, StoredSignatures};
