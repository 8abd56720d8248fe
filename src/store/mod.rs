//! What is on disk, and why does it survive a crash? `schema/format.md` gives the bytes and the argument.
//!
//! A small write goes key by key into the *fresh tier*, in RocksDB's write-ahead log. A bulk write is a *run*: sorted
//! files of packed pages. Either counts from the moment that the family `meta` says so. Nothing outside this module
//! names rocksdb or bincode.
//!
//! | part | job |
//! | --- | --- |
//! | `tables`, `blocks` | which tables there are, and how their entries are packed |
//! | `folder` | the files beside RocksDB: the mark and the lock |
//! | `rocks` | RocksDB itself, and its logs after a power cut |
//! | `transient` | what a temporary index has in its place |
//! | `state` | one committed state, and its keys in `meta` |
//! | `read`, `write` | snapshots and their readers; transactions, packing and merging |
//! | `format1` | reading and migrating the format before this one |
//! | `sighting` | telling a writer at work from damage |
//! | `open` | creating, opening and copying an index |

mod blocks;
mod failpoint;
mod folder;
mod format1;
mod open;
mod read;
mod rocks;
mod sighting;
mod state;
mod tables;
mod transient;
mod write;

pub(crate) use blocks::{Block, BlockBuilder, Packer};
pub(crate) use failpoint::failpoint;
pub(crate) use folder::{FORMAT_VERSION, holds_index, is_meant_as_index};
pub(crate) use open::{backup, describe};
pub(crate) use read::{
    Digest, DocumentReader, Field, Snapshot, StoredRow, digest, digest_key, encode_row, term_key,
};
#[cfg(feature = "python")]
pub(crate) use rocks::MAY_RAISE_FILE_LIMIT;
pub(crate) use state::{Checkpoint, ColumnChoice, CutRow, Fit, Join, Manifest, RecordRun, Replacement};
pub(crate) use tables::{Entry, Frequency, Postings, Records, posting, split};
pub(crate) use write::{RunWriter, Transaction, Writer};
