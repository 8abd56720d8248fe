//! The pairs of records that are worth comparing. Each record chooses those with which it shares the most keys, and the
//! rarest. It also chooses the nearest in each field of vectors. The work for one record is bounded, however many
//! others are like it.

use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

use super::keys::{Keys, RARE};
use super::table::{Record, Table};
use super::vector_keys::VectorKeys;
use crate::compare::fields::{DistinctVectors, Values};
use crate::error::Result;
use crate::support::context::Context;

/// The most candidates that a record chooses as its best. It is also paired with those that choose it.
const NEIGHBOURS: usize = 10;

/// Of the records that share a key, those this near in the order of their values are met.
const REACH: usize = 50;

/// Another record, after the weight of the keys that it shares.
type Met = (u32, Record);

/// The records that share the most keys of a vector are ranked again by their cosine, and the nearest are chosen.
const RANKED_BY_COSINE: usize = 40;
const NEAREST_VECTORS: usize = 5;

/// The pairs, in order, each with its lower record first. Those with a verdict are among them.
pub(super) fn find(table: &Table, context: &Context) -> Result<Vec<(Record, Record)>> {
    let vector_fields = Vec::from_iter(
        table.fields.iter().enumerate().filter_map(|(field, it)| Some((field, it.values.vectors.as_ref()?))),
    );
    context.stage("finding candidates", (2 * table.records() * (1 + vector_fields.len())) as u64);
    let mut pairs = by_terms(table, context)?;
    for (field, vectors) in vector_fields {
        pairs.extend(by_vectors(table, field, vectors, context)?);
    }
    if table.left_rows.is_none() {
        let has_copies = |&record: &Record| {
            table.rows(record).len() > 1 && table.cells(record).iter().any(|&id| id != Values::MISSING)
        };
        pairs.extend((0..table.records() as Record).filter(has_copies).map(|record| (record, record)));
    }
    pairs.extend(table.verdicts.keys());
    pairs.par_sort_unstable();
    pairs.dedup();
    pairs.shrink_to_fit();
    Ok(pairs)
}

fn by_terms(table: &Table, context: &Context) -> Result<Vec<(Record, Record)>> {
    let (keys, sides) = (Keys::new(table, context)?, table.sides());
    let index = KeyIndex::new(table, move |record| keys.of(record), context)?;
    index.search(table, context, |record, own_weight, met| {
        if table.left_rows.is_none() {
            return choose_in_one_table(met, record, own_weight);
        }
        // Most records of a much larger table have no match.
        let side = table.is_right(record);
        let wanted = NEIGHBOURS * sides[usize::from(!side)] / sides[usize::from(side)];
        keep_best(met, record, wanted.clamp(2, NEIGHBOURS));
    })
}

fn by_vectors(
    table: &Table,
    field: usize,
    vectors: &DistinctVectors,
    context: &Context,
) -> Result<Vec<(Record, Record)>> {
    let (keys, value) = (VectorKeys::new(vectors), |record| table.cells(record)[field]);
    let keys_of = |record| match value(record) {
        Values::MISSING => Vec::new(),
        id => keys.of(id, table.group(record).unwrap_or(0)),
    };
    KeyIndex::new(table, keys_of, context)?.search(table, context, |record, _, met| {
        keep_best(met, record, RANKED_BY_COSINE);
        for (weight, other) in met.iter_mut() {
            *weight = ((vectors.cosine(value(record), value(*other)) + 1.0) * 1e6) as u32;
        }
        keep_best(met, record, NEAREST_VECTORS);
    })
}

fn choose_in_one_table(met: &mut Vec<Met>, record: Record, own_weight: u32) {
    // A record that is like no other still gives a few examples of what is no match.
    const FEWEST: usize = 3;
    let least = own_weight / 10;
    if met.iter().filter(|&&(weight, _)| weight >= least).count() <= FEWEST {
        return keep_best(met, record, FEWEST);
    }
    met.retain(|&(weight, _)| weight >= least);
    // In a large entity the best are all near-copies. A few that rank lower lead to the rest of it.
    let mut farther = Vec::new();
    for rank in [128, 64, 32, 16] {
        if met.len() > rank {
            farther.push(*met.select_nth_unstable_by_key(rank, best_first(record)).1);
            met.truncate(rank);
        }
    }
    keep_best(met, record, NEIGHBOURS);
    met.extend(farther);
}

fn keep_best(met: &mut Vec<Met>, record: Record, count: usize) {
    if met.len() > count {
        met.select_nth_unstable_by_key(count, best_first(record));
        met.truncate(count);
    }
}

/// Ties go to the records whose values are nearest in order.
fn best_first(record: Record) -> impl Fn(&Met) -> (u32, u32, Record) {
    move |&(weight, other)| (!weight, other.abs_diff(record), other)
}

/// What `work` adds for each record, in no particular order.
fn gather<State, T: Send>(
    table: &Table,
    context: &Context,
    state: impl Fn() -> State + Sync + Send,
    work: impl Fn(&mut State, Record, &mut Vec<T>) + Sync + Send,
) -> Result<Vec<T>> {
    const RECORDS_AT_ONCE: usize = 1 << 11;
    let all = Mutex::new(Vec::new());
    (0..table.records()).into_par_iter().step_by(RECORDS_AT_ONCE).try_for_each_init(
        state,
        |state, first| {
            let (batch, mut found) = (first..table.records().min(first + RECORDS_AT_ONCE), Vec::new());
            batch.clone().for_each(|record| work(state, record as Record, &mut found));
            all.lock().unwrap_or_else(PoisonError::into_inner).extend(found);
            context.advance(batch.len() as u64)
        },
    )?;
    Ok(all.into_inner().unwrap_or_else(PoisonError::into_inner))
}

struct KeyIndex {
    /// The records of each key in turn. Keys that only one record has are left out.
    records: Vec<Record>,
    /// For each record in turn, the stretches of `records` that it meets, and where each record's start.
    stretches: Vec<Stretch>,
    starts: Vec<usize>,
}

#[derive(Clone, Copy, Default)]
#[repr(Rust, packed(2))]
struct Stretch {
    start: u32,
    length: u8,
    /// Higher for a rarer key.
    weight: u8,
}

impl KeyIndex {
    fn new(table: &Table, keys: impl Fn(Record) -> Vec<u64> + Sync, context: &Context) -> Result<KeyIndex> {
        let (records, lengths) = lists(table, keys, context)?;
        let mut starts = vec![0; table.records() + 1];
        records.iter().for_each(|&record| starts[record as usize] += 1);
        // Each starts at its end, and moves back as its stretches are written.
        (1..starts.len()).for_each(|record| starts[record] += starts[record - 1]);

        let mut stretches = vec![Stretch::default(); records.len()];
        let mut list = 0..0;
        for length in lengths {
            list = list.end..list.end + length as usize;
            let weight = (8.0 * libm::log(1.0 + 4.0 * f64::from(RARE) / f64::from(length))).max(1.0) as u8;
            for place in list.clone() {
                let (from, to) = (list.start.max(place.saturating_sub(REACH)), list.end.min(place + REACH));
                let start = &mut starts[records[place] as usize];
                *start -= 1;
                stretches[*start] = Stretch { start: from as u32, length: (to - from) as u8, weight };
            }
        }
        Ok(KeyIndex { records, stretches, starts })
    }

    /// Pairs each record with those that `choose` leaves, of the allowed ones that share a key with it. `choose` is also
    /// given the weight of the record's own keys.
    fn search(
        self,
        table: &Table,
        context: &Context,
        choose: impl Fn(Record, u32, &mut Vec<Met>) + Sync,
    ) -> Result<Vec<(Record, Record)>> {
        let is_right = Vec::from_iter((0..table.records() as Record).map(|record| table.is_right(record)));
        let are_apart = |a: Record, b: Record| match table.left_rows {
            Some(_) => is_right[a as usize] != is_right[b as usize],
            None => a != b,
        };
        let search = |weights: &mut Vec<u32>, record: Record, pairs: &mut Vec<_>| {
            let (own_weight, mut met) = self.meet(record, weights);
            met.retain(|&(_, other)| are_apart(record, other) && table.allows(record, other));
            choose(record, own_weight, &mut met);
            pairs.extend(met.into_iter().map(|(_, other)| (record.min(other), record.max(other))));
        };
        gather(table, context, || vec![0; table.records()], search)
    }

    /// The weight of a record's own keys, and the records that share any. `weights` is zero before and after.
    fn meet(&self, record: Record, weights: &mut [u32]) -> (u32, Vec<Met>) {
        let mut met = Vec::with_capacity(512);
        for stretch in &self.stretches[self.starts[record as usize]..self.starts[record as usize + 1]] {
            for &other in &self.records[stretch.start as usize..][..stretch.length.into()] {
                if weights[other as usize] == 0 {
                    met.push((0, other));
                }
                weights[other as usize] += u32::from(stretch.weight);
            }
        }
        let own_weight = weights[record as usize];
        met.iter_mut().for_each(|(weight, other)| *weight = std::mem::take(&mut weights[*other as usize]));
        (own_weight, met)
    }
}

/// The records of each shared key in turn, and how many each key has.
fn lists(
    table: &Table,
    keys: impl Fn(Record) -> Vec<u64> + Sync,
    context: &Context,
) -> Result<(Vec<Record>, Vec<u32>)> {
    let add = |_: &mut (), record, entries: &mut Vec<_>| {
        entries.extend(keys(record).into_iter().map(|key| key << 32 | u64::from(record)));
    };
    let mut entries: Vec<u64> = gather(table, context, || (), add)?;
    drop(keys);
    entries.par_sort_unstable();
    entries.dedup();
    let lists = entries.chunk_by(|a, b| a >> 32 == b >> 32).filter(|list| list.len() > 1);
    let lengths = lists.clone().map(|list| list.len() as u32).collect();
    Ok((lists.flatten().map(|&entry| entry as Record).collect(), lengths))
}
