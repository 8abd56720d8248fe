//! Working on several threads, with the results in order.
//!
//! Each parallel `collect` of rayon's compiles to thousands of lines of its own. Here every caller shares one loop.

use std::convert::Infallible;
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

/// Enough to keep the threads equally busy, however unequal the items are.
const PIECES_A_THREAD: usize = 64;

/// The result of `work` for each number below `count`, or the error of the least that has one.
pub(crate) fn try_map<T: Send, E: Send>(
    count: usize,
    work: impl Fn(usize) -> Result<T, E> + Sync,
) -> Result<Vec<T>, E> {
    let length = count.div_ceil(PIECES_A_THREAD * rayon::current_num_threads()).max(1);
    let pieces = Vec::from_iter((0..count.div_ceil(length)).map(|_| Mutex::new(Ok(Vec::new()))));
    for_each(pieces.len(), &|piece| {
        let results = (piece * length..count.min((piece + 1) * length)).map(&work).collect();
        *pieces[piece].lock().unwrap_or_else(PoisonError::into_inner) = results;
    });
    let mut all = Vec::with_capacity(count);
    for piece in pieces {
        all.append(&mut piece.into_inner().unwrap_or_else(PoisonError::into_inner)?);
    }
    Ok(all)
}

/// The same for work that cannot fail.
pub(crate) fn map<T: Send>(count: usize, work: impl Fn(usize) -> T + Sync) -> Vec<T> {
    let Ok(all) = try_map(count, |number| Ok::<T, Infallible>(work(number)));
    all
}

/// Gives `consume` each batch that `produce` makes, up to an empty one. Meanwhile another thread, if there is one, makes the next.
pub(crate) fn work_ahead<T: Send, E: Send>(
    mut produce: impl FnMut() -> Result<Vec<T>, E> + Send,
    mut consume: impl FnMut(Vec<T>) -> Result<(), E>,
) -> Result<(), E> {
    let mut batch = produce()?;
    while !batch.is_empty() {
        let mut ahead = None;
        rayon::in_place_scope(|scope| {
            if rayon::current_num_threads() > 1 {
                scope.spawn(|_| ahead = Some(produce()));
            }
            consume(batch)
        })?;
        batch = ahead.unwrap_or_else(&mut produce)?;
    }
    Ok(())
}

fn for_each(count: usize, work: &(dyn Fn(usize) + Sync)) {
    (0..count).into_par_iter().for_each(work);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_are_in_order_and_the_first_error_wins() {
        for count in [0, 1, 2, 127, 128, 129, 10_001] {
            assert_eq!(map(count, |number| number), Vec::from_iter(0..count));
        }
        assert_eq!(
            try_map(10_000, |number| if number % 700 == 699 { Err(number) } else { Ok(()) }),
            Err(699)
        );
    }
}
