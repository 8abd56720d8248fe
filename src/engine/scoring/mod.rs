//! Exact scores, from the features of both texts.

mod sink;
mod verify;

pub(crate) use sink::{Sink, UnitMatch};
pub(super) use verify::Verifier;
