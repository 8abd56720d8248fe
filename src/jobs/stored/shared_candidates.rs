//! The candidates of a batch's rows that are near-copies of each other.
//!
//! Such rows have nearly the same buckets, which may be huge. So those are read and analysed once for all of the rows,
//! and not for each. A row's matches are still only those that its own buckets would have given it.

use crate::compare::features::Features;
use crate::compare::metric::{MatchRule, NearCopies, NearCopy, Score, typical};
use crate::compare::sketch::Banding;
use crate::error::Result;
use crate::jobs::stored::IndexCorpus;
use crate::store::Records;
use crate::support::ids::{DocId, TextId};
use crate::support::sets::UnionFind;

/// Fewer rows in a bucket gain too little from sharing it.
const LEAST_ROWS: usize = 16;

/// A row that is looked up by its buckets.
pub(super) struct SignedRow<'a> {
    pub features: &'a Features,
    /// Empty if it has no features.
    pub signature: Vec<u8>,
}

/// The places of the rows that well-filled buckets connect, in sets.
pub(super) fn rows_that_share_buckets(rows: &[SignedRow], banding: Banding) -> Vec<Vec<usize>> {
    let mut connected = UnionFind::new(rows.len() as u32);
    for band in 0..banding.bands {
        let signed = rows.iter().zip(0..).filter(|(row, _)| !row.signature.is_empty());
        let mut keys = Vec::from_iter(signed.map(|(row, place)| (banding.key(&row.signature, band), place)));
        keys.sort_unstable();
        for bucket in keys.chunk_by(|a, b| a.0 == b.0).filter(|bucket| bucket.len() >= LEAST_ROWS) {
            bucket.iter().for_each(|&(_, place)| connected.unite(bucket[0].1, place));
        }
    }
    let (components, mut places) = (connected.components(), Vec::from_iter(0..rows.len()));
    places.sort_by_key(|&place| components[place]);
    places
        .chunk_by(|&a, &b| components[a] == components[b])
        .filter(|it| it.len() > 1)
        .map(Vec::from)
        .collect()
}

/// Of equal matches, the one with the earliest document is the best.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Candidate {
    first_document: DocId,
    text: TextId,
    /// Where its signature starts.
    signature: usize,
}

pub(super) struct SharedCandidates {
    banding: Banding,
    /// Those of the candidates, end to end.
    signatures: Vec<u8>,
    candidates: NearCopies<Candidate>,
    pub count: usize,
    pub bytes: usize,
}

impl SharedCandidates {
    /// `None` if the rows are no near-copies after all, or if their candidates would take more than `budget` bytes.
    pub fn load(
        corpus: &IndexCorpus,
        rows: &[&SignedRow],
        budget: usize,
    ) -> Result<Option<SharedCandidates>> {
        let Some(typical) = typical(&Vec::from_iter(rows.iter().map(|row| row.features))) else {
            return Ok(None);
        };
        let (banding, mut lookup, mut texts) =
            (corpus.index.banding(), corpus.index.posting_lookup(), Vec::new());
        for band in 0..banding.bands {
            let mut keys = Vec::from_iter(rows.iter().map(|row| banding.key(&row.signature, band)));
            keys.sort_unstable();
            keys.dedup();
            keys.into_iter()
                .try_for_each(|key| lookup.bucket(band, key).map(|bucket| texts.extend(bucket)))?;
            texts.sort();
            texts.dedup();
        }
        let (mut members, mut signatures, mut bytes) = (Vec::new(), Vec::new(), 0);
        let mut stored = corpus.index.records(Records::Signatures);
        for texts in texts.chunks(4096) {
            corpus.as_dyn().stream(texts.iter().copied(), |texts, features| {
                for (&text, features) in texts.iter().zip(&features) {
                    if let Some(&first_document) = lookup.copies(text, 1)?.first()
                        && bytes <= budget
                    {
                        let candidate = Candidate { first_document, text, signature: signatures.len() };
                        let member = NearCopy::new(features, &typical, candidate);
                        bytes += member.bytes() + 2 * banding.bytes();
                        members.push(member);
                        signatures.extend_from_slice(stored.signature(text)?);
                    }
                }
                Ok(())
            })?;
            if bytes > budget {
                return Ok(None);
            }
        }
        let count = members.len();
        Ok(Some(SharedCandidates {
            banding,
            signatures,
            candidates: NearCopies::new(typical, members),
            count,
            bytes,
        }))
    }

    /// The `most` best matches of a row that share a bucket with it, and agree with it in `screen` slots.
    pub fn matches(
        &self,
        row: &SignedRow,
        rule: MatchRule,
        screen: u32,
        most: usize,
    ) -> impl Iterator<Item = (Score, TextId)> {
        let is_candidate = |it: Candidate| {
            let signature = &self.signatures[it.signature..][..self.banding.bytes()];
            self.banding.are_candidates([&row.signature, signature], screen)
        };
        let best = self.candidates.best(row.features, rule, most, is_candidate);
        best.into_iter().map(|(score, candidate)| (score, candidate.text))
    }
}
