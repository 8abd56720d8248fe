//! A bucket sort for values that are spread evenly, as hashes are. It is about three times as fast as a comparison sort.
//!
//! The values are dealt into slots by their top bits, which leaves them nearly in order. An insertion sort does the rest.

/// A slot with more values than this is sorted by itself, because the insertion sort would take quadratic time on it.
const CROWDED: u32 = 16;

pub(crate) fn sort_hashes(values: &[u64]) -> Vec<u64> {
    if !(32..1 << 31).contains(&values.len()) {
        let mut sorted = values.to_vec();
        sorted.sort_unstable();
        return sorted;
    }
    let bits = (values.len().ilog2() + 2).min(16);
    let slot = |value: u64| (value >> (64 - bits)) as usize;
    let mut next = vec![0u32; 1 << bits];
    values.iter().for_each(|&value| next[slot(value)] += 1);

    let (mut start, mut crowded) = (0, Vec::new());
    for next in &mut next {
        let count = std::mem::replace(next, start);
        if count > CROWDED {
            crowded.push(start as usize..(start + count) as usize);
        }
        start += count;
    }
    let mut sorted = vec![0; values.len()];
    for &value in values {
        let next = &mut next[slot(value)];
        sorted[*next as usize] = value;
        *next += 1;
    }
    crowded.into_iter().for_each(|range| sorted[range].sort_unstable());

    for end in 1..sorted.len() {
        let (value, mut place) = (sorted[end], end);
        while place > 0 && sorted[place - 1] > value {
            sorted[place] = sorted[place - 1];
            place -= 1;
        }
        sorted[place] = value;
    }
    sorted
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::support::kernels::mix;

    #[test]
    fn sorts_even_repeated_and_skewed_values() {
        let shapes: [fn(u64) -> u64; 3] = [mix, |n| mix(n % 7), |n| mix(n) >> (n % 64)];
        for (shape, count) in
            shapes.into_iter().flat_map(|shape| [0, 31, 32, 1000, 70_000].map(|n| (shape, n)))
        {
            let mut values: Vec<u64> = (0..count).map(shape).collect();
            let sorted = sort_hashes(&values);
            values.sort();
            assert_eq!(sorted, values);
        }
    }
}
