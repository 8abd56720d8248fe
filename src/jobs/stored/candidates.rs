//! The candidates of one text: from its buckets, from all the signatures, or from its terms' lists.

use foldhash::HashMap;

use super::corpus::{IndexCorpus, Weights};
use super::live_terms::{Bounded, LiveTerms, TermsToRead};
use crate::compare::features::Features;
use crate::error::Result;
use crate::store::Records;
use crate::support::ids::TextId;
use crate::support::kernels::Kernel;

/// A text whose signature agrees with the query's in so many slots.
pub(super) struct Screened {
    pub text: TextId,
    pub agreement: u32,
}

/// The members of a signature's buckets, in rising order.
#[derive(Default)]
pub(super) struct Neighbours {
    pub texts: Vec<TextId>,
    pub skipped_buckets: u64,
}

impl IndexCorpus {
    /// Without weights, the hashes may repeat and come in any order.
    pub(super) fn signature(&self, hashes: &[u64], weights: &[f64]) -> Vec<u8> {
        let mut signature = Vec::new();
        self.index.banding().sign(Kernel::chosen(), hashes, weights, &mut signature);
        signature
    }

    /// Buckets of more than `most` texts are skipped.
    pub(super) fn in_buckets(&self, signature: &[u8], most: Option<usize>) -> Result<Neighbours> {
        let (banding, mut lookup, mut found) =
            (self.index.banding(), self.index.posting_lookup(), Neighbours::default());
        for band in 0..banding.bands {
            let members = lookup.bucket(band, banding.key(signature, band))?;
            if most.is_some_and(|most| members.len() > most) {
                found.skipped_buckets += 1;
            } else {
                found.texts.extend(members);
            }
        }
        found.texts.sort();
        found.texts.dedup();
        Ok(found)
    }

    /// Those of the texts whose signatures agree in `least` slots or more.
    pub(super) fn screen(
        &self,
        signature: &[u8],
        least: u32,
        texts: impl IntoIterator<Item = TextId>,
    ) -> Result<Vec<Screened>> {
        let (banding, mut stored) = (self.index.banding(), self.index.records(Records::Signatures));
        let mut passed = Vec::new();
        for text in texts {
            let agreement = banding.agreement(signature, stored.signature(text)?);
            passed.extend((agreement >= least).then_some(Screened { text, agreement }));
        }
        Ok(passed)
    }

    /// The texts that may share the part `needed` of the query, the likeliest first.
    pub(super) fn by_terms(&self, query: &Features, needed: f64) -> Result<Vec<Bounded>> {
        let terms = self.terms_to_read(query, needed)?;
        let mut found = match &self.weights {
            Weights::Live(live) => {
                let mut live = LiveTerms::lock(live);
                let mut found = live.texts_sharing(&self.index, &terms, needed)?;
                if self.settings().is_weighted() {
                    live.tighten(&self.index, &self.analyzer, query, &mut found)?;
                }
                found
            }
            _ => self.texts_sharing(&terms)?,
        };
        found.retain(|it| it.share >= needed);
        found.sort_by(|a, b| b.share.total_cmp(&a.share));
        Ok(found)
    }

    fn terms_to_read(&self, query: &Features, needed: f64) -> Result<TermsToRead> {
        let share =
            |position: usize| query.weights.get(position).map_or(1.0 / query.len() as f64, |it| it * it);
        let mut terms = Vec::new();
        for (position, &hash) in query.hashes.iter().enumerate() {
            terms.push((self.idf(hash)?.unwrap_or(0.0), hash, share(position)));
        }
        terms.sort_by(|a, b| b.0.total_cmp(&a.0));

        // The commonest terms have the longest lists, and are left unread while they cannot make a match alone.
        let (mut shares, mut unread) = (Vec::new(), 1.0);
        for (_, hash, share) in terms {
            if unread < needed / 4.0 {
                break;
            }
            shares.push((hash, share));
            unread -= share;
        }
        Ok(TermsToRead { shares, unread })
    }

    fn texts_sharing(&self, terms: &TermsToRead) -> Result<Vec<Bounded>> {
        let (mut shared, mut lookup) = (HashMap::<TextId, f64>::default(), self.index.posting_lookup());
        for &(hash, share) in &terms.shares {
            for text in lookup.texts_with(hash)? {
                *shared.entry(text).or_default() += share;
            }
        }
        Ok(shared.into_iter().map(|(text, share)| Bounded { text, share: share + terms.unread }).collect())
    }
}
