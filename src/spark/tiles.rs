//! The rows that one task has received, as a corpus for the engine.
//!
//! A *tile* is some rows that are searched together. In one kind, any two rows may match. The other kind has a left side
//! and a right side, and only the matches between them count. Most tiles have two or three rows, so a corpus takes many
//! tiles, and a rule keeps them apart as `within` would.

use std::borrow::Cow;
use std::hash::BuildHasher;
use std::ops::{ControlFlow, Range};

use foldhash::HashMap;

use super::documents::Reader;
use super::lines::{Lines, bytes, fields, malformed, number};
use super::plan::TILE_COLUMN;
use crate::compare::features::Features;
use crate::compare::sketch::Banding;
use crate::engine::{Corpus, Row};
use crate::error::Result;
use crate::settings::Settings;
use crate::support::budget;
use crate::support::context::Context;
use crate::support::ids::{DocId, TextId};
use crate::support::spill::Array;
use crate::table::value::{Form, Header, Note, WholeRow};

/// A corpus takes no more tiles once it has this many rows or bytes.
const ENOUGH_ROWS: usize = 2000;
const ENOUGH_BYTES: usize = 8 << 20;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Role {
    Left,
    Right,
    Either,
}

struct TileRow {
    role: Role,
    tile: u32,
    key: i64,
    text: TextId,
    /// Its values in the plan's columns, with commas between them. Each is `n` for a number or `s` for text, and then
    /// its bytes in hexadecimal.
    values: Box<str>,
}

pub(super) struct Tiles<'a> {
    reader: &'a Reader<'a>,
    context: &'a Context,
    header: Header,
    pub count: u32,
    /// A document's number is its place here. Those of the left side come first, and each side is in the order of its rows.
    rows: Vec<TileRow>,
    /// The documents' fields end to end, and where each text's is.
    bytes: Array<u8>,
    texts: Vec<Range<usize>>,
}

impl<'a> Tiles<'a> {
    /// The next tiles, all of one kind. `None` at the end of the input.
    pub fn read(reader: &'a Reader, context: &'a Context, lines: &mut Lines) -> Result<Option<Tiles<'a>>> {
        let header = Header::of_strings(
            reader.plan.columns.iter().flatten().cloned().chain([TILE_COLUMN.into()]).collect(),
        );
        let (rows, texts, bytes) = (Vec::new(), Vec::new(), context.array(budget::TASK_TEXTS));
        let mut tiles = Tiles { reader, context, header, count: 0, rows, bytes, texts };
        while tiles.rows.len() < ENOUGH_ROWS
            && tiles.bytes.len() < ENOUGH_BYTES
            && let Some(line) = lines.peek()?
        {
            let [name, role, _] = fields(line)?;
            if tiles.count > 0 && tiles.has_sides() == (role == "1") {
                break;
            }
            let name = name.to_owned();
            tiles.read_tile(&name, lines)?;
        }
        tiles.rows.sort_by_key(|row| row.role);
        Ok((tiles.count > 0).then_some(tiles))
    }

    fn read_tile(&mut self, name: &str, lines: &mut Lines) -> Result<()> {
        let mut texts = HashMap::<i64, TextId>::default();
        let mut by_content = HashMap::<(bool, u64), i64>::default();
        let (hasher, start) = (foldhash::quality::FixedState::default(), self.rows.len());
        while let Some(line) = lines.next_in(name)? {
            let [_, role, key, first, values, document] = match self.reader.plan.columns {
                Some(_) => fields(&line)?,
                None => {
                    fields(&line).map(|[tile, role, key, document]| [tile, role, key, key, "", document])?
                }
            };
            let roles = [Role::Right, Role::Either, Role::Left];
            let role = *roles.get(number::<usize>(role)?).ok_or_else(|| malformed(role))?;
            let (key, mut first): (i64, i64) = (number(key)?, number(first)?);
            // Where Spark has not looked for copies, each row comes with a document of its own.
            if key == first && !texts.contains_key(&first) {
                let earlier =
                    *by_content.entry((role == Role::Left, hasher.hash_one(document))).or_insert(key);
                if earlier != key && *self.bytes_of(texts[&earlier])? == *document.as_bytes() {
                    first = earlier;
                }
                if key != first && self.reader.signature(document)?.is_none() {
                    // A text that can match nothing must not match its copies.
                    continue;
                }
            }
            let text = *texts.entry(first).or_insert_with(|| {
                self.texts.push(0..0);
                TextId(self.texts.len() as u32 - 1)
            });
            if key == first {
                self.texts[text.index()] = self.bytes.len()..self.bytes.len() + document.len();
                self.bytes.extend(document.as_bytes())?;
            }
            self.rows.push(TileRow { role, tile: self.count, key, text, values: values.into() });
        }
        // A job of version 3 has no columns, and gives the rows in the order of their turns.
        if self.reader.plan.columns.is_some() {
            self.rows[start..].sort_by_key(|row| row.key.unsigned_abs());
        }
        self.count += 1;
        Ok(())
    }

    pub fn has_sides(&self) -> bool {
        self.rows[0].role != Role::Either
    }

    /// The first document that is not on the left.
    pub fn first_right(&self) -> DocId {
        DocId(self.rows.partition_point(|row| row.role == Role::Left) as u32)
    }

    /// Spark's number for a document.
    pub fn key(&self, document: DocId) -> i64 {
        self.rows[document.index()].key
    }

    fn bytes_of(&self, text: TextId) -> Result<Cow<'_, [u8]>> {
        self.bytes.get(self.texts[text.index()].clone())
    }

    fn document(&self, text: TextId) -> Result<String> {
        Ok(simdutf8::basic::from_utf8(&self.bytes_of(text)?).expect("it was stored from a string").into())
    }

    fn whole_row(&self, row: &TileRow) -> Result<WholeRow<'static>> {
        let mut whole = WholeRow { fields: Vec::new(), notes: Vec::new() };
        for (column, value) in row.values.split_terminator(',').enumerate() {
            let (kind, content) = value.split_at_checked(1).ok_or_else(|| malformed(&row.values))?;
            whole.fields.push(Cow::Owned(String::from_utf8_lossy(&bytes(content)?).into()));
            whole.notes.push(Note {
                column,
                form: if kind == "n" { Form::Literal } else { Form::String },
                payload: &[],
            });
        }
        whole.fields.push(row.tile.to_string().into());
        if whole.fields.len() == self.header.columns.len() { Ok(whole) } else { Err(malformed(&row.values)) }
    }
}

impl Corpus for Tiles<'_> {
    fn settings(&self) -> &Settings {
        &self.reader.plan.settings
    }

    fn context(&self) -> &Context {
        self.context
    }

    fn banding(&self) -> Banding {
        self.reader.plan.bands.map_or(Banding::NONE, |bands| bands.banding)
    }

    fn document_count(&self) -> u32 {
        self.rows.len() as u32
    }

    fn text_count(&self) -> u32 {
        self.texts.len() as u32
    }

    fn live_texts(&self) -> u64 {
        self.texts.len() as u64
    }

    fn is_live_text(&self, _: TextId) -> bool {
        true
    }

    /// The left side is the first batch, and the rest is the second.
    fn first_document_after(&self, batch: u32) -> Result<DocId> {
        Ok(if batch == 0 { DocId(0) } else { self.first_right() })
    }

    fn visit_copies(&self, visit: &mut dyn FnMut(TextId, DocId) -> Result<()>) -> Result<()> {
        let mut copies = Vec::from_iter(self.rows.iter().zip(0..).map(|(row, at)| (row.text, DocId(at))));
        copies.sort_unstable();
        copies.into_iter().try_for_each(|(text, document)| visit(text, document))
    }

    fn sample(&self, count: usize) -> Result<Vec<TextId>> {
        Ok(TextId::range(0..self.text_count()).step_by(self.texts.len().div_ceil(count)).collect())
    }

    fn read_texts(
        &self,
        texts: &[TextId],
        visit: &mut dyn FnMut(&str) -> Result<ControlFlow<()>>,
    ) -> Result<()> {
        for &text in texts {
            if visit(&self.document(text)?)?.is_break() {
                break;
            }
        }
        Ok(())
    }

    fn headers(&self) -> Vec<&Header> {
        vec![&self.header]
    }

    fn read_rows(
        &self,
        documents: Range<u32>,
        visit: &mut dyn FnMut(DocId, TextId, &Row) -> Result<()>,
    ) -> Result<()> {
        DocId::range(documents).try_for_each(|document| {
            let row = &self.rows[document.index()];
            let (field, whole, line) =
                (self.document(row.text)?, self.whole_row(row)?, row.key.unsigned_abs());
            let (_, text) = field.split_once(';').unwrap_or_default();
            visit(
                document,
                row.text,
                &Row { header: &self.header, whole, text, source: "the DataFrame", line },
            )
        })
    }

    fn features(&self, document: &str) -> Result<Features> {
        self.reader.features(document)
    }

    fn with_unsorted_features(&self, document: &str, visit: &mut dyn FnMut(&[u64], usize)) -> Result<()> {
        self.reader.with_unsorted_features(document, visit)
    }
}
