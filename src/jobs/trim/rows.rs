//! The rows of files or of an index, read in batches as often as the job needs.

use std::borrow::Cow;

use super::text_field::{TextField, joined};
use crate::error::{Error, Result};
use crate::jobs::ingest::{IngestReport, InputChunk, InputRow, Inputs};
use crate::store::{Snapshot, StoredRow};
use crate::support::context::Context;
use crate::table::input::{InputFormat, match_path};
use crate::table::output::{Spelling, WriteOptions};
use crate::table::value::{Header, WholeRow};

const STORED_BATCH_BYTES: usize = 512 << 10;

pub(crate) struct TextRows<'a> {
    origin: Origin<'a>,
    headers: Vec<&'a Header>,
    /// For each header, where its rows may have their text. An index can have ingested one header with different
    /// columns as the text. There is none if the text is several columns, which only a reference may have.
    fields: Vec<Vec<TextField<'a>>>,
}

enum Origin<'a> {
    Files(&'a Inputs<'a>),
    Index {
        snapshot: &'a Snapshot,
        /// The position of each of the headers among those of the index.
        live_headers: Vec<usize>,
        context: &'a Context,
    },
}

/// Some consecutive rows. Only the last can be much longer than a batch usually is.
pub(super) struct Batch<'s> {
    source: &'s TextRows<'s>,
    rows: BatchRows<'s>,
}

enum BatchRows<'s> {
    Read(InputChunk<'s>),
    Stored(Vec<Stored<'s>>),
}

struct Stored<'s> {
    id: String,
    header: usize,
    row: StoredRow<'s>,
}

impl<'a> TextRows<'a> {
    pub fn of_files(inputs: &'a Inputs<'a>) -> TextRows<'a> {
        let (mut headers, mut fields) = (Vec::new(), Vec::new());
        for columns in &inputs.columns {
            headers.push(&columns.written);
            fields.push(match columns.text_columns() {
                [text] => {
                    vec![TextField {
                        column: text.column,
                        path: text.path.clone(),
                        typing: &columns.written.typing,
                    }]
                }
                _ => Vec::new(),
            });
        }
        TextRows { origin: Origin::Files(inputs), headers, fields }
    }

    /// `text` names a stored column or a path in place of the index's own text.
    pub fn of_index(
        snapshot: &'a Snapshot,
        text: Option<&String>,
        context: &'a Context,
    ) -> Result<TextRows<'a>> {
        let live_headers = snapshot.live_headers()?;
        let headers = Vec::from_iter(live_headers.iter().map(|&position| &snapshot.headers()[position]));
        // Texts that a program has added are in the column `text`.
        let added = [vec!["text".to_owned()]];
        let remembered = snapshot.column_choices().iter().rev().map(|choice| &choice.text).chain(&added);
        let choices = match text {
            Some(text) => vec![std::slice::from_ref(text)],
            None => remembered.map(Vec::as_slice).collect(),
        };
        let fields_of = |header: &&'a Header| {
            let find = |name: &String| match_path(&header.columns, name);
            let suitable = choices.iter().filter(|names| names.iter().all(|name| find(name).is_some()));
            let single = suitable.take_while(|names| names.len() == 1).filter_map(|names| find(&names[0]));
            single.map(|(column, path)| TextField { column, path, typing: &header.typing }).collect()
        };
        let fields = headers.iter().map(fields_of).collect();
        Ok(TextRows { origin: Origin::Index { snapshot, live_headers, context }, headers, fields })
    }

    /// Refuses rows whose text is not one field, and so cannot be put back.
    pub fn require_one_field(&self) -> Result<()> {
        let Some(position) = self.fields.iter().position(Vec::is_empty) else { return Ok(()) };
        Err(Error::usage(format!(
            "trim cuts one column or one path; name with `text` one that all the rows of {} have. Its columns are {}",
            self.name(),
            Vec::from_iter(self.headers[position].columns.iter().map(|name| format!("{name:?}"))).join(", ")
        )))
    }

    /// The headers of the rows once they are cut. An index without documents still writes one.
    pub(super) fn output_headers(&self) -> Vec<Header> {
        if self.headers.is_empty() {
            return vec![Header::of_strings(vec!["text".into()])];
        }
        let mut headers = Vec::from_iter(self.headers.iter().map(|&header| header.clone()));
        for (header, fields) in headers.iter_mut().zip(&self.fields) {
            fields.iter().for_each(|field| field.allow_new_categories(&mut header.typing));
        }
        headers
    }

    pub(super) fn name(&self) -> String {
        match &self.origin {
            Origin::Files(inputs) => inputs.name(),
            Origin::Index { snapshot, .. } if snapshot.is_temporary() => "the index".into(),
            Origin::Index { snapshot, .. } => snapshot.path().display().to_string(),
        }
    }

    /// Plain lines go out as they came in, unless a format is asked for.
    pub(super) fn writing(&self) -> WriteOptions {
        let spelling = match &self.origin {
            Origin::Files(inputs) => match inputs.encoded {
                InputFormat::Lines => Some(Spelling::Lines),
                InputFormat::Json => Some(Spelling::Jsonl),
                InputFormat::CsvWithoutHeader => Some(Spelling::CsvWithoutHeader),
                _ => None,
            },
            Origin::Index { .. } => None,
        };
        WriteOptions { spelling, ..WriteOptions::default() }
    }

    /// One pass over the rows, in order. Returns what became of those that were passed over.
    pub(super) fn for_each_batch<'s>(
        &'s self,
        stage: &'static str,
        mut visit: impl FnMut(Batch<'s>) -> Result<()>,
    ) -> Result<IngestReport> {
        let mut visit = |rows| visit(Batch { source: self, rows });
        let (snapshot, live_headers, context) = match &self.origin {
            Origin::Files(inputs) => return inputs.for_each_part(stage, |part| visit(BatchRows::Read(part))),
            Origin::Index { snapshot, live_headers, context } => (snapshot, live_headers, context),
        };
        let mut reader = snapshot.documents();
        context.stage(stage, snapshot.live_documents());
        let mut documents = snapshot.live_document_ids(0.into()).peekable();
        while documents.peek().is_some() {
            let (mut rows, mut bytes) = (Vec::new(), 0);
            while let Some(document) = documents.next_if(|_| bytes < STORED_BATCH_BYTES) {
                let row = reader.row(document)?;
                let header =
                    live_headers.iter().position(|&it| it == row.origin.header as usize).unwrap_or(0);
                let stored = Stored { id: reader.id(document)?.into(), header, row };
                bytes += stored.bytes();
                rows.push(stored);
            }
            context.advance(rows.len() as u64)?;
            visit(BatchRows::Stored(rows))?;
        }
        Ok(IngestReport::default())
    }
}

impl Stored<'_> {
    fn bytes(&self) -> usize {
        let values: usize = self.row.values.iter().map(|value| value.len() + size_of::<String>()).sum();
        size_of::<Stored>() + values.max(self.row.text.len())
    }
}

impl<'s> Batch<'s> {
    pub fn len(&self) -> usize {
        match &self.rows {
            BatchRows::Read(part) => part.chunk.chosen.len(),
            BatchRows::Stored(rows) => rows.len(),
        }
    }

    /// About its size, and at least that of its texts.
    pub fn bytes(&self) -> usize {
        match &self.rows {
            BatchRows::Read(part) => part.chunk.batch.bytes(),
            BatchRows::Stored(rows) => rows.iter().map(Stored::bytes).sum(),
        }
    }

    pub fn id(&self, position: usize) -> Cow<'_, str> {
        match &self.rows {
            BatchRows::Read(part) => input_row(part, position).label(),
            BatchRows::Stored(rows) => Cow::from(&rows[position].id),
        }
    }

    /// A row, and the position of its header.
    pub fn row(&self, position: usize) -> (WholeRow<'_>, usize) {
        match &self.rows {
            BatchRows::Read(part) => (part.chunk.batch.whole(part.chunk.chosen[position]), part.input),
            BatchRows::Stored(rows) => (rows[position].row.whole(), rows[position].header),
        }
    }

    /// Where the row at `position` has its text. `None` if that is several columns.
    pub fn text_field(&self, position: usize, row: &WholeRow, header: usize) -> Option<&'s TextField<'s>> {
        let fields = &self.source.fields[header];
        let is_stored_text = |field: &&TextField| match &self.rows {
            BatchRows::Stored(rows) if fields.len() > 1 => {
                joined(&field.strings(row)) == rows[position].row.text
            }
            _ => true,
        };
        fields.iter().find(is_stored_text).or(fields.first())
    }

    /// Visits each string of a row's text, with its offset in that text.
    pub fn for_each_string(&self, position: usize, mut visit: impl FnMut(usize, &str)) -> Result<()> {
        let (row, header) = self.row(position);
        match (self.text_field(position, &row, header), &self.rows) {
            (Some(field), _) => field.strings(&row).iter().for_each(|it| visit(it.offset, &it.text)),
            (None, BatchRows::Read(part)) => visit(0, &input_row(part, position).text()?),
            (None, BatchRows::Stored(rows)) => visit(0, &rows[position].row.text),
        }
        Ok(())
    }
}

fn input_row<'p>(part: &'p InputChunk<'p>, position: usize) -> InputRow<'p> {
    InputRow { part, position: part.chunk.chosen[position] }
}
