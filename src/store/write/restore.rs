//! Carrying out an undo. Replaced documents come back under their old numbers, and so in their old places and batches.
//!
//! Their records are still on the disk, but any merge since may have dropped their postings. So whatever is left of
//! those is removed, and they are derived again. That takes several steps, which a provisional writer makes into one commit.

use std::collections::BTreeMap;

use foldhash::HashMap;

use super::rewrite::Edit;
use super::transaction::Transaction;
use super::writer::Writer;
use crate::compare::features::distinct;
use crate::compare::text::Analyzer;
use crate::error::Result;
use crate::store::failpoint::failpoint;
use crate::store::read::Undo;
use crate::store::tables::{Digest, Postings, Records, digest, digest_key, posting, term_key};
use crate::support::budget;
use crate::support::context::Context;
use crate::support::ids::{DocId, TextId};
use crate::support::sets::IdSet;

/// What an entry takes while it waits to be written, with room for its list to double and for its text's digest.
const BYTES_AN_ENTRY: usize = 48;

impl Writer {
    /// Carries out the undo, in one commit with the changes that `also` makes.
    pub fn undo(
        &self,
        undo: &Undo,
        analyzer: &Analyzer,
        context: &Context,
        also: impl FnOnce(&mut Transaction) -> Result<()>,
    ) -> Result<()> {
        let delete = |writer: &Writer| {
            let mut transaction = writer.begin();
            also(&mut transaction)?;
            transaction.delete(&undo.deleted, analyzer)?;
            transaction.commit()
        };
        if undo.restored.is_empty() {
            return delete(self);
        }
        let provisional = self.provisional()?;
        delete(&provisional)?;
        provisional.restore(&undo.restored, analyzer, context)?;
        failpoint("restored")?;
        self.commit_provisional(provisional)
    }

    fn restore(&self, documents: &IdSet<DocId>, analyzer: &Analyzer, context: &Context) -> Result<()> {
        // A merge drops the entries of deleted documents and texts, so none can be there twice afterwards.
        self.merge_all_postings(context)?;
        context.stage("restoring", documents.len());
        let (mut remaining, mut renumbered) = (documents.iter().peekable(), BTreeMap::new());
        while remaining.peek().is_some() {
            self.restore_some(&mut remaining, &mut renumbered, analyzer, context)?;
        }
        for (position, run) in self.snapshot().manifest.runs.records.iter().enumerate() {
            if renumbered.range(DocId(run.documents.start)..DocId(run.documents.end)).next().is_some() {
                self.merge_records(position..position + 1, Some(Edit::RenumberTexts(&renumbered)))?;
            }
        }
        // Lookups expect the documents of a later run to follow those of an earlier one.
        self.merge_all_postings(context)
    }

    /// Restores as many of the documents as memory allows.
    ///
    /// While a text was deleted, it may have been added again under a new number. A document with that text then has to
    /// take the new number, and is noted in `renumbered`.
    fn restore_some(
        &self,
        documents: &mut impl Iterator<Item = DocId>,
        renumbered: &mut BTreeMap<DocId, TextId>,
        analyzer: &Analyzer,
        context: &Context,
    ) -> Result<()> {
        let (base, mut transaction) = (self.snapshot(), self.begin());
        let (mut reader, mut signatures) = (base.documents(), base.records(Records::Signatures));
        let (banding, needs_statistics) = (base.banding(), base.settings().needs_statistics());
        let mut revived = HashMap::<Digest, TextId>::default();
        let mut entries = Vec::<(Postings, u64)>::new();
        while entries.len() * BYTES_AN_ENTRY <= context.budget(budget::RESTORED_POSTINGS)
            && let Some(document) = documents.next()
        {
            let old_number = reader.text_id(document)?;
            let digest = digest(reader.text(document)?);
            let live_number = reader.find_text(&digest)?.or(revived.get(&digest).copied());
            let text = live_number.unwrap_or(old_number);
            if text != old_number {
                renumbered.insert(document, text);
            }
            let features = match needs_statistics || base.lists_terms() {
                true => analyzer.with_hashes(reader.text(document)?, distinct),
                false => Vec::new(),
            };

            transaction.manifest.deleted.edit().remove(document);
            transaction.manifest.documents_with_features += u64::from(!base.is_blank(text));
            entries.push((Postings::Copies, posting(text.0, document.0)));
            if needs_statistics {
                transaction.count_features(&features, 1)?;
            }
            if live_number.is_none() {
                revived.insert(digest, text);
                transaction.manifest.dead_texts.edit().remove(text);
                entries.push((Postings::ByDigest, posting(digest_key(&digest), text.0)));
                if base.lists_terms() {
                    entries
                        .extend(features.iter().map(|&it| (Postings::Terms, posting(term_key(it), text.0))));
                }
                if !needs_statistics && !base.is_blank(text) && banding.bands > 0 {
                    let signature = signatures.signature(text)?;
                    let bucket =
                        |band| (Postings::Buckets(band), posting(banding.key(signature, band), text.0));
                    entries.extend((0..banding.bands).map(bucket));
                }
            }
            context.advance(1)?;
        }

        entries.sort_unstable();
        entries.dedup();
        let mut run = self.new_run();
        for table in entries.chunk_by(|a, b| a.0 == b.0) {
            run.add_entries(table[0].0, &Vec::from_iter(table.iter().map(|&(_, entry)| entry)))?;
        }
        let manifest = &mut transaction.manifest;
        manifest.runs.edit().postings.push(run.finish()?);
        // These two are known to be up to date by the count of deleted documents, which may now repeat itself.
        (manifest.runs.edit().sketch_run, manifest.purged) = (None, 0);
        transaction.commit()
    }
}
