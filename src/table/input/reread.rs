//! Reading single fields of a source again. A job that needs few of its texts twice then has to keep only where they lie,
//! and not a copy of each.

use std::hash::BuildHasher;
use std::io;
use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use foldhash::quality::FixedState;

use crate::error::{Error, IoContext, Result};

/// A shorter field is quicker to copy than to read again.
const LEAST_BYTES: usize = 256;
/// No UTF-8 starts with this byte, so no text can pass for a reference.
const MARK: u8 = 0xFF;

/// Where a row lies: the offsets of its bytes in a file, or its position in a program's table. It is empty if the row
/// cannot be read again.
pub(super) type RowPlace = Range<u64>;

/// Gives the field in one column of the row at a place, or `None` if what is there now is no such row.
pub(super) type FetchField = Box<dyn Fn(RowPlace, usize) -> io::Result<Option<Vec<u8>>> + Send + Sync>;

/// Stands for one field of a source.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
pub(crate) struct FieldReference {
    mark: u8,
    start: u64,
    end: u64,
    column: u32,
    /// Of the field as it was first read.
    checksum: u64,
}

impl FieldReference {
    /// `None` if it is better, or necessary, to keep the field itself.
    pub(super) fn new(place: &RowPlace, column: usize, field: &[u8]) -> Option<FieldReference> {
        (field.len() >= LEAST_BYTES && !place.is_empty()).then(|| FieldReference {
            mark: MARK,
            start: place.start,
            end: place.end,
            column: column as u32,
            checksum: checksum(field),
        })
    }

    pub fn as_bytes(&self) -> &[u8] {
        bytemuck::bytes_of(self)
    }

    /// `None` if the bytes are a text.
    pub fn from_bytes(bytes: &[u8]) -> Option<FieldReference> {
        bytemuck::try_pod_read_unaligned(bytes).ok().filter(|it: &FieldReference| it.mark == MARK)
    }
}

fn checksum(field: &[u8]) -> u64 {
    FixedState::default().hash_one(field)
}

/// Turns references back into the fields of one source, on any thread.
pub(crate) struct Rereader {
    pub(super) source: String,
    pub(super) fetch: FetchField,
}

impl Rereader {
    /// Gives the field as it was first read, or fails.
    pub fn read(&self, reference: FieldReference) -> Result<Vec<u8>> {
        let FieldReference { start, end, column, checksum: expected, .. } = reference;
        let field = match (self.fetch)(start..end, column as usize) {
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => None,
            fetched => fetched.doing("read", &self.source)?,
        };
        field.filter(|field| checksum(field) == expected).ok_or_else(|| {
            let problem =
                "its rows have changed since this job read them; run it again when nothing writes to them";
            Error::input(&self.source, None, problem)
        })
    }
}

#[cfg(test)]
mod tests {
    use std::fs;
    use std::path::Path;

    use crate::support::kernels::random;
    use crate::{Index, IngestOptions, Pair, Result, Search, Settings};

    /// Forty rows of long texts, in pairs that differ in one word. Each text has a quote and a line break.
    fn table(accented: &str) -> String {
        let row = |row: u64| {
            let words = Vec::from_iter((0..60).map(|at| format!("{:x}", random(row / 2, at) >> 32)));
            format!("{row},\"{accented} \"\"{}\"\"\r\nend{row}\"\r\n", words.join(" "))
        };
        format!("id,text\r\n{}", String::from_iter((0..40).map(row)))
    }

    fn ingested(path: &Path, rereads: bool) -> Result<Index> {
        let options = IngestOptions::default().for_one_question(rereads.then(Vec::new));
        let index = Index::temporary(&Settings::default())?;
        index.ingest(&[path], &options).map(|_| index)
    }

    fn pairs(index: &Index) -> Result<Vec<Pair>> {
        index.pairs(&Search::default())?.collect()
    }

    #[test]
    fn texts_that_are_read_again_give_the_pairs_of_texts_that_are_kept() -> Result<()> {
        let (file, text) = (tempfile::NamedTempFile::new().unwrap(), table("café"));
        let marked = ["\u{feff}", text.trim_end()].concat();
        let legacy = encoding_rs::WINDOWS_1252.encode(&text).0;
        let packed = zstd::encode_all(text.as_bytes(), 1).unwrap();
        for content in [text.as_bytes(), marked.as_bytes(), &legacy, &packed] {
            fs::write(&file, content).unwrap();
            let expected = pairs(&ingested(file.path(), false)?)?;
            assert_eq!(expected.len(), 20);
            assert_eq!(pairs(&ingested(file.path(), true)?)?, expected);
        }
        Ok(())
    }

    #[test]
    fn a_file_that_changes_before_it_is_read_again_is_noticed() -> Result<()> {
        let (file, text) = (tempfile::NamedTempFile::new().unwrap(), table("cafe"));
        let pairs_after = |content: &str| {
            fs::write(&file, &text).unwrap();
            let index = ingested(file.path(), true)?;
            fs::write(&file, content).unwrap();
            pairs(&index)
        };
        for changed in [&text.replace("end39", "end93"), &text[1..], &text[..text.len() / 2], ""] {
            let error = pairs_after(changed).unwrap_err().to_string();
            assert!(
                error.contains("have changed") && error.contains(file.path().to_str().unwrap()),
                "{error}"
            );
        }
        assert_eq!(pairs_after(&format!("{text}40,a row more\r\n"))?, pairs_after(&text)?);
        Ok(())
    }
}
