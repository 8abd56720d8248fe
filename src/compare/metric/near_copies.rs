//! Sets that are nearly equal, held as the few features in which each differs from a typical one. Two sets differ from
//! each other exactly where those short lists do.

use std::collections::BinaryHeap;

use super::match_rule::MatchRule;
use super::score::Score;
use super::sets::{count_differences, symmetric_difference};
use crate::compare::features::Features;
use crate::support::sets::NumberSet;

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

/// A set, by its differences from the typical one. Of equally similar sets, the one with the least key is the best.
pub(crate) struct NearCopy<Key> {
    size: usize,
    differences: Vec<u64>,
    key: Key,
}

impl<Key> NearCopy<Key> {
    pub fn new(set: &Features, typical: &[u64], key: Key) -> NearCopy<Key> {
        NearCopy { size: set.len(), differences: symmetric_difference(&set.hashes, typical), key }
    }

    /// With the most that it can add to [`NearCopies`].
    pub fn bytes(&self) -> usize {
        2 * size_of::<Self>() + 8 * self.differences.capacity() + 28 * self.differences.len()
    }

    /// Within a class, the similarity to another set depends only on how many differences the two have in common.
    fn class(&self) -> [usize; 2] {
        [self.size, self.differences.len()]
    }
}

/// Finds the best matches of a set among many near-copies, and looks at few of the others.
///
/// The set's differences are taken from the rarest to the commonest. A member that is first met at one of them can have only
/// the later ones in common with the set, which bounds its similarity. If that cannot make it one of the best, the rest of
/// its class is skipped with it.
pub(crate) struct NearCopies<Key> {
    typical: Vec<u64>,
    /// By class, and then by key.
    members: Vec<NearCopy<Key>>,
    /// For each member, the place where its class ends.
    class_ends: Vec<u32>,
    /// Each difference of each member, in rising order, and beside it the member's place.
    differences: Vec<u64>,
    places: Vec<u32>,
    all_places: Vec<u32>,
}

impl<Key: Copy + Ord> NearCopies<Key> {
    pub fn new(typical: Vec<u64>, mut members: Vec<NearCopy<Key>>) -> NearCopies<Key> {
        members.sort_unstable_by_key(|member| (member.class(), member.key));
        let mut class_ends = Vec::new();
        for class in members.chunk_by(|a, b| a.class() == b.class()) {
            let end = class_ends.len() + class.len();
            class_ends.resize(end, end as u32);
        }
        let mut listed = Vec::with_capacity(members.iter().map(|member| member.differences.len()).sum());
        for (place, member) in (0u32..).zip(&members) {
            listed.extend(member.differences.iter().map(|&feature| (feature, place)));
        }
        listed.sort_unstable();
        let ((differences, places), all_places) =
            (listed.into_iter().unzip(), (0..members.len() as u32).collect());
        NearCopies { typical, members, class_ends, differences, places, all_places }
    }

    /// The places of the members that differ from the typical set in a feature.
    fn differing_in(&self, feature: u64) -> &[u32] {
        let start = self.differences.partition_point(|&other| other < feature);
        &self.places[start..self.differences.partition_point(|&other| other <= feature)]
    }

    /// The `most` best matches of a set among the members that `admits` allows, in no order. The rule must count features.
    pub fn best(
        &self,
        set: &Features,
        rule: MatchRule,
        most: usize,
        admits: impl Fn(Key) -> bool,
    ) -> Vec<(Score, Key)> {
        let own = symmetric_difference(&set.hashes, &self.typical);
        let mut lists =
            Vec::from_iter(own.iter().map(|&feature| self.differing_in(feature)).filter(|it| !it.is_empty()));
        lists.sort_by_key(|list| list.len());

        // The rank and the key of a member that differs from the set in so many features, if that beats the `worst`.
        let standing = |member: &NearCopy<Key>, differences: usize, worst: Option<(u32, Key)>| {
            let shared =
                ((set.len() + member.size).saturating_sub(differences) / 2).min(set.len()).min(member.size);
            let rank = rule.score_counts([set.len(), member.size], shared)?.rank();
            Some((rank, member.key)).filter(|&standing| worst.is_none_or(|worst| standing < worst))
        };
        let (mut best, mut seen) = (BinaryHeap::new(), NumberSet::new(self.members.len() as u32));
        for (taken, mut places) in lists.iter().copied().chain([&self.all_places[..]]).enumerate() {
            while let Some((&place, later)) = places.split_first() {
                places = later;
                if seen.contains(place) {
                    continue;
                }
                let (member, worst) =
                    (&self.members[place as usize], best.peek().copied().filter(|_| best.len() >= most));
                let most_in_common = member.differences.len().min(lists.len() - taken);
                if standing(member, own.len() + member.differences.len() - 2 * most_in_common, worst)
                    .is_none()
                {
                    places = from(self.class_ends[place as usize], places);
                    continue;
                }
                seen.insert(place);
                let differences = count_differences([&own, &member.differences], usize::MAX);
                best.extend(
                    differences.and_then(|it| standing(member, it, worst)).filter(|_| admits(member.key)),
                );
                if best.len() > most {
                    best.pop();
                }
            }
        }
        best.into_iter().map(|(rank, key)| (Score::of_rank(rank), key)).collect()
    }
}

/// The rising `places` from `first` on.
fn from(first: u32, places: &[u32]) -> &[u32] {
    match places.first() {
        Some(&next) if next < first => &places[places.partition_point(|&place| place < first)..],
        _ => places,
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;
    use std::collections::BTreeSet;

    use super::*;
    use crate::compare::metric::{Containment, Jaccard, Scorer, floor_of};
    use crate::support::kernels::random;

    fn set(features: impl IntoIterator<Item = u64>) -> Features {
        Features::set(Vec::from_iter(BTreeSet::from_iter(features)), 1)
    }

    fn near_copies(sets: &[Features]) -> NearCopies<usize> {
        let typical = Vec::from_iter(0..40);
        let members = sets.iter().enumerate().map(|(key, set)| NearCopy::new(set, &typical, key)).collect();
        NearCopies::new(typical, members)
    }

    #[test]
    fn the_best_are_those_of_brute_force() {
        let edited = |seed: u64| {
            let added = (0..random(seed, 100) % 5).map(|at| 100 + random(seed, 101 + at) % 12);
            set((0..40).filter(|&at| at >= 10 || !random(seed, at).is_multiple_of(6)).chain(added))
        };
        let sets = Vec::from_iter((0..400).map(edited));
        let (index, admits) = (near_copies(&sets), |key: usize| !key.is_multiple_of(7));
        let scorers: [&'static dyn Scorer; 2] = [&Jaccard, &Containment];
        for seed in 350..650 {
            let pick = |choice: u64| random(seed, 200 + choice) as usize;
            let (floor, min_shared) = (floor_of([0.0, 0.85, 0.95][pick(0) % 3]), [0, 39][pick(1) % 2]);
            let rule = MatchRule { scorer: scorers[pick(2) % 2], floor, min_shared };
            let (asked, most) = (edited(seed), [1, 2, 10, usize::MAX][pick(3) % 4]);
            let ranked = |key: usize| Some((rule.score(&asked, &sets[key])?.rank(), key));
            let expected = BTreeSet::from_iter((0..sets.len()).filter(|&key| admits(key)).filter_map(ranked));
            let found =
                index.best(&asked, rule, most, admits).into_iter().map(|(score, key)| (score.rank(), key));
            assert!(BTreeSet::from_iter(found).into_iter().eq(expected.into_iter().take(most)), "{seed}");
        }
    }

    #[test]
    fn members_that_only_tie_with_the_best_are_not_looked_at() {
        let numbered = |number: u64| set((0..40).chain([100 + number % 10, 1000 + number]));
        let (index, admitted) = (near_copies(&Vec::from_iter((0..5000).rev().map(numbered))), Cell::new(0));
        let rule = MatchRule { scorer: &Jaccard, floor: 0.5, min_shared: 1 };
        let best = index.best(&numbered(7777), rule, 1, |_| admitted.replace(admitted.get() + 1) < 5000);
        assert_eq!((best, admitted.get()), (vec![(Score::new(41.0 / 43.0), 2)], 1));
    }
}
