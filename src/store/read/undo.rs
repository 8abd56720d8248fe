//! Working out what an undo has to do: which documents it deletes, and which earlier ones it brings back.
//!
//! Every commit records which documents it replaced. Release 1.1 and earlier did not, so for their documents this is
//! inferred from the table of ids, which keeps the entries of deleted documents.

use std::ops::{ControlFlow, Range};

use super::rows::DocumentReader;
use super::snapshot::Snapshot;
use crate::error::Result;
use crate::store::state::{Replacement, Section, decode};
use crate::store::tables::Records;
use crate::support::ids::DocId;
use crate::support::sets::IdSet;

/// What it takes to leave an index as if some documents had never been added.
#[derive(Default)]
pub(crate) struct Undo {
    /// Those of the documents that are live.
    pub deleted: IdSet<DocId>,
    /// The documents that they replaced.
    pub restored: IdSet<DocId>,
    /// Those of `restored` whose replacement was inferred. They may have been deleted by id instead.
    pub inferred: IdSet<DocId>,
    /// How many replaced documents cannot come back, because their records have been purged.
    pub lost: u64,
}

impl Snapshot {
    /// Only a live document gives way to the one that it replaced. If a later batch has replaced it in turn, or it has
    /// been deleted by id, that later change stands.
    pub fn plan_undo(&self, documents: &IdSet<DocId>) -> Result<Undo> {
        let mut undo = Undo { deleted: documents.without(&self.manifest.deleted), ..Undo::default() };
        if !self.has_ids() {
            return Ok(undo);
        }
        let mut taken_back = self.undone_documents()?;
        taken_back.extend(documents.iter().chain(self.manifest.cut_short.iter()));
        let mut predecessors = Predecessors::new(self)?;
        let (mut reader, mut digests) = (self.documents(), self.records(Records::Digests));
        for document in undo.deleted.iter() {
            // A predecessor that has itself been taken back passes the place on to its own predecessor.
            let (mut earlier, mut is_inferred) = (predecessors.of(document)?, false);
            while let Some(skipped) = earlier.filter(|it| taken_back.contains(it.document)) {
                is_inferred |= skipped.is_inferred;
                earlier = predecessors.of(skipped.document)?;
            }
            let Some(earlier) = earlier else { continue };
            if reader.is_purged(earlier.document)?
                || digests.get(reader.text_id(earlier.document)?.0)?.is_empty()
            {
                undo.lost += 1;
                continue;
            }
            undo.restored.insert(earlier.document);
            if is_inferred || earlier.is_inferred {
                undo.inferred.insert(earlier.document);
            }
        }
        Ok(undo)
    }

    /// The documents of the batches that have been undone.
    fn undone_documents(&self) -> Result<IdSet<DocId>> {
        let mut documents = IdSet::default();
        self.for_each_meta(&Section::UndoneBatches.key(&[]), |key, _| {
            let [batch] = Section::numbers(key);
            documents.numbers_mut().insert_range(self.batch(batch as u32)?);
            Ok(())
        })?;
        Ok(documents)
    }
}

/// The document that another one replaced.
#[derive(Clone, Copy)]
struct Predecessor {
    document: DocId,
    is_inferred: bool,
}

struct Predecessors<'a> {
    snapshot: &'a Snapshot,
    reader: DocumentReader<'a>,
    /// The stored list that was read last. It has every replacement made by the documents of `covered`.
    replacements: Vec<Replacement>,
    covered: Range<DocId>,
    /// Documents whose commits are known to have deleted no document with features.
    plain_additions: IdSet<DocId>,
}

impl<'a> Predecessors<'a> {
    fn new(snapshot: &'a Snapshot) -> Result<Predecessors<'a>> {
        Ok(Predecessors {
            snapshot,
            reader: snapshot.documents(),
            replacements: Vec::new(),
            covered: Range::default(),
            plain_additions: snapshot.manifest.plain_additions(&snapshot.database)?.into(),
        })
    }

    fn of(&mut self, document: DocId) -> Result<Option<Predecessor>> {
        if let Some(document) = self.recorded(document)? {
            return Ok(Some(Predecessor { document, is_inferred: false }));
        }
        if document >= self.snapshot.manifest.replacements_recorded_from {
            return Ok(None);
        }
        Ok(self.inferred(document)?.map(|document| Predecessor { document, is_inferred: true }))
    }

    fn recorded(&mut self, document: DocId) -> Result<Option<DocId>> {
        if !self.covered.contains(&document) {
            let (prefix, start) =
                (Section::Replacements.key(&[]), Section::Replacements.key(&[document.0.into()]));
            self.replacements.clear();
            self.snapshot.visit_meta(&prefix, &start, &mut |_, list| {
                self.replacements = decode(list, self.snapshot.path())?;
                Ok(ControlFlow::Break(()))
            })?;
            self.covered = document..DocId(self.replacements.last().map_or(u32::MAX, |last| last.new.0 + 1));
        }
        let position = self.replacements.binary_search_by_key(&document, |replacement| replacement.new);
        Ok(position.ok().map(|position| self.replacements[position].old))
    }

    /// The last earlier document with the same id, unless something shows that it had been deleted before.
    fn inferred(&mut self, document: DocId) -> Result<Option<DocId>> {
        if self.reader.is_purged(document)? {
            return Ok(None);
        }
        let (id, text) = (self.reader.id(document)?.into_owned(), self.reader.text(document)?.to_owned());
        let deleted_nothing = self.plain_additions.contains(document);
        for earlier in self.reader.candidates_for(&id)?.into_iter().rev().filter(|&it| it < document) {
            if self.reader.is_purged(earlier)? {
                // Only a hash of its id is left, which has to do.
                return Ok((!deleted_nothing).then_some(earlier));
            }
            if self.reader.id(earlier)? == id {
                let was_counted = !self.snapshot.is_blank(self.reader.text_id(earlier)?);
                // Those releases never replaced a document by one with the same text.
                let was_deleted_before =
                    (deleted_nothing && was_counted) || self.reader.text(earlier)? == text;
                return Ok((!was_deleted_before).then_some(earlier));
            }
        }
        Ok(None)
    }
}
