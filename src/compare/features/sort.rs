//! A bucket sort for values that are spread evenly, as hashes are. It is about three times as fast as a comparison sort.
//!
//! The values are dealt into slots by their top bits, which leaves them nearly in order. An insertion sort does the rest.

use bytemuck::Pod;

/// A slot with more values than this is sorted by itself, because the insertion sort would take quadratic time on it.
const CROWDED: u32 = 16;

pub(super) fn sort_hashes(values: &[u64]) -> Vec<u64> {
    sort_by_top_bits(values, |&value| value)
}

/// For values whose keys are spread between their own least and greatest. The keys must be in the order of the values.
pub(crate) fn sort_spread<T: Pod + Ord>(values: &[T], key: impl Fn(&T) -> u64) -> Vec<T> {
    let (least, greatest) =
        values.iter().map(&key).fold((u64::MAX, 0), |(low, high), it| (it.min(low), it.max(high)));
    let unused_bits = (greatest.wrapping_sub(least) | 1).leading_zeros();
    sort_by_top_bits(values, |value| (key(value) - least) << unused_bits)
}

fn sort_by_top_bits<T: Pod + Ord>(values: &[T], key: impl Fn(&T) -> u64) -> Vec<T> {
    if !(32..1 << 31).contains(&values.len()) {
        let mut sorted = values.to_vec();
        sorted.sort_unstable();
        return sorted;
    }
    let bits = (values.len().ilog2() + 2).min(18);
    let slot = |value: T| (key(&value) >> (64 - bits)) as usize;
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
    let mut sorted = bytemuck::zeroed_vec(values.len());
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
        let shapes: [fn(u64) -> u64; 5] =
            [mix, |n| mix(n % 7), |n| mix(n) >> (n % 64), |n| 900 + mix(n) % 999, |_| 5];
        for (shape, count) in
            shapes.into_iter().flat_map(|shape| [0, 31, 32, 1000, 70_000].map(|n| (shape, n)))
        {
            let mut values: Vec<u64> = (0..count).map(shape).collect();
            let sorted = [sort_hashes(&values), sort_spread(&values, |value| value / 4)];
            values.sort();
            assert_eq!(sorted, [&values[..]; 2]);
        }
    }
}
