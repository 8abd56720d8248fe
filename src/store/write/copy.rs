//! Copying one committed state, of any format, into a new database. Every block's checksum is verified on the way.

use super::rewrite::{concatenate, pack_fresh_tier};
use super::writer::Writer;
use crate::error::Result;
use crate::store::read::Snapshot;
use crate::store::state::{Manifest, Run, Runs, Section};
use crate::store::tables::Postings;
use crate::support::context::Context;

/// The history is copied this many keys at a time.
const KEYS_A_COMMIT: usize = 1 << 16;

/// `writer` must have an empty index, which nobody else can see yet.
pub(in crate::store) fn copy_into(source: &Snapshot, writer: &Writer, context: &Context) -> Result<()> {
    context.stage("copying", source.manifest.bytes());
    let copy = |run: &mut Run| {
        let mut output = writer.new_run();
        concatenate(source, &[run], &mut output)?;
        context.advance(run.bytes())?;
        *run = Run { keys: keys_of(source, run)?, ..output.finish()? };
        Ok(())
    };
    let mut runs = Runs::clone(&source.manifest.runs);
    let records = runs.records.iter_mut().map(|records| &mut records.run);
    records
        .chain(&mut runs.postings)
        .chain(runs.sketch_run.as_mut().map(|sketches| &mut sketches.run))
        .try_for_each(copy)?;
    pack_fresh_tier(source, writer, &mut runs)?;

    let mut transaction = writer.begin();
    for section in Section::HISTORY {
        source.for_each_meta(&section.key(&[]), |key, value| {
            transaction.changes.insert(key.into(), Some(value.into()));
            if transaction.changes.len() == KEYS_A_COMMIT {
                let mut part = writer.begin();
                part.changes = std::mem::take(&mut transaction.changes);
                part.commit()?;
            }
            Ok(())
        })?;
    }
    runs.fresh_since = transaction.manifest.runs.fresh_since;
    transaction.manifest =
        Manifest { runs: runs.into(), fresh_bytes: 0, is_temporary: false, ..source.manifest.clone() };
    transaction.commit()?;
    writer.pack()
}

/// Format 1 did not count a run's keys.
fn keys_of(source: &Snapshot, run: &Run) -> Result<u64> {
    let mut most = run.keys;
    for table in [Postings::ById, Postings::ByDigest].into_iter().filter(|_| run.keys == 0) {
        let mut keys = 0;
        source.read_table(run, table.table(), |_, page| {
            keys += (page.len() / size_of::<u64>()) as u64;
            Ok(())
        })?;
        most = most.max(keys);
    }
    Ok(most)
}
