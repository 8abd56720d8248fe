//! Reading a table of records, from the run that has the number or from the fresh tier.

use std::fs::File;
use std::io::{self, Read};

use super::snapshot::{Snapshot, TablePart};
use crate::error::{Error, Result};
use crate::store::blocks::OpenBlock;
use crate::store::rocks::{Access, Cursor};
use crate::store::tables::{Family, Key, Records};
use crate::support::context::Context;
use crate::support::ids::TextId;
use crate::table::input::{FieldReference, Rereader};

/// A disk reads about this many bytes in a row in the time that it takes to fetch one block from anywhere.
const BYTES_A_SEEK: u64 = 64 << 10;

/// Reads one table. It keeps the last block, so rising numbers are the cheapest order.
pub(crate) struct RecordReader<'a> {
    snapshot: &'a Snapshot,
    table: Records,
    cursor: Option<Cursor<'a>>,
    block: OpenBlock,
    /// The last text that was read from its source.
    reread: Vec<u8>,
}

impl Snapshot {
    pub fn records(&self, table: Records) -> RecordReader<'_> {
        RecordReader { snapshot: self, table, cursor: None, block: OpenBlock::default(), reread: Vec::new() }
    }

    /// Lets a temporary index store references to the texts of one source. For any other index or source, `rereader` is
    /// not called.
    pub fn leave_texts_in_source(&self, rereader: impl FnOnce() -> Option<Rereader>) {
        if let Some(store) = &self.database.temporary {
            store.rereader.get_or_init(rereader);
        }
    }

    /// Reads through each file that has many of these texts, which are in rising order, so that the system caches it.
    /// Even a new index is not in that cache, since RocksDB drops the files that it writes from it.
    ///
    /// This only saves time, so errors are left to those who read the texts.
    pub fn read_ahead(&self, texts: &[TextId], context: &Context) {
        // Linux copies from a file to this device without touching the bytes.
        let Ok(mut discard) = File::options().write(true).open("/dev/null") else { return };
        let paths = self.database.paths().unwrap_or_default();
        let before = |end: u32| texts.partition_point(|text| text.0 < end) as u64;
        for records in &self.manifest.runs.records {
            let wanted = before(records.texts.end) - before(records.texts.start);
            if wanted * BYTES_A_SEEK >= records.run.sizes[Family::Default as usize]
                && let Some(Ok(file)) = paths.get(&(Family::Default, records.run.number)).map(File::open)
            {
                let mut step = || io::copy(&mut (&file).take(8 << 20), &mut discard);
                while context.proceed().is_ok() && matches!(step(), Ok(1..)) {}
            }
        }
    }
}

impl RecordReader<'_> {
    /// The record, which is empty if it has been purged.
    pub(in crate::store) fn get(&mut self, number: u32) -> Result<&[u8]> {
        if !self.block.has(number) {
            self.load(number)?;
        }
        self.block.get(number).ok_or_else(|| self.lacks(number))
    }

    /// From the table of signatures, that of a text that has features.
    pub fn signature(&mut self, TextId(number): TextId) -> Result<&[u8]> {
        if self.get(number)?.len() != self.snapshot.banding().bytes() {
            return Err(self.lacks(number));
        }
        self.get(number)
    }

    /// From the table of texts.
    pub fn text(&mut self, TextId(number): TextId) -> Result<&str> {
        let snapshot = self.snapshot;
        let rereader = snapshot.database.temporary.as_ref().and_then(|store| store.rereader.get()?.as_ref());
        let bytes = match (rereader, FieldReference::from_bytes(self.get(number)?)) {
            (Some(rereader), Some(reference)) => {
                self.reread = rereader.read(reference)?;
                &self.reread
            }
            _ => self.get(number)?,
        };
        simdutf8::basic::from_utf8(bytes).map_err(|_| snapshot.damaged(format!("text {number} is not UTF-8")))
    }

    pub(super) fn lacks(&self, number: u32) -> Error {
        self.snapshot
            .damaged(format!("record {number} of the table {:?} is missing or malformed", self.table))
    }

    /// Where the record should be, and whether that is the fresh tier.
    fn place_of(&self, number: u32) -> Option<(TablePart, bool)> {
        let (snapshot, runs, table) = (self.snapshot, &self.snapshot.manifest.runs, self.table);
        let run = if table == Records::Signatures && snapshot.manifest.settings.needs_statistics() {
            &runs.sketch_run.as_ref()?.run
        } else if snapshot.manifest.fresh(table).contains(&number) {
            return Some((snapshot.in_fresh_tier(table.table())?, true));
        } else {
            &runs.records.get(runs.records.partition_point(|run| run.numbers(table).end <= number))?.run
        };
        Some((snapshot.in_run(run, table.table())?, false))
    }

    /// Reads the block that should hold the record, if there is one.
    fn load(&mut self, number: u32) -> Result<()> {
        let Some((place, is_fresh)) = self.place_of(number) else { return Ok(()) };
        let access = if OpenBlock::is_worth_caching(self.table) { Access::Lookup } else { Access::Scan };
        let cursor = self.cursor.get_or_insert_with(|| self.snapshot.cursor(&place, access));
        // A step is cheaper than a seek.
        match cursor.item(&place.prefix)? {
            Some((last, _)) if last == number.wrapping_sub(1).to_be_bytes() => cursor.advance(),
            _ => cursor.seek(Key::new(&place.prefix, &number.to_be_bytes())),
        }
        if let Some((&[a, b, c, d], stored)) = cursor.item(&place.prefix)? {
            let last = u32::from_be_bytes([a, b, c, d]);
            if is_fresh {
                self.block.load_single(last, stored)
            } else {
                self.block.unpack(self.table, last, stored)
            }
        }
        Ok(())
    }
}
