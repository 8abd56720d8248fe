//! What the records of a document hold, and finding a document by its id or a text by its digest.
//!
//! Features are not stored. They are eight times the size of their text, and analysing it again is quicker than reading them.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use super::lookup::PostingLookup;
use super::records::RecordReader;
use super::snapshot::Snapshot;
use crate::error::{Error, Result};
use crate::store::state::Origin;
use crate::store::tables::{Digest, Postings, Records, digest, digest_key};
use crate::support::ids::{DocId, TextId};
use crate::support::vectors;
use crate::support::wording::excerpt;
use crate::table::value::{Note, WholeRow, put_varint, take_varint};

/// A stored column's value.
pub(crate) enum Field<'a> {
    Inline(&'a [u8]),
    /// These bytes of the document's text, which is not stored twice.
    InText(Range<usize>),
}

pub(crate) fn encode_row<'a>(
    line: u64,
    fields: impl Iterator<Item = Field<'a>>,
    notes: impl Iterator<Item = Note<'a>>,
    record: &mut Vec<u8>,
) {
    record.clear();
    put_varint(record, line);
    for field in fields {
        match field {
            Field::Inline(value) => {
                put_varint(record, 2 * value.len() as u64);
                record.extend_from_slice(value);
            }
            Field::InText(range) => {
                put_varint(record, 2 * range.len() as u64 + 1);
                put_varint(record, range.start as u64);
            }
        }
    }
    notes.for_each(|note| note.encode(record));
}

/// The line and the values. The notes are left in `record`.
fn decode_row(record: &mut &[u8], columns: usize, text: &str) -> Option<(u64, Vec<String>)> {
    let (line, mut values) = (take_varint(record)?, Vec::new());
    while values.len() < columns {
        let tag = take_varint(record)? as usize;
        let value = match tag % 2 {
            0 => str::from_utf8(record.split_off(..tag / 2)?).ok()?,
            _ => text.get(take_varint(record)? as usize..)?.get(..tag / 2)?,
        };
        values.push(value.to_owned());
    }
    Some((line, values))
}

/// All that is stored of a document, but for its id.
pub(crate) struct StoredRow<'a> {
    /// As it is [shown](DocumentReader::shown_text).
    pub text: String,
    pub origin: Arc<Origin>,
    pub line: u64,
    pub columns: &'a [String],
    pub values: Vec<String>,
    notes: Vec<u8>,
}

impl StoredRow<'_> {
    pub fn whole(&self) -> WholeRow<'_> {
        let notes = Note::decode_all(&self.notes).filter(|note| note.column < self.values.len()).collect();
        WholeRow { fields: self.values.iter().map(Cow::from).collect(), notes }
    }
}

/// Reads live documents. It keeps its last blocks, so rising numbers are the cheapest order.
pub(crate) struct DocumentReader<'a> {
    snapshot: &'a Snapshot,
    documents: RecordReader<'a>,
    rows: RecordReader<'a>,
    texts: RecordReader<'a>,
    digests: RecordReader<'a>,
    lookup: PostingLookup<'a>,
    /// The last origin that was needed, and documents that are known to have it.
    origin: Option<(Arc<Origin>, Range<u32>)>,
}

impl Snapshot {
    pub fn no_such_id(&self, id: &str) -> Error {
        let ids = if self.has_ids() {
            "those of the `id` column, exactly"
        } else {
            "the numbers from 1, in ingest order"
        };
        let (index, id) = (self.path().display(), excerpt(id, 80));
        Error::NotFound(format!("the index {index} has no document \"{id}\"; its ids are {ids}"))
    }

    /// The document with this id, and its text.
    pub fn text_of(&self, id: &str) -> Result<(DocId, String)> {
        let mut reader = self.documents();
        let document = reader.find(id)?.ok_or_else(|| self.no_such_id(id))?;
        Ok((document, reader.text(document)?.into()))
    }

    /// In an index of vectors, their length, once it has any. Deleted vectors count until they are purged, since an undo
    /// can bring them back.
    pub fn vector_length(&self) -> Result<Option<usize>> {
        let mut texts = self.records(Records::Texts);
        for text in TextId::range(0..self.text_count()).filter(|&text| !self.is_blank(text)) {
            if let Ok(vector) = vectors::parse(vectors::split(texts.text(text)?).1) {
                return Ok(Some(vector.len()));
            }
        }
        Ok(None)
    }

    pub fn documents(&self) -> DocumentReader<'_> {
        let [documents, rows, texts, digests] =
            [Records::Documents, Records::Rows, Records::Texts, Records::Digests]
                .map(|table| self.records(table));
        DocumentReader {
            snapshot: self,
            documents,
            rows,
            texts,
            digests,
            lookup: self.posting_lookup(),
            origin: None,
        }
    }
}

impl<'a> DocumentReader<'a> {
    /// Whether the document was deleted, and its records have since been removed from the disk.
    pub(super) fn is_purged(&mut self, document: DocId) -> Result<bool> {
        Ok(self.documents.get(document.0)?.is_empty())
    }

    pub fn text_id(&mut self, document: DocId) -> Result<TextId> {
        let number = self.documents.get(document.0)?.first_chunk().map(|bytes| u32::from_le_bytes(*bytes));
        let number = number.filter(|&text| text < self.snapshot.text_count());
        number.map(TextId).ok_or_else(|| self.documents.lacks(document.0))
    }

    pub fn text(&mut self, document: DocId) -> Result<&str> {
        let text = self.text_id(document)?;
        self.texts.text(text)
    }

    /// The text for people to read, which in an index of vectors is without the vector.
    pub fn shown_text(&mut self, document: DocId) -> Result<&str> {
        Ok(self.snapshot.settings().shown_part(self.text(document)?))
    }

    /// The id that users know the document by.
    pub fn id(&mut self, document: DocId) -> Result<Cow<'_, str>> {
        if !self.snapshot.has_ids() {
            return Ok(self.snapshot.ordinal(document).to_string().into());
        }
        let record = self.documents.get(document.0)?;
        Ok(String::from_utf8_lossy(record.get(size_of::<TextId>()..).unwrap_or_default()))
    }

    pub fn row(&mut self, document: DocId) -> Result<StoredRow<'a>> {
        let text = self.text(document)?.to_owned();
        self.row_with_text(document, text)
    }

    /// The same, for a caller that has the document's text already.
    pub fn row_with_text(&mut self, document: DocId, mut text: String) -> Result<StoredRow<'a>> {
        let origin = self.origin(document)?;
        let columns = &self.snapshot.header(&origin)?.columns;
        let mut record = self.rows.get(document.0)?;
        match decode_row(&mut record, columns.len(), &text) {
            Some((line, values)) => {
                text.truncate(self.snapshot.settings().shown_part(&text).len());
                Ok(StoredRow { text, origin, line, columns, values, notes: record.into() })
            }
            None => Err(self.rows.lacks(document.0)),
        }
    }

    fn origin(&mut self, document: DocId) -> Result<Arc<Origin>> {
        if let Some((origin, _)) =
            self.origin.as_ref().filter(|(_, documents)| documents.contains(&document.0))
        {
            return Ok(origin.clone());
        }
        let (origin, documents) = self.snapshot.origin(document)?;
        Ok(self.origin.insert((origin.into(), documents)).0.clone())
    }

    /// The documents, deleted ones too, that may have this id.
    pub(super) fn candidates_for(&mut self, id: &str) -> Result<Vec<DocId>> {
        if self.snapshot.has_ids() {
            return self.lookup.values(Postings::ById, digest_key(&digest(id)));
        }
        Ok(Vec::from_iter(id.parse().ok().and_then(|ordinal| self.snapshot.manifest.at_ordinal(ordinal))))
    }

    /// The live document with this id. Where ids are labels that may repeat, it is the first.
    pub fn find(&mut self, id: &str) -> Result<Option<DocId>> {
        for document in self.candidates_for(id)? {
            if self.snapshot.is_live(document) && self.id(document)? == id {
                return Ok(Some(document));
            }
        }
        Ok(None)
    }

    /// Whether live documents with different texts have this id, as they may where ids are labels.
    pub fn is_ambiguous(&mut self, id: &str) -> Result<bool> {
        let mut texts = Vec::new();
        for document in self.candidates_for(id)? {
            if self.snapshot.is_live(document) && self.id(document)? == id {
                texts.push(self.text_id(document)?);
            }
        }
        Ok(texts.iter().any(|text| *text != texts[0]))
    }

    pub fn was_deleted(&mut self, id: &str) -> Result<bool> {
        Ok(self.candidates_for(id)?.into_iter().any(|document| !self.snapshot.is_live(document)))
    }

    /// The live text with this digest.
    pub fn find_text(&mut self, digest: &Digest) -> Result<Option<TextId>> {
        for text in self.lookup.values::<TextId>(Postings::ByDigest, digest_key(digest))? {
            if self.snapshot.is_live_text(text) && self.digests.get(text.0)? == digest {
                return Ok(Some(text));
            }
        }
        Ok(None)
    }
}
