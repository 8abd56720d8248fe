//! The index on disk, and how it survives a crash. `schema/format.md` defines the words, and gives the bytes.
//!
//! Readers use a [`Snapshot`], which is one committed state. The one [`Writer`] makes the next state in a [`Transaction`].
//!
//! Data is written in one of two ways. A small write goes key by key into RocksDB's write-ahead log, which is called the
//! *fresh tier*. A bulk write makes a *run*: sorted files whose values are packed pages of many entries. Either becomes part
//! of the index when a commit to the column family `meta` says so. Nothing outside this module names rocksdb or bincode.
//!
//! | part | job |
//! | --- | --- |
//! | `tables`, `blocks` | which tables there are, and how their entries are packed |
//! | `folder` | the files beside RocksDB: the settings file and the lock |
//! | `rocks` | RocksDB itself, and its logs after a power cut |
//! | `temporary` | what a temporary index has in RocksDB's place |
//! | `state` | one committed state, and its keys in `meta` |
//! | `read` | snapshots, and reading their tables |
//! | `write` | transactions, deleting and restoring, and merging runs |
//! | `format1` | reading and migrating the previous format |
//! | `listing` | telling a busy writer's changes from damage |
//! | `open` | creating, opening and copying an index |
//! | `check` | verifying a whole index |

mod blocks;
mod check;
mod failpoint;
mod folder;
mod format1;
mod listing;
mod open;
mod read;
mod rocks;
mod state;
mod tables;
mod temporary;
mod write;

pub(crate) use blocks::{BlockBuilder, BlockEncoder};
pub(crate) use check::check;
pub(crate) use failpoint::failpoint;
pub(crate) use folder::{FORMAT_VERSION, holds_index, is_meant_as_index};
pub(crate) use open::{backup, describe};
pub(crate) use read::{DocumentReader, Field, Snapshot, StoredRow, encode_row};
#[cfg(feature = "python")]
pub(crate) use rocks::MAY_RAISE_FILE_LIMIT;
pub(crate) use state::{Checkpoint, ColumnChoice, CutRow, Join, Receipt, Replacement};
pub(crate) use tables::{
    Digest, Frequency, Postings, Records, digest, digest_key, digests, posting, term_key,
};
pub(crate) use write::{Segment, SketchRunWriter, Transaction, Writer};
