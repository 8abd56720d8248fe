//! The texts of very large buckets, under `top`.
//!
//! Bands would compare all their pairs, though only the closest are wanted. Once a high threshold is known, a prefix index
//! finds those quickly, since near-copies differ in their rarest features.

use super::input::{CandidateSink, JoinInput, Wanted};
use super::prefix_join::from_prefixes;
use crate::compare::metric::Score;
use crate::compare::sketch::Banding;
use crate::engine::corpus::Signatures;
use crate::error::Result;
use crate::support::budget;
use crate::support::ids::TextId;
use crate::support::sets::NumberSet;

/// All the pairs of a smaller bucket cost no more than loading its texts.
const LARGE: usize = 500;

/// `None` if no bucket is large, or if the texts' signatures would not fit.
pub(in crate::engine) fn texts_in_large_buckets(
    input: JoinInput,
    signatures: &Signatures,
) -> Result<Option<NumberSet<TextId>>> {
    let mut texts = NumberSet::new(input.corpus.text_count());
    signatures.visit_buckets("comparing", &input.groups.copies.live, LARGE, |_, _, members| {
        members.iter().for_each(|&text| texts.insert(text));
        Ok(())
    })?;
    Ok((1..input.corpus.context().budget(budget::LARGE_BUCKETS) / signatures.banding.bytes())
        .contains(&texts.len())
        .then_some(texts))
}

/// Those of the bands' candidates among these `texts` that may reach the input's threshold.
pub(in crate::engine) fn from_large_buckets(
    input: JoinInput,
    texts: &NumberSet<TextId>,
    signatures: &Signatures,
    least_agreement: u32,
    sink: &mut dyn CandidateSink,
) -> Result<()> {
    let (banding, table, position) = (signatures.banding, signatures.gather(texts)?, texts.positions());
    let signature = |text: TextId| &table[position(text) as usize * banding.bytes()..][..banding.bytes()];
    from_prefixes(
        input,
        texts,
        Wanted::All,
        &mut OnlyInBuckets { banding, least_agreement, signature: &signature, sink },
    )
}

/// Passes on only what the bands would, so that `top` lists the very first of all the pairs.
struct OnlyInBuckets<'a> {
    banding: Banding,
    least_agreement: u32,
    signature: &'a (dyn Fn(TextId) -> &'a [u8] + Sync),
    sink: &'a mut dyn CandidateSink,
}

impl CandidateSink for OnlyInBuckets<'_> {
    fn candidates(&mut self, pairs: &[[TextId; 2]]) -> Result<()> {
        let meet = |signatures| self.banding.are_candidates(signatures, self.least_agreement);
        let banded = Vec::from_iter(pairs.iter().copied().filter(|pair| meet(pair.map(self.signature))));
        self.sink.candidates(&banded)
    }

    fn scored(&mut self, pairs: &[[TextId; 2]], scores: &[Score]) -> Result<()> {
        self.sink.scored(pairs, scores)
    }
}
