//! The weight of each feature today, from the number of documents that have it.
//!
//! Each run stores how it changed those numbers, so their sum over the runs is always current. They are read a shard at a
//! time, as they are needed.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::ops::{ControlFlow, RangeInclusive};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use foldhash::HashMap;

use crate::compare::features::Weighting;
use crate::error::Result;
use crate::store::{Frequency, Postings, Snapshot};

/// A map's entry, with the room that the map may leave empty.
const BYTES_A_FEATURE: usize = 32;
/// Loading a shard costs as much as reading this many features one by one, which is all that one query needs.
const READS_A_LOAD: u32 = 16;

pub(super) struct Statistics {
    weighting: Weighting,
    /// By the top bits of the feature.
    shards: Vec<OnceLock<Shard>>,
    reads: Vec<AtomicU32>,
    /// The features of one more document, in rising order.
    expected: Vec<u64>,
    features_a_shard: usize,
}

#[derive(Clone)]
struct Shard {
    /// Negative outside the vocabulary. A feature may be left out if it weighs what an unseen one does.
    idfs: HashMap<u64, f64>,
    /// Whether all its features fitted. If not, it has the commonest features, and the rest are read one by one.
    is_whole: bool,
}

impl Statistics {
    pub fn new(index: &Snapshot, expected: Vec<u64>, budget: usize) -> Result<Statistics> {
        let mut weighting = Weighting::new(
            index.settings(),
            index.documents_with_features() + u64::from(!expected.is_empty()),
        );
        if let Some(size) = index.settings().vocabulary {
            weighting.last_admitted = last_admitted(index, &expected, &weighting, size)?;
        }
        let stored: u64 = index.postings_bytes();
        let shards = (stored >> 18).next_power_of_two().clamp(16, 1 << 16) as usize;
        let features_a_shard = budget / shards / BYTES_A_FEATURE;
        let (reads, shards) = (bytemuck::zeroed_vec(shards), vec![OnceLock::new(); shards]);
        Ok(Statistics { weighting, shards, reads, expected, features_a_shard })
    }

    /// `None` for a feature outside the vocabulary.
    #[inline(always)]
    pub fn idf(&self, index: &Snapshot, feature: u64) -> Result<Option<f64>> {
        let number = (feature >> (64 - self.shards.len().ilog2())) as usize;
        let place = &self.shards[number];
        let shard = match place.get() {
            Some(shard) => shard,
            None if self.reads[number].fetch_add(1, Relaxed) < READS_A_LOAD => {
                return self.read(index, feature);
            }
            None => self.load(index, feature).map(|loaded| place.get_or_init(|| loaded))?,
        };
        match shard.idfs.get(&feature) {
            None if !shard.is_whole => self.read(index, feature),
            None => Ok(self.weighting.unseen_idf(feature)),
            Some(&idf) => Ok((idf >= 0.0).then_some(idf)),
        }
    }

    #[cold]
    fn load(&self, index: &Snapshot, feature: u64) -> Result<Shard> {
        let (low_bits, mut features) = (u64::MAX >> self.shards.len().ilog2(), Vec::new());
        visit_frequencies(
            index,
            &self.expected,
            feature & !low_bits..=feature | low_bits,
            |feature, frequency| features.push((feature, frequency)),
        )?;
        let weighting = &self.weighting;
        features.retain(|&(feature, frequency)| {
            frequency > 0 && weighting.idf(feature, frequency) != weighting.unseen_idf(feature)
        });
        let is_whole = features.len() <= self.features_a_shard;
        if !is_whole {
            features.select_nth_unstable_by_key(self.features_a_shard, |&(_, frequency)| Reverse(frequency));
            features.truncate(self.features_a_shard);
        }
        let idf = |(feature, frequency)| (feature, self.weighting.idf(feature, frequency).unwrap_or(-1.0));
        Ok(Shard { idfs: features.into_iter().map(idf).collect(), is_whole })
    }

    #[cold]
    fn read(&self, index: &Snapshot, feature: u64) -> Result<Option<f64>> {
        let mut frequency = 0;
        visit_frequencies(index, &self.expected, feature..=feature, |_, found| frequency = found)?;
        Ok(match frequency {
            0 => self.weighting.unseen_idf(feature),
            _ => self.weighting.idf(feature, frequency),
        })
    }
}

/// Visits each of the `features` that the index or the expected document has, with its frequency, in order.
pub(super) fn visit_frequencies(
    index: &Snapshot,
    expected: &[u64],
    features: RangeInclusive<u64>,
    mut visit: impl FnMut(u64, u64),
) -> Result<()> {
    let expected = &expected[expected.partition_point(|feature| feature < features.start())..];
    let mut expected = expected.iter().copied().take_while(|feature| features.contains(feature)).peekable();
    index.scan(Postings::Frequencies, Frequency::new(*features.start(), 0)).visit(|entry| {
        let (feature, frequency) = (entry.feature(), entry.change());
        if feature > *features.end() {
            return Ok(ControlFlow::Break(()));
        }
        while let Some(novel) = expected.next_if(|&next| next < feature) {
            visit(novel, 1);
        }
        visit(feature, frequency as u64 + u64::from(expected.next_if_eq(&feature).is_some()));
        Ok(ControlFlow::Continue(()))
    })?;
    expected.for_each(|novel| visit(novel, 1));
    Ok(())
}

/// The frequency and hash of the `size`th most frequent feature that passes the other filters.
fn last_admitted(
    index: &Snapshot,
    expected: &[u64],
    weighting: &Weighting,
    size: u64,
) -> Result<Option<(u64, u64)>> {
    let mut features_with = BTreeMap::<u64, u64>::new();
    visit_frequencies(index, expected, 0..=u64::MAX, |feature, frequency| {
        *features_with.entry(frequency).or_default() += u64::from(weighting.admits(feature, frequency));
    })?;
    let mut room = size;
    for (least, count) in features_with.into_iter().rev() {
        if count < room {
            room -= count;
            continue;
        }
        let mut last = None;
        visit_frequencies(index, expected, 0..=u64::MAX, |feature, frequency| {
            if frequency == least && room > 0 {
                (last, room) = (Some((least, feature)), room - 1);
            }
        })?;
        return Ok(last);
    }
    Ok(None)
}
