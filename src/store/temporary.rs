//! The storage of a temporary index, which stands for files that are asked about once.
//!
//! It needs no log, no checksums and no syncs, so its runs lie in one unnamed file and not in RocksDB. A kill then leaves
//! nothing behind. They are read through the same cursor as RocksDB's, so every job runs the same code on both.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock, PoisonError, RwLock};

use bytemuck::{Pod, Zeroable};

use super::tables::Family;
use crate::error::{Error, Result};
use crate::support::spill::{Scratch, Spool};
use crate::table::input::Rereader;

/// A small index never reaches the disk.
const BUFFER: usize = 1 << 20;
const SLOTS_A_PAGE: usize = 32;

/// Where a value lies in the file.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Extent {
    offset: u64,
    pub length: u64,
}

/// A key, and where its value lies.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Slot {
    value: Extent,
    key_length: u32,
    key: [u8; 28],
}

impl Slot {
    fn new(key: &[u8], value: Extent) -> Slot {
        let mut slot = Slot { value, key_length: key.len() as u32, key: [0; _] };
        slot.key[..key.len()].copy_from_slice(key);
        slot
    }

    fn key(&self) -> &[u8] {
        &self.key[..self.key_length as usize]
    }
}

/// The keys of one run in one family. They are stored in pages, and memory has only each page's last key and its place.
#[derive(Default)]
struct Directory {
    pages: Vec<Slot>,
    bytes: u64,
}

pub(super) struct TemporaryStore {
    spool: RwLock<Spool>,
    files: RwLock<BTreeMap<(Family, u64), Arc<Directory>>>,
    /// Reads the texts that have been left in their source. The table of texts has references in their places.
    pub rereader: OnceLock<Option<Rereader>>,
}

fn run_of(key: &[u8]) -> u64 {
    key.first_chunk().map_or(0, |run| u64::from_be_bytes(*run))
}

impl TemporaryStore {
    pub fn new(scratch: &Scratch) -> TemporaryStore {
        TemporaryStore {
            spool: Spool::new(scratch, BUFFER).into(),
            files: RwLock::default(),
            rereader: OnceLock::new(),
        }
    }

    /// Values may be written in any order, and before their keys are known.
    pub fn write(&self, value: &[u8]) -> Result<Extent> {
        let mut spool = self.spool.write().unwrap_or_else(PoisonError::into_inner);
        let extent = Extent { offset: spool.len(), length: value.len() as u64 };
        spool.append(value).map(|()| extent)
    }

    fn read<T: Pod>(&self, slot: &Slot, into: &mut Vec<T>) -> Result<()> {
        into.resize(slot.value.length as usize / size_of::<T>(), T::zeroed());
        let spool = self.spool.read().unwrap_or_else(PoisonError::into_inner);
        spool.read(slot.value.offset, bytemuck::cast_slice_mut(into))
    }

    /// The size of each file, by its family and run.
    pub fn files(&self) -> BTreeMap<(Family, u64), u64> {
        let files = self.files.read().unwrap_or_else(PoisonError::into_inner);
        files.iter().map(|(&place, file)| (place, file.bytes)).collect()
    }

    /// Forgets the runs from `first` to `last`. Their bytes stay in the file until the index is dropped.
    pub fn forget(&self, family: Family, first: u64, last: u64) {
        let mut files = self.files.write().unwrap_or_else(PoisonError::into_inner);
        files.retain(|place, _| !((family, first)..=(family, last)).contains(place));
    }

    pub fn stage(&self, family: Family) -> TemporaryFile<'_> {
        TemporaryFile { store: self, family, directory: Directory::default(), page: Vec::new() }
    }

    pub fn cursor(&self, family: Family) -> TemporaryCursor<'_> {
        let (file, slots, value, failure) = Default::default();
        TemporaryCursor { store: self, family, file, page: 0, slots, slot: 0, value, failure }
    }
}

/// A file that is being written, in the order of its keys.
pub(super) struct TemporaryFile<'a> {
    store: &'a TemporaryStore,
    family: Family,
    directory: Directory,
    page: Vec<Slot>,
}

impl TemporaryFile<'_> {
    pub fn put(&mut self, key: &[u8], value: &[u8]) -> Result<()> {
        self.put_written(key, self.store.write(value)?)
    }

    /// Adds a key whose value has been [written](TemporaryStore::write) already.
    pub fn put_written(&mut self, key: &[u8], value: Extent) -> Result<()> {
        self.page.push(Slot::new(key, value));
        self.directory.bytes += key.len() as u64 + value.length;
        if self.page.len() == SLOTS_A_PAGE { self.end_page() } else { Ok(()) }
    }

    fn end_page(&mut self) -> Result<()> {
        if let Some(last) = self.page.last() {
            self.directory
                .pages
                .push(Slot::new(last.key(), self.store.write(bytemuck::cast_slice(&self.page))?));
        }
        self.page.clear();
        Ok(())
    }

    /// Makes it readable, and returns its size.
    pub fn attach(mut self) -> Result<u64> {
        self.end_page()?;
        let (run, bytes) =
            (self.directory.pages.first().map_or(0, |it| run_of(it.key())), self.directory.bytes);
        let mut files = self.store.files.write().unwrap_or_else(PoisonError::into_inner);
        files.insert((self.family, run), self.directory.into());
        Ok(bytes)
    }
}

/// Steps through the keys of the run that it was last sent to.
pub(super) struct TemporaryCursor<'a> {
    store: &'a TemporaryStore,
    family: Family,
    file: Option<Arc<Directory>>,
    page: usize,
    /// The slots of the current page. It is empty past the last page.
    slots: Vec<Slot>,
    slot: usize,
    value: Vec<u8>,
    /// The error of the last move, which the next call of `item` returns.
    failure: Cell<Option<Error>>,
}

impl TemporaryCursor<'_> {
    pub fn seek(&mut self, key: &[u8]) {
        let files = self.store.files.read().unwrap_or_else(PoisonError::into_inner);
        self.file = files.get(&(self.family, run_of(key))).cloned();
        drop(files);
        self.turn_to(
            self.file.as_ref().map_or(0, |file| file.pages.partition_point(|last| last.key() < key)),
        );
        self.slot = self.slots.partition_point(|slot| slot.key() < key);
        self.load_value();
    }

    pub fn advance(&mut self) {
        self.slot += 1;
        if self.slot >= self.slots.len() {
            self.turn_to(self.page + 1);
        }
        self.load_value();
    }

    fn turn_to(&mut self, page: usize) {
        (self.page, self.slot) = (page, 0);
        self.slots.clear();
        let place = self.file.as_ref().and_then(|file| file.pages.get(page));
        if let Some(Err(error)) = place.map(|place| self.store.read(place, &mut self.slots)) {
            self.slots.clear();
            self.failure.set(Some(error));
        }
    }

    fn load_value(&mut self) {
        if let Some(Err(error)) = self.slots.get(self.slot).map(|slot| self.store.read(slot, &mut self.value))
        {
            self.slots.clear();
            self.failure.set(Some(error));
        }
    }

    pub fn item(&self) -> Result<Option<(&[u8], &[u8])>> {
        match self.failure.take() {
            Some(error) => Err(error),
            None => Ok(self.slots.get(self.slot).map(|slot| (slot.key(), self.value.as_slice()))),
        }
    }
}
