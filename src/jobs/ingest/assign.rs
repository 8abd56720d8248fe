//! Giving rows their numbers. It is the one step that must go in order, so all that can be is looked up before.

use foldhash::HashMap;

use super::columns::{Columns, RowText};
use super::feed::Chunk;
use super::options::OnConflict;
use crate::error::Result;
use crate::store::{Digest, Manifest, Snapshot, digest};

/// A row, with what the index held of it when the round began.
pub(super) struct Row<'a> {
    pub position: usize,
    pub text: RowText<'a>,
    pub digest: Digest,
    pub id: Option<(&'a str, Digest)>,
    stored_text: Option<u32>,
    stored_id: Option<Numbers>,
}

#[derive(Clone, Copy)]
pub(super) struct Numbers {
    pub document: u32,
    pub text: u32,
}

pub(super) fn look_up<'a>(chunk: &'a Chunk, columns: &Columns, base: &Snapshot) -> Result<Vec<Row<'a>>> {
    let mut reader = base.documents();
    let mut rows = Vec::with_capacity(chunk.chosen.len());
    for &position in &chunk.chosen {
        let (text, id) = (columns.text(&chunk.batch, position)?, columns.id(&chunk.batch, position));
        let stored_id = match id.map(|id| reader.find(id)).transpose()?.flatten() {
            Some(document) => Some(Numbers { document, text: reader.text_number(document)? }),
            None => None,
        };
        let (id, digest) = (id.map(|id| (id, digest(id))), digest(&text.text));
        rows.push(Row { position, text, digest, id, stored_text: reader.find_text(&digest)?, stored_id });
    }
    Ok(rows)
}

/// What becomes of a row.
#[derive(Clone, Copy)]
pub(super) enum Fate {
    Added { numbers: Numbers, is_new_text: bool, replaces: Option<u32> },
    Known,
    Skipped,
    Refused(Refusal),
}

/// Why the ingest stops at a row.
#[derive(Clone, Copy)]
pub(super) enum Refusal {
    Conflict { document: u32 },
    EmptyId,
    IndexFull,
}

/// Remembers the texts and ids of one round.
pub(super) struct Assigner {
    pub next: Numbers,
    texts: HashMap<Digest, u32>,
    ids: HashMap<Digest, Numbers>,
    on_conflict: OnConflict,
}

impl Assigner {
    /// The most that a row takes in each map, which is while the map doubles.
    pub const BYTES_A_ROW: usize = 88;

    pub fn new(manifest: &Manifest, on_conflict: OnConflict) -> Assigner {
        let next = Numbers { document: manifest.documents, text: manifest.texts };
        Assigner { next, texts: HashMap::default(), ids: HashMap::default(), on_conflict }
    }

    /// The fates of the rows, up to and with the first that is refused.
    pub fn assign(&mut self, rows: &[Row]) -> Vec<Fate> {
        let mut fates = Vec::with_capacity(rows.len());
        for row in rows {
            fates.push(self.fate(row));
            if let Some(Fate::Refused(_)) = fates.last() {
                break;
            }
        }
        fates
    }

    fn fate(&mut self, row: &Row) -> Fate {
        let known_text = row.stored_text.or_else(|| self.texts.get(&row.digest).copied());
        let holder = row.id.and_then(|(_, id)| self.ids.get(&id).copied()).or(row.stored_id);
        let replaces = match (holder, self.on_conflict) {
            _ if row.id.is_some_and(|(id, _)| id.is_empty()) => return Fate::Refused(Refusal::EmptyId),
            _ if self.next.document == u32::MAX => return Fate::Refused(Refusal::IndexFull),
            (None, _) => None,
            (Some(holder), _) if known_text == Some(holder.text) => return Fate::Known,
            (Some(Numbers { document, .. }), OnConflict::Error) => {
                return Fate::Refused(Refusal::Conflict { document });
            }
            (Some(_), OnConflict::Skip) => return Fate::Skipped,
            (Some(holder), OnConflict::Replace) => Some(holder.document),
        };
        let numbers = Numbers { text: known_text.unwrap_or(self.next.text), ..self.next };
        self.next.document += 1;
        if known_text.is_none() {
            self.texts.insert(row.digest, numbers.text);
            self.next.text += 1;
        }
        self.ids.extend(row.id.map(|(_, id)| (id, numbers)));
        Fate::Added { numbers, is_new_text: known_text.is_none(), replaces }
    }
}
