//! The buckets themselves: how large each is, and how similar its members are.

use super::corpus::IndexCorpus;
use crate::engine::{Copies, Scope, Signatures};
use crate::error::Result;
use crate::support::ids::TextId;

/// The mean of a larger bucket is taken over the pairs of this many of its documents, evenly spaced.
const SAMPLE: u64 = 100;

pub(crate) struct Bucket<'a> {
    pub band: u32,
    pub key: u32,
    pub documents: u64,
    pub texts: &'a [TextId],
    /// The documents of each text.
    counts: &'a [u64],
    corpus: &'a IndexCorpus,
}

/// Visits the buckets of the index's own bands, by band and key.
pub(crate) fn visit_buckets(corpus: &IndexCorpus, mut visit: impl FnMut(Bucket) -> Result<()>) -> Result<()> {
    let (copies, banding) = (Copies::load(corpus, Scope::default())?, corpus.index.banding());
    let (signatures, mut counts) = (Signatures::new(corpus, banding)?, Vec::new());
    signatures.visit_buckets("measuring buckets", &copies.live, 1, |band, key, texts| {
        counts.clear();
        texts
            .iter()
            .try_for_each(|&text| copies.of(text).map(|documents| counts.push(documents.len() as u64)))?;
        visit(Bucket { band, key, documents: counts.iter().sum(), texts, counts: &counts, corpus })
    })
}

impl Bucket<'_> {
    /// Over the pairs of its documents, if it has any.
    pub fn mean_similarity(&self) -> Result<Option<f64>> {
        if self.texts.len() == 1 {
            return Ok((self.documents > 1).then_some(1.0));
        }
        let (size, mut seen) = (self.documents.min(SAMPLE), 0);
        let drawn = self.texts.iter().zip(self.counts).filter_map(|(&text, count)| {
            let times = (seen + count) * size / self.documents - seen * size / self.documents;
            seen += count;
            (times > 0).then_some((text, times as f64))
        });
        let (texts, times): (Vec<TextId>, Vec<f64>) = drawn.collect();
        let (features, mut sum) = (self.corpus.as_dyn().load(&texts, usize::MAX)?, 0.0);
        for a in 0..texts.len() {
            let with = |b: usize| {
                times[b] * self.corpus.scorer().score(&features[a], &features[b], 0.0).unwrap_or(0.0)
            };
            sum += times[a] * ((times[a] - 1.0) / 2.0 + (0..a).map(with).sum::<f64>());
        }
        Ok(Some(sum / (size * (size - 1) / 2) as f64))
    }
}
