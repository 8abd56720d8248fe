//! The live documents of every text, for jobs that go over the whole index.

use std::borrow::Cow;

use super::texts::Corpus;
use crate::error::Result;
use crate::store::{Postings, split};
use crate::support::sets::NumberSet;
use crate::support::spill::Array;

/// Which documents take part.
#[derive(Clone, Copy, Default)]
pub(in crate::engine) struct Scope {
    /// Those before this one do not.
    pub first: u32,
    /// Those from this one on are recent.
    pub since: u32,
    /// Of a text's documents, only the first does.
    pub first_only: bool,
}

pub(crate) struct Copies {
    /// Where each text's documents start, and where the last one's end.
    starts: Array<u32>,
    documents: Array<u32>,
    /// The texts that have a document, and are not blank.
    pub live: NumberSet,
    /// Those of them that have several documents.
    pub repeated: NumberSet,
    /// Those of them that have a document from `since` on.
    pub recent: NumberSet,
}

impl Copies {
    pub(in crate::engine) fn load(
        corpus: &Corpus,
        Scope { first, since, first_only }: Scope,
    ) -> Result<Copies> {
        let (manifest, context) = (&corpus.index.manifest, &corpus.context);
        let [starts, documents] = [(); 2].map(|()| Array::new(&context.scratch, context.share(12)));
        let [live, repeated, recent] = [(); 3].map(|()| NumberSet::new(manifest.texts));
        let mut copies = Copies { starts, documents, live, repeated, recent };
        corpus.index.scan(Postings::Copies, 0).for_each(|entry| {
            let (text, document) = split(entry);
            let is_copy = copies.live.contains(text);
            if document < first
                || manifest.deleted.contains(document)
                || manifest.blank_texts.contains(text)
                || (is_copy && first_only)
            {
                return Ok(());
            }
            copies.start_texts_up_to(text)?;
            if is_copy { &mut copies.repeated } else { &mut copies.live }.insert(text);
            if document >= since {
                copies.recent.insert(text);
            }
            copies.documents.extend(&[document])
        })?;
        copies.start_texts_up_to(manifest.texts)?;
        Ok(copies)
    }

    fn start_texts_up_to(&mut self, text: u32) -> Result<()> {
        (self.starts.len()..=text as usize)
            .try_for_each(|_| self.starts.extend(&[self.documents.len() as u32]))
    }

    /// In rising order.
    pub fn of(&self, text: u32) -> Result<Cow<'_, [u32]>> {
        let ends = self.starts.get(text as usize..text as usize + 2)?;
        self.documents.get(ends[0] as usize..ends[1] as usize)
    }

    /// The first document of a live text.
    pub fn first(&self, text: u32) -> Result<u32> {
        self.documents.at(self.starts.at(text as usize)? as usize)
    }
}
