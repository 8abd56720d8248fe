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
    let (mut slots, mut count) = (vec![0; (3 * windows.len()).next_power_of_two()], 0);
    let mask = slots.len() - 1;
    for &hash in windows {
        let mut slot = hash as usize & mask;
        // This one test means "neither empty nor the same". Two tests would often be mispredicted.
        while slots[slot].min(slots[slot] ^ hash) != 0 {
            slot = (slot + 1) & mask;
        }
        count += usize::from(slots[slot] == 0);
        slots[slot] = hash;
    }
    count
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
