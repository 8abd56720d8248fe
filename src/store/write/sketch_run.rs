//! Writing the sketch run. Where signatures depend on the statistics, it holds all of them and their buckets.

use super::run::RunWriter;
use super::writer::Writer;
use crate::error::Result;
use crate::store::blocks::{BlockBuilder, BlockEncoder};
use crate::store::failpoint::failpoint;
use crate::store::state::SketchRun;
use crate::store::tables::{Postings, Records};

/// It takes a signature for every text, in order, and then the buckets of each band, in order.
pub(crate) struct SketchRunWriter<'a> {
    writer: &'a Writer,
    run: RunWriter<'a>,
    encoder: BlockEncoder,
    signatures: BlockBuilder,
}

impl<'a> SketchRunWriter<'a> {
    pub fn new(writer: &'a Writer) -> Result<SketchRunWriter<'a>> {
        let (encoder, signatures) = (BlockEncoder::compressing()?, BlockBuilder::new(Records::Signatures, 0));
        Ok(SketchRunWriter { writer, run: writer.new_run(), encoder, signatures })
    }

    /// That of a text that is deleted, or has no features, is empty.
    pub fn add_signature(&mut self, signature: &[u8]) -> Result<()> {
        self.signatures.push(&[signature], &mut self.encoder)?;
        self.signatures.blocks.drain(..).try_for_each(|block| self.run.add_block(Records::Signatures, &block))
    }

    pub fn add_bucket_entries(&mut self, band: u32, entries: &[u64]) -> Result<()> {
        self.run.add_entries(Postings::Buckets(band), entries)
    }

    /// Replaces the index's sketch run with this one. No document may have been added or deleted since it was begun.
    pub fn commit(mut self) -> Result<()> {
        for block in self.signatures.finish(&mut self.encoder)? {
            self.run.add_block(Records::Signatures, &block)?;
        }
        let mut transaction = self.writer.begin();
        let manifest = &mut transaction.manifest;
        let (documents, deleted) = (manifest.documents, manifest.deleted.len());
        manifest.runs.edit().sketch_run = Some(SketchRun { run: self.run.finish()?, documents, deleted });
        failpoint("refitted")?;
        transaction.commit()
    }
}
