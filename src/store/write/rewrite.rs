//! Writing what a state holds into a new run. Postings lose the entries of what has been deleted. Records stay until
//! compaction purges them, because an undo may need them.

use std::collections::BTreeMap;
use std::ops::Range;

use super::run::RunWriter;
use super::writer::Writer;
use crate::error::Result;
use crate::store::blocks::{BlockBuilder, BlockEncoder};
use crate::store::read::Snapshot;
use crate::store::state::{RecordRun, Run, Runs};
use crate::store::tables::{Frequency, Postings, Records, TableId, split};
use crate::support::ids::{DocId, TextId};

/// What changes in records as they are rewritten.
#[derive(Clone, Copy)]
pub(super) enum Edit<'a> {
    Nothing,
    /// Those of deleted documents and texts become empty.
    Purge,
    /// These documents get these texts.
    RenumberTexts(&'a BTreeMap<DocId, TextId>),
}

/// The union of some runs of postings, and perhaps of the fresh tier. `advance` is told of the bytes read.
pub(super) fn rewrite_postings(
    source: &Snapshot,
    runs: &[Run],
    with_fresh_tier: bool,
    output: &mut RunWriter,
    advance: impl Fn(u64),
) -> Result<()> {
    let manifest = &source.manifest;
    for table in Postings::all(if manifest.settings.needs_statistics() { 0 } else { manifest.banding.bands })
    {
        if table == Postings::Frequencies {
            let entries = source.scan_some(runs, with_fresh_tier, table, Frequency::new(0, 0));
            entries.for_each_batch(|batch| output.add_entries(table, &batch))?;
            continue;
        }
        let gone = manifest.gone_from(table);
        source.scan_some(runs, with_fresh_tier, table, 0u64).for_each_batch(|mut batch| {
            advance(size_of_val(batch.as_slice()) as u64);
            // The hashes of deleted ids stay, to tell a repeated `delete` from a mistyped id.
            if !gone.is_empty() && table != Postings::ById {
                batch.retain(|&entry| !gone.contains(split(entry).1));
            }
            output.add_entries(table, &batch)
        })?;
    }
    Ok(())
}

/// The records with the `numbers` of each table, in new blocks.
pub(super) fn rewrite_records(
    source: &Snapshot,
    numbers: impl Fn(Records) -> Range<u32>,
    edit: Edit,
    output: &mut RunWriter,
) -> Result<()> {
    let (manifest, mut block_encoder) = (&source.manifest, BlockEncoder::compressing()?);
    for table in Records::ALL {
        if table == Records::Signatures && manifest.settings.needs_statistics() {
            continue;
        }
        let gone =
            if table.is_by_document() { manifest.deleted.numbers() } else { manifest.dead_texts.numbers() };
        let (mut reader, mut builder) =
            (source.records(table), BlockBuilder::new(table, numbers(table).start));
        for number in numbers(table) {
            match edit {
                Edit::Purge if gone.contains(number) => builder.push(&[], &mut block_encoder)?,
                Edit::RenumberTexts(texts)
                    if table == Records::Documents
                        && let Some(text) = texts.get(&DocId(number)) =>
                {
                    let id = &reader.get(number)?[size_of::<TextId>()..];
                    builder.push(&[&text.0.to_le_bytes(), id], &mut block_encoder)?;
                }
                _ => builder.push(&[reader.get(number)?], &mut block_encoder)?,
            }
            builder.blocks.drain(..).try_for_each(|block| output.add_block(table, &block))?;
        }
        builder.finish(&mut block_encoder)?.iter().try_for_each(|block| output.add_block(table, block))?;
    }
    Ok(())
}

/// The blocks and pages of runs that follow each other, as they are.
pub(super) fn concatenate(source: &Snapshot, runs: &[&Run], output: &mut RunWriter) -> Result<()> {
    for table in TableId::all(source.manifest.banding.bands) {
        runs.iter()
            .try_for_each(|run| source.read_table(run, table, |last, it| output.put(table, last, it)))?;
    }
    Ok(())
}

/// Writes the fresh tier of `source` as runs of `writer`, and adds them to `runs`.
pub(super) fn pack_fresh_tier(source: &Snapshot, writer: &Writer, runs: &mut Runs) -> Result<()> {
    let manifest = &source.manifest;
    if manifest.fresh_bytes == 0 {
        return Ok(());
    }
    let [mut records, mut postings] = [writer.new_run(), writer.new_run()];
    rewrite_records(source, |table| manifest.fresh(table), Edit::Nothing, &mut records)?;
    rewrite_postings(source, &[], true, &mut postings, |_| {})?;
    let [records, postings] = RunWriter::finish_all([records, postings])?;
    let (documents, texts) = (manifest.fresh(Records::Documents), manifest.fresh(Records::Texts));
    if !documents.is_empty() {
        runs.records.push(RecordRun { run: records, documents, texts });
    }
    runs.postings.push(postings);
    Ok(())
}
