//! What an index remembers of a `filter` that added rows and wrote files. The fields, in this order, are the format.

use serde::{Deserialize, Serialize};

use super::keys::Section;

/// It is stored under a hash of the job's input and of its output file.
#[derive(Serialize, Deserialize)]
pub(crate) struct Receipt {
    pub batch: u32,
    /// How many rows had no match, and how many had one.
    pub passed: u64,
    pub matched: u64,
    /// The hash of the file that lists the removed rows, if there was one.
    pub removed: Option<[u8; 32]>,
}

impl Receipt {
    pub(in crate::store) fn key(hash: &[u8; 16]) -> Vec<u8> {
        [&Section::Receipts.key(&[]), &hash[..]].concat()
    }
}
