//! The tables of an index, the column family of each, and the keys that they lie under.

use bytemuck::{Pod, Zeroable};

use crate::compare::features::sort_spread;
use crate::support::kernels::Kernel;

#[cfg(target_endian = "big")]
compile_error!("pages and blocks are copied to and from memory as little-endian integers");

/// RocksDB's column families.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Family {
    /// Documents, rows, texts, and the postings that are no buckets.
    Default,
    Signatures,
    Buckets,
    Meta,
}

impl Family {
    pub const ALL: [Family; 4] = [Family::Default, Family::Signatures, Family::Buckets, Family::Meta];
    /// Those in which a run can have a file.
    pub const OF_RUNS: [Family; 3] = [Family::Default, Family::Signatures, Family::Buckets];

    pub fn name(self) -> &'static str {
        match self {
            Family::Default => "default",
            Family::Signatures => "signatures",
            Family::Buckets => "buckets",
            Family::Meta => "meta",
        }
    }
}

/// A table's column family, and its number there.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct TableId {
    pub family: Family,
    pub number: u32,
}

/// What every key starts with: its run, and its table's number.
pub(super) type Prefix = [u8; 12];

/// Keys of the fresh tier have this bit set where other keys have their run's number, so they sort after all runs.
pub(super) const FRESH: u64 = 1 << 63;

impl TableId {
    /// The head of each commit since the fresh tier was last packed, by the commit's number.
    pub const HEADS: TableId = TableId { family: Family::Meta, number: 0 };

    /// Every table that an index of so many bands can have, in the order of their keys in each family.
    pub fn all(bands: u32) -> impl Iterator<Item = TableId> {
        Records::ALL.into_iter().map(Records::table).chain(Postings::all(bands).map(Postings::table))
    }

    pub fn prefix(self, run: u64) -> Prefix {
        let mut prefix = [0; 12];
        prefix[..8].copy_from_slice(&run.to_be_bytes());
        prefix[8..].copy_from_slice(&self.number.to_be_bytes());
        prefix
    }
}

/// A whole key, without an allocation.
pub(super) struct Key {
    bytes: [u8; 28],
    length: usize,
}

impl Key {
    /// `rest` is at most 16 bytes.
    pub fn new(prefix: &Prefix, rest: &[u8]) -> Key {
        let (mut bytes, length) = ([0; 28], prefix.len() + rest.len());
        bytes[..prefix.len()].copy_from_slice(prefix);
        bytes[prefix.len()..length].copy_from_slice(rest);
        Key { bytes, length }
    }
}

impl AsRef<[u8]> for Key {
    fn as_ref(&self) -> &[u8] {
        &self.bytes[..self.length]
    }
}

/// The tables that map the number of a document or a text to some bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Records {
    /// Document → its text's number and its id.
    Documents = 1,
    /// Document → its line and stored columns.
    Rows = 2,
    /// Text → the text.
    Texts = 3,
    /// Text → its digest.
    Digests = 4,
    /// Text → its signature.
    Signatures = 5,
}

impl Records {
    pub const ALL: [Records; 5] =
        [Records::Documents, Records::Rows, Records::Texts, Records::Digests, Records::Signatures];

    pub fn is_by_document(self) -> bool {
        matches!(self, Records::Documents | Records::Rows)
    }

    pub(super) fn table(self) -> TableId {
        let family = if self == Records::Signatures { Family::Signatures } else { Family::Default };
        TableId { family, number: self as u32 }
    }
}

/// The tables that are sorted sets of integers. All but `Frequencies` hold [`posting`]s. Where the key is a hash, two
/// things may share it, so callers check the record of each value that they find.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Postings {
    /// Hash of an id → document.
    ById,
    /// Hash of a text → text.
    ByDigest,
    /// Text → each document that has it.
    Copies,
    /// Feature → each text that has it. Only where statistics matter, or there are no bands.
    Terms,
    /// [`Frequency`] entries, which add up over the runs. Only where statistics matter.
    Frequencies,
    /// Band key → text.
    Buckets(u32),
}

impl Postings {
    /// In the order in which a run has them.
    pub fn all(bands: u32) -> impl Iterator<Item = Postings> {
        use Postings::*;
        [ById, ByDigest, Copies, Terms, Frequencies].into_iter().chain((0..bands).map(Buckets))
    }

    /// Whether its values are documents, and not texts.
    pub fn lists_documents(self) -> bool {
        matches!(self, Postings::ById | Postings::Copies)
    }

    pub(super) fn table(self) -> TableId {
        let number = match self {
            Postings::ById => 16,
            Postings::ByDigest => 17,
            Postings::Copies => 18,
            Postings::Terms => 19,
            Postings::Frequencies => 20,
            Postings::Buckets(band) => return TableId { family: Family::Buckets, number: band },
        };
        TableId { family: Family::Default, number }
    }
}

/// The first half of a blake3 hash.
pub(crate) type Digest = [u8; 16];

pub(crate) fn digest(text: &str) -> Digest {
    first_half(blake3::hash(text.as_bytes()).into())
}

/// The digest of each text. For many short texts, this is several times as fast as taking them one by one.
pub(crate) fn digests<'a>(texts: impl Iterator<Item = &'a str>) -> Vec<Digest> {
    let hashes = Kernel::chosen().blake3_of_each(&Vec::from_iter(texts.map(str::as_bytes)));
    hashes.into_iter().map(first_half).collect()
}

fn first_half(hash: [u8; 32]) -> Digest {
    bytemuck::cast::<_, [Digest; 2]>(hash)[0]
}

/// The key under which postings list an id or a text with this digest.
pub(crate) fn digest_key(digest: &Digest) -> u32 {
    u32::from_be_bytes([digest[0], digest[1], digest[2], digest[3]])
}

/// The key under which postings list a feature.
pub(crate) fn term_key(feature: u64) -> u32 {
    (feature >> 32) as u32
}

/// A key and one of its values as one integer, which sorts by the key and then by the value.
pub(crate) fn posting(key: u32, value: u32) -> u64 {
    u64::from(key) << 32 | u64::from(value)
}

/// The key and the value of a [`posting`].
pub(crate) fn split(posting: u64) -> (u32, u32) {
    ((posting >> 32) as u32, posting as u32)
}

/// A change in the number of documents that have a feature. It sorts by the feature.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(transparent)]
pub(crate) struct Frequency(u128);

impl Frequency {
    pub fn new(feature: u64, change: i64) -> Frequency {
        Frequency(u128::from(feature) << 64 | u128::from(change as u64))
    }

    pub fn feature(self) -> u64 {
        (self.0 >> 64) as u64
    }

    pub fn change(self) -> i64 {
        self.0 as i64
    }
}

/// A member of a table of [`Postings`].
pub(crate) trait Entry: Pod + Ord + Send {
    /// The entry as the end of a RocksDB key, which sorts as the entries do.
    fn key(self) -> impl AsRef<[u8]>;
    /// Entries of one group are never split between the chunks of a scan.
    fn group(self) -> u64;
    /// Reduces the sorted entries of several runs to what one run would hold.
    fn combine(entries: &mut Vec<Self>);
    /// Decodes an entry of the fresh tier. It comes with the number of its document or text, or for a frequency that of
    /// its commit, by which a snapshot tells whether the entry was added after it.
    fn from_fresh(key: &[u8], value: &[u8]) -> Option<(Self, u64)>;

    fn sort(entries: &mut Vec<Self>) {
        if !entries.is_sorted() {
            *entries = sort_spread(entries, |entry| entry.group());
        }
    }
}

impl Entry for u64 {
    fn key(self) -> impl AsRef<[u8]> {
        self.to_be_bytes()
    }

    fn group(self) -> u64 {
        self
    }

    fn combine(_: &mut Vec<u64>) {}

    fn from_fresh(key: &[u8], _: &[u8]) -> Option<(u64, u64)> {
        let entry = u64::from_be_bytes(key.try_into().ok()?);
        Some((entry, split(entry).1.into()))
    }
}

impl Entry for Frequency {
    fn key(self) -> impl AsRef<[u8]> {
        self.0.to_be_bytes()
    }

    fn group(self) -> u64 {
        self.feature()
    }

    fn combine(entries: &mut Vec<Frequency>) {
        entries.dedup_by(|later, sum| {
            let is_same = later.feature() == sum.feature();
            if is_same {
                *sum = Frequency::new(sum.feature(), sum.change().wrapping_add(later.change()));
            }
            is_same
        });
        entries.retain(|entry| entry.change() != 0);
    }

    fn from_fresh(key: &[u8], value: &[u8]) -> Option<(Frequency, u64)> {
        let (&[feature, commit], []) = key.as_chunks() else { return None };
        let change = i64::from_le_bytes(value.try_into().ok()?);
        Some((Frequency::new(u64::from_be_bytes(feature), change), u64::from_be_bytes(commit)))
    }
}
