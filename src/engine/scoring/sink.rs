//! Where matches go.

use crate::compare::metric::Score;
use crate::error::Result;
use crate::support::ids::GroupId;

/// The documents of one group match those of the other.
#[derive(Clone, Copy, Debug)]
pub(crate) struct GroupMatch {
    pub groups: [GroupId; 2],
    pub score: Score,
}

/// Takes matches, in no particular order.
pub(crate) trait MatchSink: Sync {
    fn accept(&mut self, matches: &[GroupMatch]) -> Result<()>;

    /// Lower scores are of no more use to the sink.
    fn floor(&self) -> f64 {
        0.0
    }
}

impl<F: FnMut(GroupMatch) -> Result<()> + Sync> MatchSink for F {
    fn accept(&mut self, matches: &[GroupMatch]) -> Result<()> {
        matches.iter().copied().try_for_each(self)
    }
}
