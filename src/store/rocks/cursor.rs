//! Stepping through the keys of one family.

use std::path::Path;

use rocksdb::DBRawIterator;

use super::errors::explain;
use crate::error::Result;
use crate::store::temporary::TemporaryCursor;

/// What a cursor is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::store) enum Access {
    /// Reads much, once. It does not fill the block cache, which is left to the lookups.
    Scan,
    Lookup,
    /// Stays within one bucket of the fresh tier, and so can ask the Bloom filter.
    Bucket,
}

pub(in crate::store) struct Cursor<'a> {
    pub(super) inner: Inner<'a>,
    pub(super) index: &'a Path,
}

pub(super) enum Inner<'a> {
    /// In a family that the index lacks.
    Empty,
    Rocks(DBRawIterator<'a>),
    Temporary(Box<TemporaryCursor<'a>>),
}

impl Cursor<'_> {
    /// Moves to the first key at or after this one.
    pub fn seek(&mut self, key: impl AsRef<[u8]>) {
        match &mut self.inner {
            Inner::Empty => {}
            Inner::Rocks(inner) => inner.seek(&key),
            Inner::Temporary(inner) => inner.seek(key.as_ref()),
        }
    }

    /// Moves to the last key at or before this one. It is for `meta`, which only RocksDB holds.
    pub fn seek_back(&mut self, key: impl AsRef<[u8]>) {
        if let Inner::Rocks(inner) = &mut self.inner {
            inner.seek_for_prev(&key);
        }
    }

    pub fn advance(&mut self) {
        match &mut self.inner {
            Inner::Empty => {}
            Inner::Rocks(inner) => inner.next(),
            Inner::Temporary(inner) => inner.advance(),
        }
    }

    /// The rest of the key, and the value, if the cursor is on a key that starts with `prefix`.
    pub fn item(&self, prefix: &[u8]) -> Result<Option<(&[u8], &[u8])>> {
        let item = match &self.inner {
            Inner::Empty => None,
            Inner::Rocks(inner) => match inner.item() {
                None => inner.status().map(|()| None).map_err(|error| explain(self.index, error))?,
                item => item,
            },
            Inner::Temporary(inner) => inner.item()?,
        };
        Ok(item.and_then(|(key, value)| Some((key.strip_prefix(prefix)?, value))))
    }

    /// Visits the rest of each key that starts with `prefix`, and its value.
    pub fn for_each(
        &mut self,
        prefix: &[u8],
        mut visit: impl FnMut(&[u8], &[u8]) -> Result<()>,
    ) -> Result<()> {
        self.seek(prefix);
        while let Some((key, value)) = self.item(prefix)? {
            visit(key, value)?;
            self.advance();
        }
        Ok(())
    }
}
