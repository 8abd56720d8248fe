//! Turning numbered rows into the blocks and postings that are stored. Most of an ingest's time is spent here.

use foldhash::HashMap;

use super::assign::{Decision, LookedUpRow, Numbers};
use super::columns::Columns;
use crate::compare::features::{Features, drop_repeats, has_distinct};
use crate::compare::text::Analyzer;
use crate::error::Result;
use crate::store::{
    BlockBuilder, BlockEncoder, Frequency, Postings, Records, Replacement, Segment, Snapshot, digest_key,
    encode_row, posting, term_key,
};
use crate::support::context::timed;
use crate::support::ids::TextId;
use crate::support::kernels::Kernel;
use crate::table::input::{FieldReference, RowBatch};

/// Each worker thread has one.
pub(super) struct Encoder<'a> {
    index: &'a Snapshot,
    analyzer: &'a Analyzer,
    columns: &'a Columns,
    block_encoder: BlockEncoder,
    /// How many of a chunk's rows have each feature. It is empty between chunks, and keeps its room.
    frequencies: HashMap<u64, i64>,
}

/// A row that becomes a document.
struct Addition<'a> {
    row: &'a LookedUpRow<'a>,
    numbers: Numbers,
    is_new_text: bool,
}

impl<'a> Encoder<'a> {
    pub fn new(
        index: &'a Snapshot,
        analyzer: &'a Analyzer,
        columns: &'a Columns,
        block_encoder: BlockEncoder,
    ) -> Encoder<'a> {
        Encoder { index, analyzer, columns, block_encoder, frequencies: HashMap::default() }
    }

    /// `first` has the numbers of the first document and the first new text among these rows.
    pub fn encode(
        &mut self,
        batch: &RowBatch,
        rows: &[LookedUpRow],
        decisions: &[Decision],
        first: Numbers,
    ) -> Result<Segment> {
        let mut segment = Segment {
            is_for_fresh_tier: matches!(self.block_encoder, BlockEncoder::Unpacked),
            ..Segment::default()
        };
        let mut additions = Vec::new();
        for (row, decision) in rows.iter().zip(decisions) {
            if let Decision::Added { numbers, is_new_text, replaces } = *decision {
                additions.push(Addition { row, numbers, is_new_text });
                segment.documents += 1;
                segment.texts += u32::from(is_new_text);
                let new = numbers.document;
                segment.replacements.extend(replaces.map(|old| Replacement { new, old }));
            }
        }
        let mut builders = Records::ALL.map(|table| {
            BlockBuilder::new(table, if table.is_by_document() { first.document.0 } else { first.text.0 })
        });
        let [records @ .., signatures] = &mut builders;
        timed("compress", || self.store(batch, &additions, records, &mut segment))?;
        if self.index.settings().needs_statistics() || self.index.lists_terms() {
            timed("analyse", || self.count_terms(&additions, &mut segment));
        }
        if !self.index.settings().needs_statistics() {
            self.sketch(&additions, signatures, &mut segment)?;
        }
        for (blocks, builder) in segment.blocks.iter_mut().zip(builders) {
            *blocks = builder.finish(&mut self.block_encoder)?;
        }
        Ok(segment)
    }

    fn store(
        &mut self,
        batch: &RowBatch,
        additions: &[Addition],
        [documents, rows, texts, digests]: &mut [BlockBuilder; 4],
        segment: &mut Segment,
    ) -> Result<()> {
        let (mut by_id, mut by_digest, mut copies, mut record) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for &Addition { row, numbers, is_new_text } in additions {
            let id = row.id.map_or("", |(id, _)| id);
            documents.push(&[&numbers.text.0.to_le_bytes(), id.as_bytes()], &mut self.block_encoder)?;
            let (fields, notes) = (
                self.columns.fields(batch, row.position, &row.text),
                self.columns.notes(batch, row.position),
            );
            encode_row(batch.line(row.position), fields, notes, &mut record);
            rows.push(&[&record], &mut self.block_encoder)?;
            by_id.extend(row.id.map(|(_, digest)| posting(digest_key(&digest), numbers.document.0)));
            copies.push(posting(numbers.text.0, numbers.document.0));
            if is_new_text {
                let reference =
                    row.text.only_column().and_then(|column| batch.reference(row.position, column));
                let text = reference.as_ref().map_or(row.text.text.as_bytes(), FieldReference::as_bytes);
                texts.push(&[text], &mut self.block_encoder)?;
                digests.push(&[&row.digest], &mut self.block_encoder)?;
                by_digest.push(posting(digest_key(&row.digest), numbers.text.0));
            }
        }
        segment.postings.extend([
            (Postings::ById, by_id),
            (Postings::ByDigest, by_digest),
            (Postings::Copies, copies),
        ]);
        Ok(())
    }

    fn sketch(
        &mut self,
        additions: &[Addition],
        signatures: &mut BlockBuilder,
        segment: &mut Segment,
    ) -> Result<()> {
        let (banding, least) = (self.index.banding(), self.index.settings().min_features as usize);
        let mut bands: Vec<Vec<u64>> =
            (0..banding.bands).map(|_| Vec::with_capacity(segment.texts as usize)).collect();
        // `None` for a text without features.
        let mut store = |text: TextId, signature: Option<&[u8]>| {
            match signature {
                Some(signature) => (0..)
                    .zip(&mut bands)
                    .for_each(|(band, entries)| entries.push(posting(banding.key(signature, band), text.0))),
                None => segment.blank_texts.push(text),
            }
            signatures.push(&[signature.unwrap_or_default()], &mut self.block_encoder)
        };
        let (new, mut signed) = (additions.iter().filter(|addition| addition.is_new_text), Vec::new());
        if self.index.settings().compares_vectors() {
            let vectors = new.clone().map(|it| Features::of_vector(&it.row.text.text));
            let vectors = timed("analyse", || vectors.collect::<Result<Vec<_>>>())?;
            timed("sketch", || banding.sign_all(Kernel::chosen(), &vectors, &mut signed));
            let mut signed = signed.chunks(banding.bytes());
            for (addition, vector) in new.zip(&vectors) {
                store(addition.numbers.text, if vector.is_empty() { None } else { signed.next() })?;
            }
        } else if banding.bands == 0 && least <= 1 {
            for Addition { row, numbers, .. } in new {
                store(
                    numbers.text,
                    timed("analyse", || self.analyzer.has_features(&row.text.text)).then_some(&[]),
                )?;
            }
        } else {
            for Addition { row, numbers, .. } in new {
                signed.clear();
                let has_features = timed("analyse", || {
                    self.analyzer.with_hashes(&row.text.text, |windows| {
                        let sign = || banding.sign(Kernel::chosen(), windows, &[], &mut signed);
                        has_distinct(windows, least.max(1)).then(|| timed("sketch", sign)).is_some()
                    })
                });
                store(numbers.text, has_features.then_some(&signed))?;
            }
        }
        segment.postings.extend((0..).map(Postings::Buckets).zip(bands));
        Ok(())
    }

    /// Copies count towards the frequencies, so they are analysed too.
    fn count_terms(&mut self, additions: &[Addition], segment: &mut Segment) {
        let (mut features, mut terms) = (Vec::new(), Vec::new());
        let (needs_statistics, lists_terms) =
            (self.index.settings().needs_statistics(), self.index.lists_terms());
        for Addition { row, numbers, is_new_text } in
            additions.iter().filter(|it| needs_statistics || it.is_new_text)
        {
            self.analyzer.with_hashes(&row.text.text, |windows| windows.clone_into(&mut features));
            drop_repeats(&mut features);
            if needs_statistics {
                features.iter().for_each(|&feature| *self.frequencies.entry(feature).or_default() += 1);
                segment.blank_texts.extend((*is_new_text && features.is_empty()).then_some(numbers.text));
            }
            if *is_new_text && lists_terms {
                terms.extend(features.iter().map(|&feature| posting(term_key(feature), numbers.text.0)));
            }
        }
        segment.postings.insert(Postings::Terms, terms);
        segment.frequencies =
            self.frequencies.drain().map(|(feature, count)| Frequency::new(feature, count)).collect();
    }
}
