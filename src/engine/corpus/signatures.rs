//! The signatures and buckets of one search.
//!
//! The stored ones are used if they have the bands that the search needs. A lower threshold gets new ones: those stored
//! are too short to be cut into bands that would still be selective, and computing signatures is fast.

use std::hint::select_unpredictable;
use std::ops::{ControlFlow, Range};

use rayon::prelude::*;

use super::source::{Corpus, StoredSignatures};
use crate::compare::features::{Features, has_distinct};
use crate::compare::sketch::Banding;
use crate::error::Result;
use crate::settings::Metric;
use crate::support::budget;
use crate::support::context::timed;
use crate::support::ids::TextId;
use crate::support::kernels::Kernel;
use crate::support::parallel;
use crate::support::sets::NumberSet;
use crate::support::spill::{Array, Sorter};

const ENTRIES_A_TASK: u32 = 1 << 15;

pub(crate) struct Signatures<'a> {
    corpus: &'a dyn Corpus,
    pub banding: Banding,
    source: Source<'a>,
}

enum Source<'a> {
    Stored(&'a dyn StoredSignatures),
    /// The texts that have features, and their signatures in the same order.
    Computed(NumberSet<TextId>, Array<u8>),
}

impl<'a> Signatures<'a> {
    pub fn new(corpus: &'a dyn Corpus, banding: Banding) -> Result<Signatures<'a>> {
        match corpus.stored_signatures().filter(|_| banding == corpus.banding()) {
            Some(stored) => Ok(Signatures { corpus, banding, source: Source::Stored(stored) }),
            None => Signatures::compute(corpus, banding),
        }
    }

    /// From today's features of every live text.
    pub fn compute(corpus: &'a dyn Corpus, banding: Banding) -> Result<Signatures<'a>> {
        let context = corpus.context();
        let (mut signed, mut signatures) =
            (NumberSet::new(corpus.text_count()), context.array(budget::NEW_SIGNATURES));
        let live = TextId::range(0..corpus.text_count()).filter(|&text| corpus.is_live_text(text));
        context.stage("sketching", corpus.live_texts());
        if banding.metric == Metric::Jaccard {
            corpus.stream_as(live, &|text| sign_set(corpus, banding, text), |texts, own| {
                for (&text, signature) in texts.iter().zip(own).filter(|(_, it)| !it.is_empty()) {
                    signed.insert(text);
                    signatures.extend(&signature)?;
                }
                context.advance(texts.len() as u64)
            })?;
        } else {
            corpus.stream(live, |texts, features| {
                let with_features = texts.iter().zip(&features).filter(|(_, it)| !it.is_empty());
                with_features.for_each(|(&text, _)| signed.insert(text));
                sign_weighted(banding, &features).iter().try_for_each(|part| signatures.extend(part))?;
                context.advance(texts.len() as u64)
            })?;
        }
        Ok(Signatures { corpus, banding, source: Source::Computed(signed, signatures) })
    }

    /// Visits the computed signature of every text in order. It is empty for a text without features.
    pub fn visit_computed(&self, mut visit: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        let Source::Computed(signed, signatures) = &self.source else { return Ok(()) };
        let mut end = 0;
        TextId::range(0..self.corpus.text_count()).try_for_each(|text| {
            let start = end;
            end += if signed.contains(text) { self.banding.bytes() } else { 0 };
            visit(&signatures.get(start..end)?)
        })
    }

    /// The signatures of the texts, end to end.
    pub(in crate::engine) fn gather(&self, texts: &NumberSet<TextId>) -> Result<Vec<u8>> {
        let (size, texts) = (self.banding.bytes(), Vec::from_iter(texts.iter()));
        let mut table = vec![0; texts.len() * size];
        let tasks = texts.par_chunks(1024).zip(table.par_chunks_mut(1024 * size));
        match &self.source {
            Source::Stored(stored) => {
                tasks.try_for_each(|(texts, table)| timed("gather", || stored.read(texts, table)))
            }
            Source::Computed(signed, signatures) => {
                let position = signed.positions();
                tasks.try_for_each(|(texts, table)| {
                    texts.iter().zip(table.chunks_mut(size)).try_for_each(|(&text, place)| {
                        let start = position(text) as usize * size;
                        signatures.get(start..start + size).map(|signature| place.copy_from_slice(&signature))
                    })
                })
            }
        }?;
        Ok(table)
    }

    /// Visits the band, the key and the `live` texts of each bucket that has `least` of them or more, in order.
    pub fn visit_buckets(
        &self,
        stage: &'static str,
        live: &NumberSet<TextId>,
        least: usize,
        mut visit: impl FnMut(u32, u32, &mut [TextId]) -> Result<()>,
    ) -> Result<()> {
        let (mut bucket, mut members) = ((0, 0), Vec::new());
        let mut close = |(band, key), members: &mut Vec<TextId>| {
            if members.len() >= least {
                members.retain(|&text| live.contains(text));
            }
            let visited = if members.len() >= least { visit(band, key, members) } else { Ok(()) };
            members.clear();
            visited
        };
        self.visit_entries(stage, least, &mut |band, entries| {
            for &entry in entries {
                let key = (entry >> 32) as u32;
                if (band, key) != bucket {
                    close(std::mem::replace(&mut bucket, (band, key)), &mut members)?;
                }
                members.push(TextId(entry as u32));
            }
            Ok(())
        })?;
        close(bucket, &mut members)
    }

    /// Visits each band's entries as [`StoredSignatures::scan_band`] does. Buckets of fewer than `least` texts may be left
    /// out.
    pub fn visit_entries(
        &self,
        stage: &'static str,
        least: usize,
        visit: &mut dyn FnMut(u32, &[u64]) -> Result<()>,
    ) -> Result<()> {
        let (banding, context) = (self.banding, self.corpus.context());
        let (signed, signatures) = match &self.source {
            Source::Stored(stored) => return self.visit_stored(*stored, stage, least, visit),
            Source::Computed(signed, signatures) => (signed, signatures),
        };
        context.stage(stage, signed.len() as u64 * u64::from(banding.bands));
        // One pass over the signatures serves as many bands as fit. An entry is 8 bytes, and its vector may have doubled.
        let at_once = (context.budget(budget::BUCKET_SORT) / (16 * signed.len()).max(1)).max(1);
        for bands in Vec::from_iter(0..banding.bands).chunks(at_once) {
            let mut sorters = Vec::from_iter(bands.iter().map(|_| context.sorter(budget::BUCKET_SORT)));
            let mut texts = signed.iter();
            for signatures in signatures.chunks(2048 * banding.bytes()) {
                let (signatures, texts) = (signatures?, Vec::from_iter(texts.by_ref().take(2048)));
                sorters.par_iter_mut().zip(bands).try_for_each(|(sorter, &band)| {
                    signatures.chunks(banding.bytes()).zip(&texts).try_for_each(|(signature, text)| {
                        sorter.push(u64::from(banding.key(signature, band)) << 32 | u64::from(text.0))
                    })
                })?;
            }
            let sorted: Vec<_> = sorters.into_par_iter().map(Sorter::finish).collect::<Result<_>>()?;
            for (mut sorted, &band) in sorted.into_iter().zip(bands) {
                while let Some(chunk) = sorted.next_chunk()? {
                    visit(band, &chunk)?;
                    context.advance(chunk.len() as u64)?;
                }
            }
        }
        Ok(())
    }

    /// Each band is cut into ranges of keys, which threads read. Keys are hashes, so equal ranges make equal tasks.
    fn visit_stored(
        &self,
        stored: &dyn StoredSignatures,
        stage: &'static str,
        least: usize,
        visit: &mut dyn FnMut(u32, &[u64]) -> Result<()>,
    ) -> Result<()> {
        let (context, bits) =
            (self.corpus.context(), (self.corpus.text_count() / ENTRIES_A_TASK + 1).ilog2());
        let read = |task: u64| -> Result<_> {
            let (band, part) = ((task >> bits) as u32, task % (1 << bits));
            let is_inside = |entry: &u64| entry >> 32 >> (32 - bits) == part;
            // The last bucket of a chunk may go on in the next, so it stays open.
            let (mut entries, mut open) = (Vec::new(), 0);
            stored.scan_band(band, part << (32 - bits) << 32, &mut |chunk| {
                let seen = entries.len();
                entries.extend_from_slice(&chunk[..chunk.partition_point(is_inside)]);
                open = drop_small_buckets(&mut entries, open..seen, least);
                if chunk.last().is_none_or(is_inside) {
                    ControlFlow::Continue(())
                } else {
                    ControlFlow::Break(())
                }
            })?;
            Ok((band, entries))
        };
        let (tasks, at_once) = (u64::from(self.banding.bands) << bits, 4 * rayon::current_num_threads());
        context.stage(stage, tasks * u64::from(ENTRIES_A_TASK));
        for first in (0..tasks).step_by(at_once) {
            let scan = |task: usize| timed("scan", || read(first + task as u64));
            for (band, entries) in parallel::try_map(at_once.min((tasks - first) as usize), scan)? {
                visit(band, &entries)?;
                context.advance(ENTRIES_A_TASK.into())?;
            }
        }
        Ok(())
    }
}

/// Empty if the text has too few features. Sorting them would take longer than signing them does.
fn sign_set(corpus: &dyn Corpus, banding: Banding, text: &str) -> Result<Vec<u8>> {
    let mut signature = Vec::new();
    corpus.with_unsorted_features(text, &mut |features, least| {
        if has_distinct(features, least.max(1)) {
            timed("sketch", || banding.sign(Kernel::chosen(), features, &[], &mut signature));
        }
    })?;
    Ok(signature)
}

/// The signatures of those that have features, in several parts.
fn sign_weighted(banding: Banding, features: &[Features]) -> Vec<Vec<u8>> {
    let tasks = Vec::from_iter(features.chunks(32));
    parallel::map(tasks.len(), |task| {
        let mut signatures = Vec::new();
        timed("sketch", || banding.sign_all(Kernel::chosen(), tasks[task], &mut signatures));
        signatures
    })
}

/// Removes the buckets of fewer than `least` entries, from the `open` bucket on. The last bucket is kept whatever its size,
/// and its start is returned.
fn drop_small_buckets(entries: &mut Vec<u64>, open: Range<usize>, least: usize) -> usize {
    let (mut start, mut end) = (open.start, open.end);
    let mut key = entries.get(start).map_or(0, |entry| entry >> 32);
    for next in open.end..entries.len() {
        let entry = entries[next];
        let is_first = std::mem::replace(&mut key, entry >> 32) != entry >> 32;
        end = select_unpredictable(is_first & (end - start < least), start, end);
        start = select_unpredictable(is_first, end, start);
        entries[end] = entry;
        end += 1;
    }
    entries.truncate(end);
    start
}
