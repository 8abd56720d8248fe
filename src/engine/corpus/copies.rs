//! The documents that have each text, for jobs that go over the whole corpus.

use std::borrow::Cow;

use super::source::Corpus;
use crate::error::Result;
use crate::support::budget;
use crate::support::ids::{DocId, TextId};
use crate::support::sets::NumberSet;
use crate::support::spill::Array;

/// Which of the live documents take part. By default all do, and all are recent.
#[derive(Clone, Copy, Default)]
pub(crate) struct Scope {
    /// Those before this one do not.
    pub first: DocId,
    /// Those from this one on are *recent*, and every result must have one of them.
    pub first_recent: DocId,
    /// Of documents with equal features, only the first does.
    pub distinct: bool,
}

pub(crate) struct Copies {
    /// Where each text's documents start, and where the last one's end.
    starts: Array<u32>,
    documents: Array<DocId>,
    /// The texts that have a document.
    pub live: NumberSet<TextId>,
    /// Those that have several.
    pub repeated: NumberSet<TextId>,
    /// Those that have a recent one.
    pub recent: NumberSet<TextId>,
}

impl Copies {
    pub fn load(corpus: &dyn Corpus, scope: Scope) -> Result<Copies> {
        let (starts, documents) =
            (corpus.context().array(budget::COPIES), corpus.context().array(budget::COPIES));
        let [live, repeated, recent] = [(); 3].map(|()| NumberSet::new(corpus.text_count()));
        let mut copies = Copies { starts, documents, live, repeated, recent };
        corpus.visit_copies(&mut |text, document| {
            let is_copy = copies.live.contains(text);
            if document < scope.first || (is_copy && scope.distinct) {
                return Ok(());
            }
            copies.start_texts_up_to(text)?;
            if is_copy { &mut copies.repeated } else { &mut copies.live }.insert(text);
            if document >= scope.first_recent {
                copies.recent.insert(text);
            }
            copies.documents.extend(&[document])
        })?;
        copies.start_texts_up_to(TextId(corpus.text_count()))?;
        Ok(copies)
    }

    fn start_texts_up_to(&mut self, text: TextId) -> Result<()> {
        (self.starts.len()..=text.index())
            .try_for_each(|_| self.starts.extend(&[self.documents.len() as u32]))
    }

    /// In rising order.
    pub fn of(&self, text: TextId) -> Result<Cow<'_, [DocId]>> {
        let ends = self.starts.get(text.index()..text.index() + 2)?;
        self.documents.get(ends[0] as usize..ends[1] as usize)
    }

    /// The first document of a live text.
    pub fn first(&self, text: TextId) -> Result<DocId> {
        self.documents.at(self.starts.at(text.index())? as usize)
    }
}
