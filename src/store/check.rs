//! `check`: reads every byte, then derives each table again from the stored documents and texts.
//!
//! Tables are compared by a sum of their entries' hashes, which needs neither their order nor memory.

use std::collections::BTreeMap;
use std::ops::Range;

use rayon::prelude::*;

use super::read::Snapshot;
use super::tables::{Frequency, Postings, Records, digest, digest_key, posting, split, term_key};
use crate::compare::features::{Features, distinct};
use crate::compare::text::{Analyzer, Workspace};
use crate::error::Result;
use crate::support::context::Context;
use crate::support::ids::{DocId, TextId};
use crate::support::kernels::{Kernel, mix};
use crate::support::parallel;
use crate::support::sets::NumberSet;

const NUMBERS_A_TASK: u32 = 2048;

/// For each table, the sum of its entries' hashes.
#[derive(Default)]
struct Sums {
    tables: BTreeMap<Postings, u64>,
    documents_with_features: u64,
}

impl Sums {
    fn add(&mut self, table: Postings, entry: u64, times: u64) {
        let sum = self.tables.entry(table).or_default();
        *sum = sum.wrapping_add(mix(!entry).wrapping_mul(times));
    }

    fn merge(mut self, other: Sums) -> Result<Sums> {
        for (table, more) in other.tables {
            let sum = self.tables.entry(table).or_default();
            *sum = sum.wrapping_add(more);
        }
        self.documents_with_features += other.documents_with_features;
        Ok(self)
    }
}

pub(crate) fn check(index: &Snapshot, analyzer: &Analyzer, context: &Context) -> Result<()> {
    let manifest = &index.manifest;
    context.stage("verifying checksums", manifest.bytes());
    let runs = Vec::from_iter(manifest.runs.iter());
    parallel::try_map(runs.len(), |at| {
        index.verify(runs[at]).and_then(|()| context.advance(runs[at].bytes()))
    })?;
    index.verify_history()?;

    context.stage("checking", u64::from(manifest.documents) + u64::from(manifest.texts));
    let over = |count: u32, derive: fn(&Snapshot, &Analyzer, Range<u32>) -> Result<Sums>| {
        let tasks = (0..count.div_ceil(NUMBERS_A_TASK)).into_par_iter().map(|task| {
            let numbers = task * NUMBERS_A_TASK..count.min((task + 1).saturating_mul(NUMBERS_A_TASK));
            context.advance(numbers.len() as u64)?;
            derive(index, analyzer, numbers)
        });
        tasks.try_reduce(Sums::default, Sums::merge)
    };
    let derived = over(manifest.documents, from_documents)?.merge(over(manifest.texts, from_texts)?)?;

    let (mut stored, mut in_use) = (Sums::default(), NumberSet::new(manifest.texts));
    let bands = if manifest.sketches_are_current() { manifest.banding.bands } else { 0 };
    for table in Postings::all(bands) {
        if table == Postings::Frequencies {
            index.scan(table, Frequency::new(0, 0)).for_each(|entry| {
                stored.add(table, entry.feature(), entry.change() as u64);
                Ok(())
            })?;
        } else {
            index.scan(table, 0).for_each(|entry| {
                let (key, value) = split(entry);
                if !manifest.gone_from(table).contains(value) {
                    stored.add(table, entry, 1);
                    if table == Postings::Copies && key < manifest.texts {
                        in_use.insert(key);
                    }
                }
                Ok(())
            })?;
        }
        if stored.tables.get(&table) != derived.tables.get(&table) {
            return Err(index.damaged(format!("its table {table:?} disagrees with the documents")));
        }
    }
    if in_use.len() as u64 != manifest.live_texts()
        || derived.documents_with_features != manifest.documents_with_features
    {
        return Err(index.damaged("its counts disagree with the documents"));
    }
    Ok(())
}

fn from_documents(index: &Snapshot, analyzer: &Analyzer, documents: Range<u32>) -> Result<Sums> {
    let (manifest, mut reader) = (&index.manifest, index.documents());
    let (mut sums, mut workspace) = (Sums::default(), Workspace::default());
    for document in DocId::range(documents).filter(|&document| index.is_live(document)) {
        let (text, row) = (reader.text_id(document)?, reader.row(document)?);
        if manifest.dead_texts.contains(text) {
            return Err(index.damaged(format!("document {} has a deleted text", manifest.ordinal(document))));
        }
        sums.documents_with_features += u64::from(!manifest.blank_texts.contains(text));
        sums.add(Postings::Copies, posting(text.0, document.0), 1);
        if manifest.has_ids {
            sums.add(Postings::ById, posting(digest_key(&digest(&reader.id(document)?)), document.0), 1);
        }
        if manifest.settings.needs_statistics() {
            let features = distinct(analyzer.hashes(&row.text, &mut workspace));
            features.into_iter().for_each(|feature| sums.add(Postings::Frequencies, feature, 1));
        }
    }
    Ok(sums)
}

fn from_texts(index: &Snapshot, analyzer: &Analyzer, numbers: Range<u32>) -> Result<Sums> {
    let (manifest, banding) = (&index.manifest, index.manifest.banding);
    let [mut texts, mut digests, mut signatures] =
        [Records::Texts, Records::Digests, Records::Signatures].map(|table| index.records(table));
    let (mut sums, mut workspace) = (Sums::default(), Workspace::default());
    for number in numbers.filter(|&text| index.is_live_text(TextId(text))) {
        let text = texts.text(TextId(number))?;
        let is_vector = manifest.settings.compares_vectors();
        let (digest, windows) =
            (digest(text), analyzer.hashes(if is_vector { "" } else { text }, &mut workspace));
        sums.add(Postings::ByDigest, posting(digest_key(&digest), number), 1);
        let signature =
            if manifest.sketches_are_current() && banding.bands > 0 { signatures.get(number)? } else { &[] };
        if manifest.lists_terms() {
            let mut terms: Vec<u32> = distinct(windows).into_iter().map(term_key).collect();
            terms.dedup();
            terms.iter().for_each(|&term| sums.add(Postings::Terms, posting(term, number), 1));
        }
        let (is_blank, is_signed_right) = if manifest.settings.needs_statistics() {
            (windows.is_empty(), [0, banding.bytes()].contains(&signature.len()))
        } else {
            let features = match is_vector {
                true => Features::of_vector(text)
                    .map_err(|_| index.damaged(format!("text {number} is no vector")))?,
                false => Features::set(distinct(windows), manifest.settings.min_features as usize),
            };
            let mut expected = Vec::new();
            if !features.is_empty() {
                banding.sign(Kernel::chosen(), &features.hashes, &features.weights, &mut expected);
            }
            (features.is_empty(), signature == expected)
        };
        if digests.get(number)? != digest
            || is_blank != manifest.blank_texts.contains(TextId(number))
            || !is_signed_right
        {
            return Err(index.damaged(format!("text {number} disagrees with its digest or its signature")));
        }
        for band in (0..banding.bands).filter(|_| !signature.is_empty()) {
            sums.add(Postings::Buckets(band), posting(banding.key(signature, band), number), 1);
        }
    }
    Ok(sums)
}
