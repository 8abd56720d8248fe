//! What a source of candidates is given, and what it gives them to.

use crate::compare::metric::Score;
use crate::engine::corpus::{Corpus, Groups};
use crate::engine::plan::Strategy;
use crate::error::Result;
use crate::support::ids::TextId;
use crate::support::sets::NumberSet;

#[derive(Clone, Copy)]
pub(in crate::engine) struct JoinInput<'a> {
    pub corpus: &'a dyn Corpus,
    pub strategy: &'a Strategy,
    pub groups: &'a Groups,
}

impl JoinInput<'_> {
    /// Whether the rules may let some documents of two texts be a pair.
    #[inline(always)]
    pub fn may_pair(self, a: TextId, b: TextId) -> bool {
        self.groups.labels_of_text(a).may_pair(self.groups.labels_of_text(b))
    }
}

/// Takes each pair of texts once, in no particular order.
pub(in crate::engine) trait CandidateSink: Sync {
    fn candidates(&mut self, pairs: &[[TextId; 2]]) -> Result<()>;

    /// Matches whose scores are known already, or are estimated from their signatures.
    fn scored(&mut self, pairs: &[[TextId; 2]], scores: &[Score]) -> Result<()>;
}

/// The pairs of texts to look at.
#[derive(Clone, Copy)]
pub(crate) enum Wanted<'a> {
    All,
    /// Those with a member in this set.
    Touching(&'a NumberSet<TextId>),
    /// Those with one member in this set, and one outside it.
    Between(&'a NumberSet<TextId>),
    /// Those whose members are not known to be connected. This has the component of each text, or [`Wanted::NO_COMPONENT`].
    Unconnected(&'a [u32]),
}

impl Wanted<'_> {
    /// In place of a component: the text is to be compared with every other.
    pub const NO_COMPONENT: u32 = u32::MAX;

    /// Every wanted pair has a text of which this is true, so a join need index no others.
    pub(super) fn indexes(self, text: TextId) -> bool {
        !matches!(self, Wanted::Touching(set) | Wanted::Between(set) if !set.contains(text))
    }

    /// Moves to the end as many members as need no comparing with each other, and returns how many are left.
    pub(super) fn set_aside(self, members: &mut [TextId]) -> usize {
        let mut move_back = |is_settled: &dyn Fn(TextId) -> bool| {
            members.sort_by_key(|&text| is_settled(text));
            members.partition_point(|&text| !is_settled(text))
        };
        match self {
            Wanted::All => members.len(),
            Wanted::Touching(set) | Wanted::Between(set) => move_back(&|text| !set.contains(text)),
            Wanted::Unconnected(labels) => {
                members.sort_by_key(|&text| labels[text.index()]);
                let groups = members.chunk_by(|&a, &b| !self.pair(a, b));
                let Some(&[first, _, ..]) = groups.max_by_key(|group| group.len()) else {
                    return members.len();
                };
                let largest = labels[first.index()];
                members.sort_by_key(|&text| labels[text.index()] == largest);
                members.partition_point(|&text| labels[text.index()] != largest)
            }
        }
    }

    #[inline(always)]
    pub(in crate::engine) fn pair(self, a: TextId, b: TextId) -> bool {
        match self {
            Wanted::All => true,
            Wanted::Touching(set) => set.contains(a) || set.contains(b),
            Wanted::Between(set) => set.contains(a) != set.contains(b),
            Wanted::Unconnected(of) => {
                of[a.index()] != of[b.index()] || of[a.index()] == Wanted::NO_COMPONENT
            }
        }
    }
}
