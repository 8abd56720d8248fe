//! Which pairs of records are worth comparing? Each record has a few keys, and its candidates are the records with
//! which it shares the most and the rarest. A key is a rare term, a rare window of characters, or two common terms
//! together. A term is a word, a whole value, or a range of numbers or dates. The work for a record is bounded.

use rayon::prelude::*;

use super::table::{Record, Table};
use crate::compare::fields::{Kind, Values, hash, windows};
use crate::error::Result;
use crate::support::context::Context;

/// The candidates that each record chooses. It is also paired with those that choose it.
const NEIGHBOURS: usize = 10;

/// A term that more records have is a key only together with another.
const RARE: u16 = 40;

/// Of the records that share a key, those this near in the order of their values are met.
const REACH: usize = 50;

const RECORDS_AT_ONCE: usize = 1 << 12;

/// The pairs, each with its lower record first, in order.
pub(super) fn find(table: &Table, context: &Context) -> Result<Vec<(Record, Record)>> {
    context.stage("finding candidates", 2 * table.records() as u64);
    let index = KeyIndex::new(table, context)?;
    let is_right: Vec<bool> = (0..table.records() as Record).map(|record| table.is_right(record)).collect();
    let sizes = table.sides();

    let search = |tally: &mut Tally, record: Record, pairs: &mut Vec<_>| {
        let side = is_right[record as usize];
        let mut met = index.meet(record, tally);
        let mut wanted = NEIGHBOURS;
        if table.left_rows.is_some() {
            met.retain(|&(_, other)| is_right[other as usize] != side);
            // Most records of a much larger table have no match.
            let (own, others) = (sizes[usize::from(side)], sizes[usize::from(!side)]);
            wanted = (NEIGHBOURS * others / own).clamp(2, NEIGHBOURS);
        }
        met.retain(|&(_, other)| table.allows(record, other));
        if met.len() > wanted {
            let order = |&(weight, other): &(u32, Record)| (!weight, other.abs_diff(record), other);
            met.select_nth_unstable_by_key(wanted, order);
            let mut far = vec![];
            if table.left_rows.is_none() && 1.0 > 0.0 {
                for r in [128, 64, 32, 16] {
                    if met.len() > r {
                        far.push(*met[wanted..].select_nth_unstable_by_key(r - wanted, order).1);
                        met.truncate(r)
                    }
                }
            }
            met.truncate(wanted);
            met.extend(far);
        }
        pairs.extend(met.into_iter().map(|(_, other)| (record.min(other), record.max(other))));
        let is_empty = table.cells(record).iter().all(|&id| id == Values::MISSING);
        if table.left_rows.is_none() && table.rows(record).len() > 1 && !is_empty {
            pairs.push((record, record));
        }
    };
    let mut pairs = Vec::from_iter(table.verdicts.keys().copied());
    in_batches(table, context, || Tally(vec![0; table.records()]), search, &mut pairs)?;
    drop(index);
    pairs.par_sort_unstable();
    pairs.dedup();
    pairs.shrink_to_fit();
    Ok(pairs)
}

/// Lets `work` add to `results` for each record, on all threads, in no particular order.
fn in_batches<State, T: Send>(
    table: &Table,
    context: &Context,
    state: impl Fn() -> State + Sync + Send,
    work: impl Fn(&mut State, Record, &mut Vec<T>) + Sync + Send,
    results: &mut Vec<T>,
) -> Result<()> {
    let results = std::sync::Mutex::new(results);
    let firsts = (0..table.records()).into_par_iter().step_by(RECORDS_AT_ONCE);
    firsts.try_for_each_init(state, |state, first| {
        let (batch, mut found) = (first..table.records().min(first + RECORDS_AT_ONCE), Vec::new());
        batch.clone().for_each(|record| work(state, record as Record, &mut found));
        results.lock().unwrap_or_else(std::sync::PoisonError::into_inner).extend(found);
        context.advance(batch.len() as u64)
    })
}

/// For each record, the weight of the keys that it shares with the one that is searching. All zero between searches.
struct Tally(Vec<u32>);

/// Where a record stands in the list of one of its keys.
struct KeyIndex {
    /// The records of each key in turn. Keys that only one record has are left out.
    records: Vec<Record>,
    /// For each record in turn, the stretches of `records` that it meets, and where each record's start.
    stretches: Vec<Stretch>,
    starts: Vec<usize>,
}

#[derive(Clone, Copy, Default)]
struct Stretch {
    start: u32,
    length: u8,
    weight: u8,
}

impl KeyIndex {
    fn new(table: &Table, context: &Context) -> Result<KeyIndex> {
        let counts = Counts::new(table);
        let mut entries: Vec<(u32, Record)> = Vec::new();
        let add = |_: &mut (), record, entries: &mut Vec<_>| {
            entries.extend(keys(table, record, &counts).into_iter().map(|key| (key as u32, record)));
        };
        in_batches(table, context, || (), add, &mut entries)?;
        entries.par_sort_unstable();
        entries.dedup();
        let lists = || entries.chunk_by(|a, b| a.0 == b.0).filter(|list| list.len() > 1);

        let mut starts = vec![0; table.records() + 1];
        lists().flatten().for_each(|&(_, record)| starts[record as usize] += 1);
        let mut total = 0;
        for end in &mut starts {
            total += *end;
            *end = total;
        }
        let (mut records, mut stretches) = (Vec::with_capacity(total), vec![Stretch::default(); total]);
        for list in lists() {
            let weight = (8.0 * libm::log(1.0 + 4.0 * RARE as f64 / list.len() as f64)).max(1.0) as u8;
            for (place, &(_, record)) in list.iter().enumerate() {
                let (from, to) = (place.saturating_sub(REACH), list.len().min(place + REACH));
                starts[record as usize] -= 1;
                stretches[starts[record as usize]] =
                    Stretch { start: (records.len() + from) as u32, length: (to - from) as u8, weight };
            }
            records.extend(list.iter().map(|&(_, record)| record));
        }
        Ok(KeyIndex { records, stretches, starts })
    }

    /// The other records that share a key with this one, each after the weight of all that it shares.
    fn meet(&self, record: Record, Tally(weights): &mut Tally) -> Vec<(u32, Record)> {
        let mut met = Vec::with_capacity(512);
        for stretch in &self.stretches[self.starts[record as usize]..self.starts[record as usize + 1]] {
            for &other in &self.records[stretch.start as usize..][..stretch.length.into()] {
                if weights[other as usize] == 0 {
                    met.push((0, other));
                }
                weights[other as usize] += u32::from(stretch.weight);
            }
        }
        met.iter_mut().for_each(|(weight, other)| *weight = std::mem::take(&mut weights[*other as usize]));
        met.retain(|&(_, other)| other != record);
        met
    }
}

/// How many records have each term or window. Those whose hashes collide are counted together.
struct Counts(Vec<u16>);

impl Counts {
    fn new(table: &Table) -> Counts {
        let mut counts = Counts(vec![0; (table.records() * 256).next_power_of_two().min(1 << 24)]);
        for record in 0..table.records() as Record {
            let (terms, windows) = terms_and_windows(table, record);
            for hash in terms.into_iter().chain(windows) {
                let place = counts.place(hash);
                counts.0[place] = counts.0[place].saturating_add(1);
            }
        }
        counts
    }

    fn place(&self, hash: u64) -> usize {
        (hash >> 32) as usize & (self.0.len() - 1)
    }

    /// The hashes that another record has too, each after its count, the rarest first.
    fn rarest_first(&self, hashes: Vec<u64>) -> Vec<(u16, u64)> {
        let counted = hashes.into_iter().map(|hash| (self.0[self.place(hash)], hash));
        let mut shared = Vec::from_iter(counted.filter(|&(count, _)| count > 1));
        shared.sort_unstable();
        shared.dedup();
        shared
    }
}

fn keys(table: &Table, record: Record, counts: &Counts) -> Vec<u64> {
    let (terms, windows) = terms_and_windows(table, record);
    let (terms, windows) = (counts.rarest_first(terms), counts.rarest_first(windows));
    let (rare, common) = terms.split_at(terms.partition_point(|&(count, _)| count <= RARE));
    let mut keys = Vec::from_iter(rare.iter().take(32).map(|&(_, term)| term));
    let common = &common[..common.len().min(7)];
    for (place, &(_, term)) in common.iter().enumerate() {
        keys.extend(common[..place].iter().map(|&(_, other)| combine(term, other)));
    }
    if let [(_, only)] = common {
        keys.push(*only);
    }
    keys.extend(windows.iter().take(24).filter(|&&(count, _)| count <= 2 * RARE).map(|&(_, window)| window));
    keys
}

fn combine(a: u64, b: u64) -> u64 {
    hash(&a.wrapping_add(b).to_le_bytes())
}

fn terms_and_windows(table: &Table, record: Record) -> (Vec<u64>, Vec<u64>) {
    let (mut terms, mut short) = (Vec::with_capacity(32), Vec::with_capacity(128));
    for (place, (field, &id)) in (1u64..).zip(table.fields.iter().zip(table.cells(record))) {
        if id == Values::MISSING {
            continue;
        }
        let (kind, text) = (field.values.kind, field.values.text(id));
        let of_field = |number: u64| combine(place << 48, number);
        if let Some(quantity) = field.values.quantity(id) {
            terms.push(of_field(id.into()));
            // Two grids, half a range apart, so that near values share a range of one at least.
            let position =
                if kind == Kind::Date { quantity / 16.0 } else { libm::log(quantity.abs() + 1e-9) * 12.0 };
            let halves = (2.0 * position).floor() as i64;
            terms.extend([halves, halves - 1].map(|half| of_field((half as u64).wrapping_add(1 << 40))));
            continue;
        }
        // Words do not name their field, so that they meet when two fields are swapped.
        terms.extend(text.split(' ').map(|word| hash(word.as_bytes())));
        if text.contains(' ') {
            terms.push(of_field(id.into()));
        }
        if kind != Kind::Exact {
            windows(&text[..text.floor_char_boundary(200)], 4, &mut short);
        }
    }
    let group = table.rules.and_then(|rules| rules.groups.get(table.rows(record)[0] as usize));
    if let Some(&group) = group {
        terms.iter_mut().chain(&mut short).for_each(|hash| *hash = combine(*hash, group.into()));
    }
    (terms, short)
}
