//! The candidates of a batch's rows that are near-copies of each other.
//!
//! Such rows have nearly the same buckets, which may be huge. So those are read and analysed once for all of the rows,
//! and not for each. A row's matches are still only those that its own buckets would have given it.

use std::collections::BinaryHeap;

use crate::compare::features::Features;
use crate::compare::metric::{MatchRule, NearCopies, Score, typical};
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

struct Candidate {
    first_document: DocId,
    text: TextId,
    size: u32,
}

pub(super) struct SharedCandidates {
    banding: Banding,
    candidates: Vec<Candidate>,
    /// Those of the candidates, end to end.
    signatures: Vec<u8>,
    features: NearCopies,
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
        let (candidates, signatures, features) = (Vec::new(), Vec::new(), NearCopies::new(typical));
        let mut shared = SharedCandidates { banding, candidates, signatures, features };
        let mut stored = corpus.index.records(Records::Signatures);
        for texts in texts.chunks(4096) {
            corpus.as_dyn().stream(texts.iter().copied(), |texts, features| {
                for (&text, features) in texts.iter().zip(&features) {
                    if let Some(&first_document) = lookup.copies(text, 1)?.first()
                        && shared.bytes() <= budget
                    {
                        shared.candidates.push(Candidate {
                            first_document,
                            text,
                            size: features.len() as u32,
                        });
                        shared.signatures.extend_from_slice(stored.signature(text)?);
                        shared.features.push(features);
                    }
                }
                Ok(())
            })?;
            if shared.bytes() > budget {
                return Ok(None);
            }
        }
        Ok(Some(shared))
    }

    pub fn bytes(&self) -> usize {
        2 * (size_of_val(self.candidates.as_slice()) + self.signatures.len()) + self.features.bytes()
    }

    /// The `most` best matches of a row that share a bucket with it, and agree with it in `screen` slots. Of equal ones,
    /// those with the earliest documents are the best.
    pub fn matches(
        &self,
        row: &SignedRow,
        rule: MatchRule,
        screen: u32,
        most: usize,
    ) -> Vec<(Score, TextId)> {
        let (counting, size) =
            (rule.scorer.counting().expect("stored buckets are of sets"), row.features.len());
        let (differences, signatures) =
            (self.features.differences_from(row.features), self.signatures.chunks(self.banding.bytes()));
        // The worst is on top. Its similarity is kept as bits, which can be ordered.
        let mut best = BinaryHeap::<(u32, DocId, TextId, u64)>::new();
        let (mut floor, mut worst) = (rule.floor, (0.0, DocId(0)));
        for ((candidate, differences), signature) in self.candidates.iter().zip(differences).zip(signatures) {
            let shared = (size + candidate.size as usize - differences as usize) / 2;
            let similarity = counting.similarity([size, candidate.size as usize], shared);
            if similarity < floor || (similarity <= worst.0 && candidate.first_document > worst.1) {
                continue;
            }
            if shared >= rule.min_shared && self.banding.are_candidates([&row.signature, signature], screen) {
                let rank = Score::new(similarity).rank();
                best.push((rank, candidate.first_document, candidate.text, similarity.to_bits()));
                if best.len() > most {
                    best.pop();
                }
                if let Some(&(rank, document, _, bits)) = best.peek().filter(|_| best.len() == most) {
                    (floor, worst) =
                        (floor.max(Score::of_rank(rank).floor()), (f64::from_bits(bits), document));
                }
            }
        }
        best.into_iter().map(|(rank, _, text, _)| (Score::of_rank(rank), text)).collect()
    }
}
