//! Where matches go.

use crate::compare::metric::Score;
use crate::error::Result;

#[derive(Clone, Copy, Debug)]
pub(crate) struct UnitMatch {
    pub units: [u32; 2],
    pub score: Score,
}

/// Takes matches, in no particular order.
pub(crate) trait Sink: Sync {
    fn accept(&mut self, matches: &[UnitMatch]) -> Result<()>;

    /// Lower scores are of no more use to the sink.
    fn floor(&self) -> f64 {
        0.0
    }
}

impl<F: FnMut(UnitMatch) -> Result<()> + Sync> Sink for F {
    fn accept(&mut self, matches: &[UnitMatch]) -> Result<()> {
        matches.iter().copied().try_for_each(self)
    }
}
