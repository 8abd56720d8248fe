//! Exact scores, from the features of both texts.

mod best;
mod from_texts;
mod sink;
mod verify;

pub(super) use best::{BestRanks, SharedBestRanks};
pub(crate) use sink::{GroupMatch, MatchSink};
pub(super) use verify::Verifier;
