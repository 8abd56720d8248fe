//! Replaces an index's signatures and buckets with those that today's statistics give, in one commit.

use super::corpus::IndexCorpus;
use crate::engine::Signatures;
use crate::error::Result;
use crate::store::{BlockBuilder, Fit, Packer, Postings, Records, Writer, failpoint};

pub(crate) fn refit(corpus: &IndexCorpus, writer: &Writer) -> Result<()> {
    let signatures = Signatures::compute(corpus, corpus.index.banding())?;
    let (mut run, mut packer) = (writer.new_run(), Packer::packed()?);
    let mut builder = BlockBuilder::new(Records::Signatures, 0);
    signatures.visit_computed(|signature| {
        builder.push(&[signature], &mut packer)?;
        builder.blocks.drain(..).try_for_each(|block| run.add_block(Records::Signatures, &block))
    })?;
    builder.finish(&mut packer)?.iter().try_for_each(|block| run.add_block(Records::Signatures, block))?;
    signatures
        .visit_entries("refitting", 1, |band, entries| run.add_entries(Postings::Buckets(band), entries))?;

    let documents = corpus.index.document_count();
    let deleted = u64::from(documents) - corpus.index.live_documents();
    let mut transaction = writer.begin();
    transaction.manifest.runs.edit().fit = Some(Fit { run: run.finish()?, documents, deleted });
    failpoint("refitted")?;
    transaction.commit()
}
