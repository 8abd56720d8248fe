//! `distinct`: of texts with equal features, only the one that came first takes part.

use super::copies::Copies;
use super::texts::Corpus;
use crate::error::Result;
use crate::store::Records;
use crate::support::sets::NumberSet;
use crate::support::spill::Sorter;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Suspect {
    /// Of its features.
    digest: [u64; 2],
    /// The text's first.
    document: u32,
    text: u32,
}

pub(in crate::engine) fn drop_equals(corpus: &Corpus, copies: &mut Copies) -> Result<()> {
    let context = &corpus.context;
    let suspects =
        if corpus.settings().is_fitted() { copies.live.clone() } else { equally_signed(corpus, copies)? };
    context.stage("finding copies", suspects.len() as u64);
    let mut by_features = Sorter::new(&context.scratch, context.share(4));
    corpus.stream(suspects.iter(), |texts, features| {
        context.progress.advance(texts.len() as u64);
        texts.iter().zip(features).try_for_each(|(&text, features)| {
            by_features.push(Suspect {
                digest: bytemuck::cast(features.digest()),
                document: copies.first(text)?,
                text,
            })
        })
    })?;
    let mut sorted = by_features.finish()?;
    while let Some(first) = sorted.pop()? {
        while let Some(later) = sorted.pop_if(|next| next.digest == first.digest)? {
            copies.live.remove(later.text);
            copies.recent.remove(later.text);
        }
    }
    Ok(())
}

/// Equal features give equal signatures, and reading those is far cheaper than analysing every text.
fn equally_signed(corpus: &Corpus, copies: &Copies) -> Result<NumberSet> {
    let mut by_signature = Sorter::new(&corpus.context.scratch, corpus.context.share(4));
    let (mut signatures, hasher) =
        (corpus.index.records(Records::Signatures), foldhash::quality::FixedState::default());
    for text in copies.live.iter() {
        by_signature.push([std::hash::BuildHasher::hash_one(&hasher, signatures.get(text)?), text.into()])?;
    }
    let (mut sorted, mut suspects) = (by_signature.finish()?, NumberSet::new(corpus.index.manifest.texts));
    while let Some([hash, first]) = sorted.pop()? {
        while let Some([_, other]) = sorted.pop_if(|next| next[0] == hash)? {
            suspects.insert(first as u32);
            suspects.insert(other as u32);
        }
    }
    Ok(suspects)
}
