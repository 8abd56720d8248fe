//! From the hashes of all a text's windows to its distinct features.

use foldhash::HashMap;

use super::sort::sort_hashes;

/// The distinct hashes, in rising order.
pub(crate) fn distinct(windows: &[u64]) -> Vec<u64> {
    let mut hashes = sort_hashes(windows);
    merge_repeats(&mut hashes, |_| {});
    hashes
}

/// The number of distinct hashes. A hash table finds it much faster than sorting does.
pub(crate) fn count_distinct(windows: &[u64]) -> usize {
    let mut seen = SeenHashes::for_up_to(windows.len());
    windows.iter().map(|&hash| usize::from(seen.insert(hash))).sum()
}

/// Whether there are at least so many different windows. The first few nearly always show it.
pub(crate) fn has_distinct(windows: &[u64], least: usize) -> bool {
    windows.len() >= least
        && (least == 1
            || count_distinct(&windows[..windows.len().min(2 * least)]) >= least
            || count_distinct(windows) >= least)
}

/// The number of distinct hashes of each of two texts, and the number that they share.
pub(crate) fn count_shared([first, second]: [&[u64]; 2]) -> ([usize; 2], usize) {
    // Candidates share most of their hashes, so the table ends up emptier than this.
    let mut seen = SeenHashes::for_up_to((first.len() + second.len()) / 2);
    let first_size = first.iter().map(|&hash| usize::from(seen.insert(hash))).sum();
    let (mut second_has, mut second_size, mut only_second) = (vec![false; seen.0.len()], 0, 0);
    for &hash in second {
        let slot = seen.slot_of(hash);
        only_second += usize::from(std::mem::replace(&mut seen.0[slot], hash) == 0);
        second_size += usize::from(!std::mem::replace(&mut second_has[slot], true));
    }
    ([first_size, second_size], second_size - only_second)
}

/// Keeps the first of each hash, in their order.
pub(crate) fn drop_repeats(windows: &mut Vec<u64>) {
    let (mut seen, mut kept) = (SeenHashes::for_up_to(windows.len()), 0);
    for next in 0..windows.len() {
        let hash = windows[next];
        windows[kept] = hash;
        kept += usize::from(seen.insert(hash));
    }
    windows.truncate(kept);
}

/// An open table, in which 0 marks an empty slot.
struct SeenHashes(Vec<u64>);

impl SeenHashes {
    fn for_up_to(count: usize) -> SeenHashes {
        SeenHashes(vec![0; (3 * count + 2).next_power_of_two()])
    }

    /// Returns whether the hash is new.
    #[inline(always)]
    fn insert(&mut self, hash: u64) -> bool {
        let slot = self.slot_of(hash);
        std::mem::replace(&mut self.0[slot], hash) == 0
    }

    /// The slot that has the hash, or the empty one where it belongs.
    #[inline(always)]
    fn slot_of(&self, hash: u64) -> usize {
        let (mask, slots) = (self.0.len() - 1, &self.0);
        let mut slot = hash as usize & mask;
        // This one test means "neither empty nor the same". Two tests would often be mispredicted.
        while slots[slot].min(slots[slot] ^ hash) != 0 {
            slot = (slot + 1) & mask;
        }
        slot
    }
}

/// The distinct features of a text, in rising order, and how often it has each.
pub(crate) struct FeatureCounts {
    pub hashes: Vec<u64>,
    pub counts: Vec<f64>,
}

impl FeatureCounts {
    pub fn of_windows(windows: &[u64]) -> FeatureCounts {
        let (mut hashes, mut counts) = (sort_hashes(windows), vec![0.0; windows.len()]);
        merge_repeats(&mut hashes, |position| counts[position] += 1.0);
        counts.truncate(hashes.len());
        FeatureCounts { hashes, counts }
    }

    pub fn of_map(map: HashMap<u64, u32>) -> FeatureCounts {
        let mut hashes = Vec::from_iter(map.keys().copied());
        hashes.sort_unstable();
        FeatureCounts { counts: hashes.iter().map(|hash| map[hash].into()).collect(), hashes }
    }
}

/// Does what `Vec::dedup` does, and gives `visit` the new position of each element. It has no branch on whether an
/// element repeats, since the processor could not predict that.
#[inline(always)]
fn merge_repeats(sorted: &mut Vec<u64>, mut visit: impl FnMut(usize)) {
    let (mut position, Some(mut last)) = (0, sorted.first().copied()) else { return };
    for next in 0..sorted.len() {
        let hash = sorted[next];
        position += usize::from(std::mem::replace(&mut last, hash) != hash);
        sorted[position] = hash;
        visit(position);
    }
    sorted.truncate(position + 1);
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::support::kernels::random;

    #[test]
    fn tables_count_as_ordered_sets_do() {
        let windows =
            |seed: u64| Vec::from_iter((0..seed % 70).map(|at| random(1, random(seed, at) % (1 + seed))));
        for seed in 0..2000 {
            let (mut a, b) = (windows(seed), windows(seed / 3));
            let [set_a, set_b] = [&a, &b].map(|it| BTreeSet::from_iter(it.iter().copied()));
            assert_eq!(
                count_shared([&a, &b]),
                ([set_a.len(), set_b.len()], set_a.intersection(&set_b).count())
            );
            assert_eq!(count_distinct(&a), set_a.len());
            drop_repeats(&mut a);
            a.sort();
            assert_eq!(a, Vec::from_iter(set_a));
        }
    }
}
