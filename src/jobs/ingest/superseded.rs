//! Which rows to leave out when files that were ingested before come again under `on_conflict: replace`.
//!
//! Each id must end up holding its last row in the files, whatever has happened to it since. So a row is compared with
//! the index even if a checkpoint says that it was taken. But if the files have an id twice, the earlier row would then
//! replace the later one and be replaced again, and repeating an ingest would add documents. Such rows are found here.

use bytemuck::{Pod, Zeroable};
use roaring::RoaringBitmap;

use super::columns::{Columns, Purpose};
use super::feed::{Feed, Selection};
use super::options::IngestOptions;
use super::recognise::recognise;
use crate::error::{Error, Result};
use crate::store::{Digest, Snapshot, digest};
use crate::support::budget;
use crate::support::context::Context;
use crate::table::input::{Dialect, Source};

/// Sorts by id, and then in the order of the rows.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
struct IdUse {
    id: Digest,
    source: u32,
    row: u32,
}

/// For each source, the rows that are followed by another with the same id, and that an earlier ingest got past.
pub(super) fn superseded_rows(
    sources: &[Source],
    dialect: &Dialect,
    options: &IngestOptions,
    mut selection: Selection,
    index: &Snapshot,
    context: &Context,
) -> Result<Vec<RoaringBitmap>> {
    let mut superseded = vec![RoaringBitmap::new(); sources.len()];
    context.stage("recognising", 0);
    // A source that cannot be read stops the ingest when its turn comes, so the sources after it do not count.
    let readable = sources.iter().map_while(|source| Some((source, source.rows(dialect).ok()?)));
    let taken = readable.map(|(source, rows)| Ok(recognise(source.name(), rows, index)?.all_taken()));
    let taken: Vec<RoaringBitmap> = taken.collect::<Result<_>>()?;
    if taken.iter().all(RoaringBitmap::is_empty) {
        return Ok(superseded);
    }

    let (mut uses, mut choices) = (context.sorter(budget::WHOLE_SORT), index.column_choices().to_vec());
    let read = (0..).zip(&sources[..taken.len()]).try_for_each(|(position, source)| {
        let rows = source.rows(dialect)?;
        let columns = Columns::resolve(source, dialect, &rows, options, index, &choices, Purpose::Ingest)?;
        columns.choice().into_iter().for_each(|choice| choice.remember_in(&mut choices));
        let mut feed = Feed::new(source.name(), rows, &mut selection);
        while let Some(chunk) = feed.next()? {
            for &row in &chunk.chosen {
                let id = digest(columns.id(&chunk.batch, row).unwrap_or_default());
                uses.push(IdUse { id, source: position, row: chunk.first + row as u32 })?;
            }
            context.proceed()?;
        }
        Ok(())
    });
    if !matches!(read, Err(Error::Input { .. } | Error::Usage(_))) {
        read?;
    }

    // The uses of the id at hand that are not yet known to be superseded.
    let (mut uses, mut pending) = (uses.finish()?, Vec::<IdUse>::new());
    let is_taken = |it: &IdUse| taken[it.source as usize].contains(it.row);
    while let Some(next) = uses.pop()? {
        if pending.last().is_some_and(|last| last.id != next.id) {
            pending.clear();
        }
        if is_taken(&next) || pending.last().is_some_and(is_taken) {
            for earlier in pending.drain(..) {
                superseded[earlier.source as usize].insert(earlier.row);
            }
        }
        pending.push(next);
    }
    Ok(superseded)
}
