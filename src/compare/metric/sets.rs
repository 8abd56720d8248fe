//! How two sorted sets differ.

use std::cmp::Ordering;

/// How many elements are in one set and not in the other, if that is no more than `most`.
#[inline]
pub(super) fn count_differences([a, b]: [&[u64]; 2], most: usize) -> Option<usize> {
    if a.len().abs_diff(b.len()) > most {
        return None;
    }
    let (mut i, mut j, mut differences) = (0, 0, 0);
    while i < a.len() && j < b.len() && differences <= most {
        let (x, y) = (a[i], b[j]);
        differences += usize::from(x != y);
        i += usize::from(x <= y);
        j += usize::from(y <= x);
    }
    Some(differences + a.len() - i + b.len() - j).filter(|&all| all <= most)
}

/// The elements that are in one of two sorted sets and not in the other.
pub(crate) fn symmetric_difference(a: &[u64], b: &[u64]) -> Vec<u64> {
    let (mut i, mut j, mut either) = (0, 0, Vec::new());
    while i < a.len() && j < b.len() {
        let order = a[i].cmp(&b[j]);
        either.extend(order.is_ne().then_some(a[i].min(b[j])));
        i += usize::from(order != Ordering::Greater);
        j += usize::from(order != Ordering::Less);
    }
    either.extend(a[i..].iter().chain(&b[j..]));
    either
}
