//! Writing one run: its tables in rising order, each in the order of its keys.
//!
//! Entries are packed into pages. A RocksDB key for each entry would cost 21 bytes and a step of an iterator. In a page of 512,
//! an entry costs 8 bytes, and the page is read as an array.

use std::path::Path;

use crate::error::Result;
use crate::store::blocks::RecordBlock;
use crate::store::failpoint::failpoint;
use crate::store::read::PAGE_BYTES;
use crate::store::rocks::{Database, StagedFile};
use crate::store::state::Run;
use crate::store::tables::{Entry, Family, Key, Postings, Records, TableId};

pub(in crate::store) struct RunWriter<'a> {
    database: &'a Database,
    staging: &'a Path,
    run: Run,
    /// In the order of [`Family::OF_RUNS`]. Each is started by its first key.
    files: [Option<StagedFile<'a>>; Family::OF_RUNS.len()],
    /// The page being filled, and the rest of its key.
    page: Vec<u8>,
    page_last: Vec<u8>,
    /// The table being filled, and its entries so far.
    table: Postings,
    entries: u64,
}

impl<'a> RunWriter<'a> {
    pub(super) fn new(database: &'a Database, staging: &'a Path, number: u64) -> RunWriter<'a> {
        let (files, page, page_last) = Default::default();
        let run = Run { number, ..Run::default() };
        RunWriter { database, staging, run, files, page, page_last, table: Postings::ById, entries: 0 }
    }

    /// Adds a block or a page as it is stored.
    pub(super) fn put(&mut self, table: TableId, last: &[u8], value: &[u8]) -> Result<()> {
        let key = Key::new(&table.prefix(self.run.number), last);
        self.file_of(table)?.put(key, value)
    }

    fn file_of(&mut self, table: TableId) -> Result<&mut StagedFile<'a>> {
        Ok(match &mut self.files[table.family as usize] {
            Some(file) => file,
            none => {
                let name = format!("{}-{}.sst", self.run.number, table.family.name());
                none.insert(self.database.stage(table.family, self.staging.join(name))?)
            }
        })
    }

    pub fn add_block(&mut self, table: Records, block: &RecordBlock) -> Result<()> {
        let key = Key::new(&table.table().prefix(self.run.number), &block.last.to_be_bytes());
        match (self.file_of(table.table())?, block.written) {
            (StagedFile::Temporary(file), Some(extent)) => file.put_written(key.as_ref(), extent),
            (file, _) => file.put(key, &block.bytes),
        }
    }

    /// Adds sorted, distinct entries, which follow any that the table has already.
    pub fn add_entries<T: Entry>(&mut self, table: Postings, mut entries: &[T]) -> Result<()> {
        if table != self.table {
            self.end_page()?;
            (self.table, self.entries) = (table, 0);
        }
        self.entries += entries.len() as u64;
        if Run::filter_number(table).is_some() {
            self.run.keys = self.run.keys.max(self.entries);
        }
        while !entries.is_empty() {
            let (now, later) =
                entries.split_at(entries.len().min((PAGE_BYTES - self.page.len()) / size_of::<T>()));
            self.page.extend_from_slice(bytemuck::cast_slice(now));
            self.page_last = now[now.len() - 1].key().as_ref().to_vec();
            if self.page.len() == PAGE_BYTES {
                self.end_page()?;
            }
            entries = later;
        }
        Ok(())
    }

    fn end_page(&mut self) -> Result<()> {
        if self.page.is_empty() {
            return Ok(());
        }
        let (page, last) = (std::mem::take(&mut self.page), std::mem::take(&mut self.page_last));
        self.put(self.table.table(), &last, &page)?;
        self.page = page;
        self.page.clear();
        Ok(())
    }

    /// Syncs the run and hands it to RocksDB. It is part of the index once a commit lists it.
    pub fn finish(self) -> Result<Run> {
        RunWriter::finish_all([self]).map(|[run]| run)
    }

    /// The same for several. Each file takes four syncs, so they wait for the disk side by side.
    pub fn finish_all<const N: usize>(mut writers: [RunWriter; N]) -> Result<[Run; N]> {
        writers.iter_mut().try_for_each(RunWriter::end_page)?;
        failpoint("run-written")?;
        std::thread::scope(|scope| {
            let mut tasks = Vec::new();
            for RunWriter { database, run, files, .. } in &mut writers {
                for (file, size) in files.iter_mut().zip(&mut run.sizes) {
                    let database = *database;
                    let mut attach = move |file| database.attach(file).map(|attached| *size = attached);
                    tasks.extend(file.take().map(|file| scope.spawn(move || attach(file))));
                }
            }
            tasks
                .into_iter()
                .try_for_each(|task| task.join().unwrap_or_else(|it| std::panic::resume_unwind(it)))
        })?;
        failpoint("run-attached")?;
        Ok(writers.map(|writer| writer.run))
    }
}
