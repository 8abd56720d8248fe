//! The keys by which a record finds its candidates. A key is a rare term, two common terms together, or a rare window
//! of characters. A term is a word, a whole value, or a range of numbers or dates. So nobody writes blocking rules.

use std::sync::atomic::{AtomicU16, Ordering::Relaxed};

use rayon::prelude::*;

use super::table::{Record, Table};
use crate::compare::fields::{Kind, Values, hash, mix, windows};
use crate::error::Result;
use crate::support::context::Context;

/// A term that more records have is a key only together with another.
pub(super) const RARE: u16 = 40;

const MOST_RARE_TERMS: usize = 32;
const MOST_COMMON_TERMS: usize = 7;
const MOST_WINDOWS: usize = 24;

/// A record with fewer keys takes common windows too.
const FEWEST_KEYS: usize = 4;

pub(super) struct Keys<'t> {
    table: &'t Table<'t>,
    /// How many records have each term or window. Those whose hashes collide are counted together.
    counts: Vec<AtomicU16>,
}

impl<'t> Keys<'t> {
    pub fn new(table: &'t Table, context: &Context) -> Result<Keys<'t>> {
        let places = (table.records() * 256).next_power_of_two().min(1 << 24);
        let keys = Keys { table, counts: bytemuck::zeroed_vec(places) };
        (0..table.records() as Record).into_par_iter().try_for_each(|record| {
            let (terms, windows) = terms_and_windows(table, record);
            for hash in terms.into_iter().chain(windows) {
                _ = keys.count(hash).try_update(Relaxed, Relaxed, |count| count.checked_add(1));
            }
            context.proceed()
        })?;
        Ok(keys)
    }

    pub fn of(&self, record: Record) -> Vec<u64> {
        let (terms, windows) = terms_and_windows(self.table, record);
        let (terms, windows) = (self.rarest_first(terms), self.rarest_first(windows));
        let (rare, common) = terms.split_at(terms.partition_point(|&(count, _)| count <= RARE));
        let mut keys = Vec::from_iter(rare.iter().take(MOST_RARE_TERMS).map(|&(_, term)| term));
        for (place, &(_, term)) in common.iter().enumerate().take(MOST_COMMON_TERMS) {
            keys.extend(common[..place].iter().map(|&(_, other)| combine(term, other)));
        }
        if common.len() <= 2 {
            keys.extend(common.iter().map(|&(_, term)| term));
        }
        for &(count, window) in windows.iter().take(MOST_WINDOWS) {
            keys.extend((count <= 2 * RARE || keys.len() < FEWEST_KEYS).then_some(window));
        }
        keys
    }

    fn count(&self, hash: u64) -> &AtomicU16 {
        &self.counts[(hash >> 32) as usize & (self.counts.len() - 1)]
    }

    /// The hashes that another record has too, each after its count.
    fn rarest_first(&self, hashes: Vec<u64>) -> Vec<(u16, u64)> {
        let mut counted =
            Vec::from_iter(hashes.into_iter().map(|hash| (self.count(hash).load(Relaxed), hash)));
        counted.retain(|&(count, _)| count > 1);
        counted.sort_unstable();
        counted.dedup();
        counted
    }
}

fn combine(a: u64, b: u64) -> u64 {
    mix(a.wrapping_add(b))
}

/// Their hashes.
fn terms_and_windows(table: &Table, record: Record) -> (Vec<u64>, Vec<u64>) {
    let (mut terms, mut short) = (Vec::with_capacity(32), Vec::with_capacity(128));
    for (place, (field, &id)) in (0..).zip(table.fields.iter().zip(table.cells(record))) {
        if id == Values::MISSING || field.values.kind == Kind::Vector {
            continue;
        }
        let (kind, text) = (field.values.kind, field.values.text(id));
        let whole_value = combine(mix(2 * place), id.into());
        if let Some(quantity) = field.values.quantity(id) {
            terms.push(whole_value);
            terms.extend(ranges(kind, quantity).map(|range| combine(mix(2 * place + 1), range as u64)));
            continue;
        }
        // Words do not name their field, so that they meet when two fields are swapped.
        terms.extend(text.split(' ').map(|word| hash(word.as_bytes())));
        terms.extend(text.contains(' ').then_some(whole_value));
        if kind != Kind::Exact {
            windows(&text[..text.floor_char_boundary(200)], 4, &mut short);
        }
    }
    if let Some(group) = table.group(record) {
        terms.iter_mut().chain(&mut short).for_each(|hash| *hash = combine(*hash, group.into()));
    }
    (terms, short)
}

/// The two overlapping ranges that hold a value. Dates a week apart share one, and so do numbers 4% apart.
fn ranges(kind: Kind, quantity: f64) -> [i64; 2] {
    let steps = if kind == Kind::Date { quantity / 8.0 } else { libm::log(quantity.abs() + 1e-9) * 24.0 };
    [steps.floor() as i64, steps.floor() as i64 - 1]
}
