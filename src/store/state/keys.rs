//! The keys of the family `meta`, and the encoding of its values.

use std::collections::BTreeMap;
use std::path::Path;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::error::{Error, Result};

/// Keys of `meta` with their new values. `None` deletes.
pub(in crate::store) type MetaChanges = BTreeMap<Vec<u8>, Option<Vec<u8>>>;

/// The first byte of a key. The rest is big-endian numbers.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(u8)]
pub(in crate::store) enum Section {
    /// Batch → its first document. A batch that follows one of a single document needs no key.
    Batches = b'b',
    /// First row, serial number → checkpoint.
    Checkpoints = b'c',
    /// The columns that earlier ingests were told to use.
    Choices = b'f',
    /// Position → the stored columns of some documents.
    Headers = b'h',
    /// Batch, then a checkpoint's key → nothing.
    CheckpointsByBatch = b'k',
    /// The same, for the checkpoints that skipped rows because other batches had their ids.
    ReliantCheckpoints = b'l',
    /// Hash of a source's name, then the key of a checkpoint whose only row may have been cut → nothing.
    CheckpointsByName = b'n',
    /// First document → origin.
    Origins = b'o',
    /// The last new document of a list → the list, of replacements in the order of their new documents.
    Replacements = b'p',
    /// Number → run.
    Runs = b'r',
    /// Which set, the first of a range of numbers → the set's members in that range.
    Sets = b's',
    /// Batch → nothing.
    UndoneBatches = b'u',
    /// A hash of a filter's input and output → receipt.
    Receipts = b'x',
}

impl Section {
    /// The sections that grow with the number of batches. They are not loaded, but read a key at a time.
    pub const HISTORY: [Section; 9] = [
        Section::Batches,
        Section::Checkpoints,
        Section::CheckpointsByBatch,
        Section::ReliantCheckpoints,
        Section::CheckpointsByName,
        Section::Origins,
        Section::Replacements,
        Section::UndoneBatches,
        Section::Receipts,
    ];

    pub fn key(self, numbers: &[u64]) -> Vec<u8> {
        std::iter::once(self as u8).chain(numbers.iter().flat_map(|number| number.to_be_bytes())).collect()
    }

    /// The last `N` numbers of a key. Any that it lacks are 0.
    pub fn numbers<const N: usize>(key: &[u8]) -> [u64; N] {
        let mut numbers = [0; N];
        for (number, bytes) in numbers.iter_mut().rev().zip(key.as_rchunks().1.iter().rev()) {
            *number = u64::from_be_bytes(*bytes);
        }
        numbers
    }
}

fn encoding() -> impl bincode::config::Config {
    bincode::config::standard().with_little_endian().with_variable_int_encoding().with_limit::<{ 1 << 31 }>()
}

pub(in crate::store) fn encode(value: &impl Serialize) -> Vec<u8> {
    bincode::serde::encode_to_vec(value, encoding()).expect("the types of the format can be encoded")
}

/// Bytes after the value are ignored, which leaves room for later fields.
pub(in crate::store) fn decode<T: DeserializeOwned>(bytes: &[u8], index: &Path) -> Result<T> {
    match bincode::serde::decode_from_slice(bytes, encoding()) {
        Ok((value, _)) => Ok(value),
        Err(error) => Err(Error::damaged(index, format!("a part of its state cannot be decoded ({error})"))),
    }
}
