//! What a source of candidates is given, and what it gives them to.

use crate::compare::metric::Score;
use crate::engine::corpus::{Corpus, Units};
use crate::engine::plan::Strategy;
use crate::error::Result;
use crate::support::sets::NumberSet;

#[derive(Clone, Copy)]
pub(in crate::engine) struct Task<'a> {
    pub corpus: &'a Corpus,
    pub strategy: &'a Strategy,
    pub units: &'a Units,
}

impl Task<'_> {
    /// Whether the rules may let some documents of two texts be a pair.
    #[inline(always)]
    pub fn may_pair(self, a: u32, b: u32) -> bool {
        self.units.labels_of_text(a).may_pair(self.units.labels_of_text(b))
    }
}

/// Takes each pair of texts once, in no particular order.
pub(in crate::engine) trait Judge: Sync {
    fn candidates(&mut self, pairs: &[[u32; 2]]) -> Result<()>;

    /// Pairs whose signatures are to be believed.
    fn estimates(&mut self, pairs: &[[u32; 2]], scores: &[Score]) -> Result<()>;
}

/// The pairs of texts to look at.
#[derive(Clone, Copy)]
pub(crate) enum Wanted<'a> {
    All,
    /// Those with a member in this set.
    Touching(&'a NumberSet),
    /// Those with one member in this set, and one outside it.
    Leaving(&'a NumberSet),
    /// Those whose members have different components here, or [`Wanted::UNSETTLED`].
    Across(&'a [u32]),
}

impl Wanted<'_> {
    /// In place of a component: the text is to be compared with every other.
    pub const UNSETTLED: u32 = u32::MAX;

    /// Every wanted pair has a text of which this is true, so a join need index no others.
    pub(super) fn indexes(self, text: u32) -> bool {
        !matches!(self, Wanted::Touching(set) | Wanted::Leaving(set) if !set.contains(text))
    }

    #[inline(always)]
    pub(in crate::engine) fn pair(self, a: u32, b: u32) -> bool {
        match self {
            Wanted::All => true,
            Wanted::Touching(set) => set.contains(a) || set.contains(b),
            Wanted::Leaving(set) => set.contains(a) != set.contains(b),
            Wanted::Across(of) => of[a as usize] != of[b as usize] || of[a as usize] == Wanted::UNSETTLED,
        }
    }
}
