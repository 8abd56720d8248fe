//! Deciding what becomes of each row, and giving it its numbers.
//!
//! This is the one step that has to see the rows in order, so it should do little. All that needs the index is looked up before
//! it, on any thread.

use std::hash::BuildHasher;

use foldhash::HashMap;
use foldhash::quality::FixedState;

use super::columns::{Columns, RowText};
use super::feed::Chunk;
use super::options::OnConflict;
use crate::error::Result;
use crate::store::{Digest, Snapshot, digests};
use crate::support::ids::{DocId, TextId};
use crate::table::value::{Form, Note};

/// A row, with what the index held of it when the round began.
pub(super) struct LookedUpRow<'a> {
    pub position: usize,
    pub text: RowText<'a>,
    pub digest: Digest,
    pub id: Option<(&'a str, Digest)>,
    stored_text: Option<TextId>,
    /// `None` if it has no id, or if ids are only labels.
    key: Option<Key>,
}

/// An id that only one live document may have.
struct Key {
    id: Digest,
    /// The [hash](hash_columns) of the row's columns.
    columns: u64,
    stored: Option<Holder>,
}

/// The document that has an id.
#[derive(Clone, Copy)]
struct Holder {
    numbers: Numbers,
    /// The [hash](hash_columns) of its columns. It is only meaningful beside a row with the same text.
    columns: u64,
}

#[derive(Clone, Copy)]
pub(super) struct Numbers {
    pub document: DocId,
    pub text: TextId,
}

pub(super) fn look_up<'a>(
    chunk: &'a Chunk,
    columns: &Columns,
    base: &Snapshot,
    on_conflict: OnConflict,
) -> Result<Vec<LookedUpRow<'a>>> {
    let (mut reader, batch) = (base.documents(), &*chunk.batch);
    // A replacement has to leave the file's very row. Otherwise only other values are worth telling about.
    let with_types = on_conflict == OnConflict::Replace;
    let positions = || chunk.chosen.iter().copied();
    let texts = positions().map(|position| columns.text(batch, position)).collect::<Result<Vec<_>>>()?;
    let text_digests = digests(texts.iter().map(|text| &*text.text));
    // Either every row has an id, or none has.
    let ids = || positions().map_while(|position| columns.id(batch, position));
    let mut ids = ids().zip(digests(ids()));
    let mut rows = Vec::with_capacity(texts.len());
    for ((position, text), digest) in positions().zip(texts).zip(text_digests) {
        let id = ids.next();
        let (stored_text, mut key) = (reader.find_text(&digest)?, None);
        if let Some((id, id_digest)) = id.filter(|_| columns.has_keys()) {
            let notes = columns.notes(batch, position);
            let own =
                hash_columns(&columns.header.columns, columns.values(batch, position), notes, with_types);
            let mut stored = None;
            if let Some(document) = reader.find(id)? {
                let numbers = Numbers { document, text: reader.text_id(document)? };
                let mut hash = own;
                // A program's bare text says nothing about the other columns, so it cannot differ in them.
                if stored_text == Some(numbers.text) && columns.choice().is_some() {
                    let row = reader.row_with_text(document, text.text.to_string())?;
                    let values = row.values.iter().map(String::as_str);
                    hash = hash_columns(row.columns, values, row.whole().notes.into_iter(), with_types);
                }
                stored = Some(Holder { numbers, columns: hash });
            }
            key = Some(Key { id: id_digest, columns: own, stored });
        }
        rows.push(LookedUpRow { position, text, digest, id, stored_text, key });
    }
    Ok(rows)
}

/// A hash of a row's values and their columns' names, in any order. Unless it is `with_types`, an empty value is the same
/// as a missing column, and `1` is the same as `"1"`.
fn hash_columns<'a>(
    names: &[String],
    values: impl Iterator<Item = &'a str>,
    notes: impl Iterator<Item = Note<'a>>,
    with_types: bool,
) -> u64 {
    let hasher = FixedState::default();
    let values = names.iter().zip(values).filter(|(_, value)| with_types || !value.is_empty());
    // A JSON member that is no column has its name and its value in its note.
    let notes = notes.filter(|note| with_types || note.form == Form::Late).map(|note| {
        let name = names.get(note.column).filter(|_| note.form != Form::Late);
        hasher.hash_one((name, note.form as u8, note.payload))
    });
    values.map(|value| hasher.hash_one(value)).chain(notes).fold(0, u64::wrapping_add)
}

/// What becomes of a row.
#[derive(Clone, Copy)]
pub(super) enum Decision {
    Added {
        numbers: Numbers,
        is_new_text: bool,
        replaces: Option<DocId>,
    },
    /// The index has its id with the same text.
    Known {
        has_other_values: bool,
    },
    /// The index has its id with another text, and keeps that.
    Skipped,
    Refused(Refusal),
}

/// Why the ingest stops at a row.
#[derive(Clone, Copy)]
pub(super) enum Refusal {
    Conflict { document: DocId },
    EmptyId,
    IndexFull,
}

/// Remembers the texts and ids that one round has added, which the round's snapshot does not have.
pub(super) struct Assigner {
    pub next: Numbers,
    texts: HashMap<Digest, TextId>,
    ids: HashMap<Digest, Holder>,
    on_conflict: OnConflict,
}

impl Assigner {
    /// The most that a row takes in the maps, which is while they double.
    pub fn bytes_a_row(columns: &Columns) -> usize {
        if columns.has_keys() { 88 + 116 } else { 88 }
    }

    pub fn new(base: &Snapshot, on_conflict: OnConflict) -> Assigner {
        let next = Numbers { document: DocId(base.document_count()), text: TextId(base.text_count()) };
        Assigner { next, texts: HashMap::default(), ids: HashMap::default(), on_conflict }
    }

    /// Decides about the rows, and stops after the first that is refused.
    pub fn assign(&mut self, rows: &[LookedUpRow]) -> Vec<Decision> {
        let mut decisions = Vec::with_capacity(rows.len());
        for row in rows {
            decisions.push(self.decide(row));
            if let Some(Decision::Refused(_)) = decisions.last() {
                break;
            }
        }
        decisions
    }

    fn decide(&mut self, row: &LookedUpRow) -> Decision {
        let known_text = row.stored_text.or_else(|| self.texts.get(&row.digest).copied());
        let holder = row.key.as_ref().and_then(|key| self.ids.get(&key.id).copied().or(key.stored));
        let columns = row.key.as_ref().map_or(0, |key| key.columns);
        let replaces = match (holder, self.on_conflict) {
            _ if row.key.is_some() && row.id.is_some_and(|(id, _)| id.is_empty()) => {
                return Decision::Refused(Refusal::EmptyId);
            }
            _ if self.next.document.0 == u32::MAX => return Decision::Refused(Refusal::IndexFull),
            (None, _) => None,
            (Some(holder), OnConflict::Replace) if holder.columns != columns => Some(holder.numbers.document),
            (Some(holder), _) if known_text == Some(holder.numbers.text) => {
                return Decision::Known { has_other_values: holder.columns != columns };
            }
            (Some(holder), OnConflict::Error) => {
                return Decision::Refused(Refusal::Conflict { document: holder.numbers.document });
            }
            (Some(_), OnConflict::Skip) => return Decision::Skipped,
            (Some(holder), OnConflict::Replace) => Some(holder.numbers.document),
        };
        let numbers = Numbers { text: known_text.unwrap_or(self.next.text), ..self.next };
        self.next.document.0 += 1;
        if known_text.is_none() {
            self.texts.insert(row.digest, numbers.text);
            self.next.text.0 += 1;
        }
        self.ids.extend(row.key.as_ref().map(|key| (key.id, Holder { numbers, columns })));
        Decision::Added { numbers, is_new_text: known_text.is_none(), replaces }
    }
}
