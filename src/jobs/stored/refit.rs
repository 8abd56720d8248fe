//! Replaces an index's signatures and buckets with those that today's statistics give, in one commit.

use super::corpus::IndexCorpus;
use crate::engine::Signatures;
use crate::error::Result;
use crate::store::{SketchRunWriter, Writer};

pub(crate) fn refit(corpus: &IndexCorpus, writer: &Writer) -> Result<()> {
    let signatures = Signatures::compute(corpus, corpus.index.banding())?;
    let mut run = SketchRunWriter::new(writer)?;
    signatures.visit_computed(|signature| run.add_signature(signature))?;
    signatures.visit_entries("refitting", 1, &mut |band, entries| run.add_bucket_entries(band, entries))?;
    run.commit()
}
