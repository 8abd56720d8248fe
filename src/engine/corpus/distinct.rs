//! The option `distinct`: of texts with equal features, only the one that came first takes part.

use std::hash::BuildHasher;

use super::copies::Copies;
use super::source::{Corpus, StoredSignatures};
use crate::error::Result;
use crate::support::budget;
use crate::support::ids::{DocId, TextId};
use crate::support::sets::NumberSet;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct DigestedText {
    /// Of its features.
    digest: [u64; 2],
    first_document: DocId,
    text: TextId,
}

pub(super) fn drop_equal_texts(corpus: &dyn Corpus, copies: &mut Copies) -> Result<()> {
    let context = corpus.context();
    let candidates = match corpus.stored_signatures() {
        Some(stored) if !corpus.settings().needs_statistics() => {
            with_equal_signatures(corpus, stored, copies)?
        }
        _ => copies.live.clone(),
    };
    context.stage("finding copies", candidates.len() as u64);
    let mut by_features = context.sorter(budget::WHOLE_SORT);
    corpus.stream(candidates.iter(), |texts, features| {
        context.progress.advance(texts.len() as u64);
        texts.iter().zip(features).try_for_each(|(&text, features)| {
            let digest = bytemuck::cast(features.digest());
            by_features.push(DigestedText { digest, first_document: copies.first(text)?, text })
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
fn with_equal_signatures(
    corpus: &dyn Corpus,
    stored: &dyn StoredSignatures,
    copies: &Copies,
) -> Result<NumberSet<TextId>> {
    let mut by_signature = corpus.context().sorter(budget::WHOLE_SORT);
    let (size, hasher, mut live) =
        (corpus.banding().bytes(), foldhash::quality::FixedState::default(), copies.live.iter());
    while let texts @ [_, ..] = &Vec::from_iter(live.by_ref().take(1024))[..] {
        let mut table = vec![0; texts.len() * size];
        stored.read(texts, &mut table)?;
        for (text, signature) in texts.iter().zip(table.chunks(size)) {
            by_signature.push([hasher.hash_one(signature), text.0.into()])?;
        }
    }
    let (mut sorted, mut found) = (by_signature.finish()?, NumberSet::new(corpus.text_count()));
    while let Some([hash, first]) = sorted.pop()? {
        while let Some([_, other]) = sorted.pop_if(|next| next[0] == hash)? {
            found.insert(TextId(first as u32));
            found.insert(TextId(other as u32));
        }
    }
    Ok(found)
}
