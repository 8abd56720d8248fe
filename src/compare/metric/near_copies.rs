//! Sets that are nearly equal, held as the few features in which each differs from a typical one. Two sets differ from
//! each other exactly where those short lists do.

use foldhash::HashMap;

use super::sets::symmetric_difference;
use crate::compare::features::Features;

/// The features that are typical of some texts are taken from this many of them.
const VOTERS: usize = 7;

/// The features that most of a few members have, if those members differ from them in under half their own.
pub(crate) fn typical(members: &[&Features]) -> Option<Vec<u64>> {
    let voters: Vec<&Features> = members.iter().step_by(members.len().div_ceil(VOTERS)).copied().collect();
    let mut votes: Vec<u64> = voters.iter().flat_map(|voter| &voter.hashes).copied().collect();
    votes.sort();
    let elected = votes.chunk_by(|a, b| a == b).filter(|votes| 2 * votes.len() > voters.len());
    let typical: Vec<u64> = elected.map(|votes| votes[0]).collect();
    let differing: usize =
        voters.iter().map(|voter| symmetric_difference(&voter.hashes, &typical).len()).sum();
    (2 * differing < votes.len()).then_some(typical)
}

/// Compares one set with many, in a few instructions for each that is near the typical one.
pub(crate) struct NearCopies {
    typical: Vec<u64>,
    /// In how many features each member differs from the typical set.
    differences: Vec<u32>,
    /// The members that differ from it in each feature.
    differing: HashMap<u64, Vec<u32>>,
    entries: usize,
}

impl NearCopies {
    pub fn new(typical: Vec<u64>) -> NearCopies {
        NearCopies { typical, differences: Vec::new(), differing: HashMap::default(), entries: 0 }
    }

    pub fn push(&mut self, member: &Features) {
        let (number, own) =
            (self.differences.len() as u32, symmetric_difference(&member.hashes, &self.typical));
        own.iter().for_each(|&feature| self.differing.entry(feature).or_default().push(number));
        self.differences.push(own.len() as u32);
        self.entries += own.len();
    }

    /// With room for its tables to double.
    pub fn bytes(&self) -> usize {
        8 * (self.typical.len() + self.differences.len() + self.entries) + 96 * self.differing.len()
    }

    /// For each member in turn, how many features are in it or in `other`, but not in both.
    pub fn differences_from(&self, other: &Features) -> Vec<u32> {
        let theirs = symmetric_difference(&other.hashes, &self.typical);
        let mut differences = Vec::from_iter(self.differences.iter().map(|own| own + theirs.len() as u32));
        for members in theirs.iter().filter_map(|feature| self.differing.get(feature)) {
            members.iter().for_each(|&member| differences[member as usize] -= 2);
        }
        differences
    }
}
