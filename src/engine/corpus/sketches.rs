//! Signatures and buckets: the stored ones, or new ones when the threshold or the statistics have moved.

use std::hint::select_unpredictable;
use std::ops::Range;

use rayon::prelude::*;

use super::texts::Corpus;
use crate::compare::features::Features;
use crate::compare::sketch::{Layout, sketch};
use crate::error::Result;
use crate::store::{BlockBuilder, Fit, Packer, Postings, Records, Writer, failpoint, posting, split};
use crate::support::context::timed;
use crate::support::kernels::Kernel;
use crate::support::sets::NumberSet;
use crate::support::spill::{Array, Sorter};

const ENTRIES_A_TASK: u32 = 1 << 15;

pub(in crate::engine) struct Sketches<'a> {
    corpus: &'a Corpus,
    pub layout: Layout,
    resketched: Option<Resketched>,
}

struct Resketched {
    /// The texts that have features, and their signatures in the same order.
    texts: NumberSet,
    signatures: Array<u8>,
}

impl<'a> Sketches<'a> {
    pub fn new(corpus: &'a Corpus, layout: Layout) -> Result<Sketches<'a>> {
        let manifest = &corpus.index.manifest;
        let is_stored = layout == manifest.layout && manifest.sketches_are_current();
        Ok(Sketches {
            corpus,
            layout,
            resketched: (!is_stored).then(|| Resketched::new(corpus, layout)).transpose()?,
        })
    }

    /// The signatures of the texts, end to end.
    pub fn gather(&self, texts: &NumberSet) -> Result<Vec<u8>> {
        let (size, texts) = (self.layout.bytes(), texts.iter().collect::<Vec<u32>>());
        let mut table = vec![0; texts.len() * size];
        let resketched =
            self.resketched.as_ref().map(|resketched| (&resketched.signatures, resketched.texts.positions()));
        texts.par_chunks(1024).zip(table.par_chunks_mut(1024 * size)).try_for_each(|(texts, table)| {
            let mut stored = self.corpus.index.records(Records::Signatures);
            timed("gather", || {
                texts.iter().zip(table.chunks_mut(size)).try_for_each(|(&text, place)| {
                    match &resketched {
                        Some((all, position)) => {
                            let start = position(text) as usize * size;
                            place.copy_from_slice(&all.get(start..start + size)?);
                        }
                        None => place.copy_from_slice(stored.sized(text, size)?),
                    }
                    Ok(())
                })
            })
        })?;
        Ok(table)
    }

    /// Visits the band, key and `live` texts of each bucket that has `least` of them or more, in order.
    pub fn visit_buckets(
        &self,
        stage: &'static str,
        live: &NumberSet,
        least: usize,
        mut visit: impl FnMut(u32, u32, &mut [u32]) -> Result<()>,
    ) -> Result<()> {
        let (mut bucket, mut members) = ((0, 0), Vec::new());
        let mut close = |(band, key), members: &mut Vec<u32>| {
            if members.len() >= least {
                members.retain(|&text| live.contains(text));
            }
            let visited = if members.len() >= least { visit(band, key, members) } else { Ok(()) };
            members.clear();
            visited
        };
        self.visit_entries(stage, least, |band, entries| {
            for (key, text) in entries.iter().copied().map(split) {
                if (band, key) != bucket {
                    close(std::mem::replace(&mut bucket, (band, key)), &mut members)?;
                }
                members.push(text);
            }
            Ok(())
        })?;
        close(bucket, &mut members)
    }

    /// Visits the postings of each band in order, some at a time. Buckets of fewer than `least` may be left out.
    fn visit_entries(
        &self,
        stage: &'static str,
        least: usize,
        mut visit: impl FnMut(u32, &[u64]) -> Result<()>,
    ) -> Result<()> {
        let (layout, context) = (self.layout, &self.corpus.context);
        let Some(resketched) = &self.resketched else { return self.visit_stored(stage, least, visit) };
        context.stage(stage, resketched.texts.len() as u64 * u64::from(layout.bands));
        // One pass over the signatures serves as many bands as fit. Their vectors may have doubled.
        let at_once = (context.share(8) / (16 * resketched.texts.len()).max(1)).max(1);
        for bands in Vec::from_iter(0..layout.bands).chunks(at_once) {
            let mut sorters: Vec<_> =
                bands.iter().map(|_| Sorter::new(&context.scratch, context.share(8))).collect();
            let mut numbers = resketched.texts.iter();
            for signatures in resketched.signatures.chunks(2048 * layout.bytes()) {
                let (signatures, texts) = (signatures?, numbers.by_ref().take(2048).collect::<Vec<u32>>());
                sorters.par_iter_mut().zip(bands).try_for_each(|(sorter, &band)| {
                    let mut entries = signatures.chunks(layout.bytes()).zip(&texts);
                    entries.try_for_each(|(signature, &text)| {
                        sorter.push(posting(layout.key(signature, band), text))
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

    /// Keys are hashes, so equal ranges of them make equal tasks.
    fn visit_stored(
        &self,
        stage: &'static str,
        least: usize,
        mut visit: impl FnMut(u32, &[u64]) -> Result<()>,
    ) -> Result<()> {
        let (index, context) = (&self.corpus.index, &self.corpus.context);
        let bits = (index.manifest.texts / ENTRIES_A_TASK + 1).ilog2();
        let read = |task: u64| {
            let (band, part) = ((task >> bits) as u32, task % (1 << bits));
            let is_inside = |entry: &u64| entry >> 32 >> (32 - bits) == part;
            let mut scan = index.scan(Postings::Buckets(band), part << (32 - bits) << 32);
            // The last bucket of a chunk may go on in the next, so it stays open.
            let (mut entries, mut open) = (Vec::new(), 0);
            while let Some(chunk) = scan.next_chunk()? {
                let seen = entries.len();
                entries.extend_from_slice(&chunk[..chunk.partition_point(is_inside)]);
                open = drop_small_buckets(&mut entries, open..seen, least);
                if !chunk.last().is_none_or(is_inside) {
                    break;
                }
            }
            Ok((band, entries))
        };
        let (tasks, at_once) = (u64::from(self.layout.bands) << bits, 4 * rayon::current_num_threads());
        context.stage(stage, tasks * u64::from(ENTRIES_A_TASK));
        for first in (0..tasks).step_by(at_once) {
            let some = (first..tasks.min(first + at_once as u64)).into_par_iter();
            for (band, entries) in
                some.map(|task| timed("scan", || read(task))).collect::<Result<Vec<_>>>()?
            {
                visit(band, &entries)?;
                context.advance(ENTRIES_A_TASK.into())?;
            }
        }
        Ok(())
    }
}

/// Goes over the entries after the `open` bucket, and returns where their last bucket starts, which is kept.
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

impl Resketched {
    fn new(corpus: &Corpus, layout: Layout) -> Result<Resketched> {
        let (manifest, context) = (&corpus.index.manifest, &corpus.context);
        let mut texts = NumberSet::new(manifest.texts);
        let mut signatures = Array::new(&context.scratch, context.share(8));
        context.stage("sketching", manifest.live_texts());
        let live = (0..manifest.texts).filter(|&text| !manifest.dead_texts.contains(text));
        corpus.stream(live, |numbers, features| {
            let sketch_some = |features: &[Features]| {
                let mut signatures = Vec::new();
                for text in features.iter().filter(|text| !text.is_empty()) {
                    timed("sketch", || {
                        sketch(Kernel::chosen(), layout, &text.hashes, &text.weights, &mut signatures)
                    });
                }
                signatures
            };
            numbers
                .iter()
                .zip(&features)
                .filter(|(_, it)| !it.is_empty())
                .for_each(|(&text, _)| texts.insert(text));
            context.progress.advance(numbers.len() as u64);
            features
                .par_chunks(32)
                .map(sketch_some)
                .collect::<Vec<_>>()
                .iter()
                .try_for_each(|some| signatures.extend(some))
        })?;
        Ok(Resketched { texts, signatures })
    }
}

/// Replaces the stored signatures and buckets with those of today's statistics, in one commit.
pub(crate) fn refit(corpus: &Corpus, writer: &Writer) -> Result<()> {
    let manifest = &corpus.index.manifest;
    let (layout, resketched) = (manifest.layout, Resketched::new(corpus, manifest.layout)?);
    let (mut run, mut packer) = (writer.new_run(), Packer::packed()?);
    let (mut builder, mut start) = (BlockBuilder::new(Records::Signatures, 0), 0);
    for text in 0..manifest.texts {
        let end = start + if resketched.texts.contains(text) { layout.bytes() } else { 0 };
        builder.push(&[&resketched.signatures.get(start..end)?], &mut packer)?;
        builder.blocks.drain(..).try_for_each(|block| run.add_block(Records::Signatures, &block))?;
        start = end;
    }
    builder.finish(&mut packer)?.iter().try_for_each(|block| run.add_block(Records::Signatures, block))?;

    let sketches = Sketches { corpus, layout, resketched: Some(resketched) };
    sketches
        .visit_entries("refitting", 1, |band, entries| run.add_entries(Postings::Buckets(band), entries))?;
    let mut transaction = writer.begin();
    transaction.manifest.runs.edit().fit =
        Some(Fit { run: run.finish()?, documents: manifest.documents, deleted: manifest.deleted.len() });
    failpoint("refitted")?;
    transaction.commit()
}
