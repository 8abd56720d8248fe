//! A pass over a source. It takes rows from the reader of any format, and gathers them into batches.

use std::collections::BTreeMap;

use super::batch::{FieldBuffer, RowBatch};
use super::columns::{list, match_column, trim, usable_names};
use super::dialect::Dialect;
use super::folder::Partition;
use super::reread::{FetchField, Rereader, RowPlace};
use super::text_buffer::TextBuffer;
use super::vectors::{VectorField, VectorReader, as_line};
use crate::error::Result;
use crate::table::value::{Form, Header, Typing, spell};

const BATCH_BYTES: usize = 512 << 10;
const BATCH_ROWS: usize = 4096;

/// The next part of a file.
#[derive(Debug)]
pub(crate) enum ReadItem {
    Rows(RowBatch),
    /// Reading can go on after it.
    Bad(BadRow),
}

/// A row that cannot be read as it stands.
#[derive(Clone, Debug)]
pub(crate) struct BadRow {
    pub line: u64,
    /// The cause and the remedy.
    pub problem: String,
    /// The row's text without its line ending. Undecodable bytes are replaced by U+FFFD.
    pub raw: String,
}

impl BadRow {
    pub(super) fn new(line: u64, problem: String, raw: &[u8]) -> BadRow {
        BadRow { line, problem, raw: String::from_utf8_lossy(raw).trim_end_matches(['\r', '\n']).to_owned() }
    }
}

/// The format in which a source has its rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum InputFormat {
    Csv,
    CsvWithoutHeader,
    Json,
    Lines,
    Parquet,
    Workbook,
}

/// Reads the rows of one format.
pub(super) trait RowReader: Send {
    /// For a [`Step::Row`], appends a field of valid UTF-8 for each column. Otherwise what it appends is dropped.
    fn step(&mut self, buffer: &mut FieldBuffer) -> Result<Step>;

    /// The text that is being read, if the format is one of text.
    fn input(&self) -> Option<&TextBuffer> {
        None
    }

    /// About how many bytes of the file have been read.
    fn position(&self) -> u64 {
        self.input().map_or(0, TextBuffer::position)
    }

    /// Where the last row that it gave lies, if the format can read it again.
    fn last_place(&self) -> RowPlace {
        0..0
    }

    /// What it has inferred, and the user should be told.
    fn notes(&self) -> Vec<String> {
        Vec::new()
    }

    /// Asks for the lists in a column as packed vectors, if the format has them as bytes.
    fn pack_vectors(&mut self, _column: usize) {}
}

/// What opening a file gives.
pub(super) enum Opened {
    Rows(Box<Rows>),
    /// The file has been converted to a temporary one, and this starts a pass over that.
    Converted(StartPass),
}

pub(super) type StartPass = Box<dyn Fn(&Dialect) -> Result<Rows> + Send + Sync>;

pub(super) enum Step {
    Row { line: u64, may_be_cut: bool },
    Blank,
    Bad(BadRow),
    End,
}

/// One pass over the rows of a source.
pub(crate) struct Rows {
    reader: Box<dyn RowReader>,
    encoded: InputFormat,
    columns: Vec<String>,
    header: Option<Vec<String>>,
    /// How its fields are typed, with the metadata of an Arrow schema.
    types: Header,
    /// The last columns, which are not in the file.
    partitions: Vec<Partition>,
    vectors: Option<VectorReader>,
    notes: Vec<String>,
    empty_rows: u64,
    /// What ended the last batch, and comes next.
    held: Option<Result<ReadItem>>,
    finished: bool,
    /// Reads a field again, if the format can.
    fetch: Option<FetchField>,
    /// Whether batches say where their rows lie.
    keeps_places: bool,
}

impl Rows {
    pub(super) fn with_header(
        reader: impl RowReader + 'static,
        encoded: InputFormat,
        header: Vec<String>,
    ) -> Rows {
        Rows { columns: usable_names(&header), header: Some(header), ..Rows::numbered(reader, encoded, 0) }
    }

    pub(super) fn numbered(reader: impl RowReader + 'static, encoded: InputFormat, width: usize) -> Rows {
        let columns = (1..=width).map(|position| position.to_string()).collect();
        Rows {
            reader: Box::new(reader),
            encoded,
            columns,
            header: None,
            types: Header::default(),
            partitions: Vec::new(),
            vectors: None,
            notes: Vec::new(),
            empty_rows: 0,
            held: None,
            finished: false,
            fetch: None,
            keeps_places: false,
        }
    }

    /// Trimmed, unique and never empty; "1", "2", … without a header.
    pub fn columns(&self) -> &[String] {
        &self.columns
    }

    pub(super) fn typed(self, typing: Typing, metadata: BTreeMap<String, String>) -> Rows {
        Rows { types: Header { typing, metadata, ..Header::default() }, ..self }
    }

    /// Adds a column for each partition that the file does not have as a column already.
    pub(super) fn in_partitions(mut self, partitions: &[Partition]) -> Rows {
        for partition in partitions {
            let name = partition.field.name();
            if match_column(&self.columns, name).is_some() {
                continue;
            }
            self.columns.push(trim(name).into());
            self.header.iter_mut().for_each(|header| header.push(name.clone()));
            if let Typing::Arrow(fields) = &mut self.types.typing {
                *fields = fields.iter().cloned().chain([partition.field.clone().into()]).collect();
            }
            self.partitions.push(partition.clone());
        }
        self
    }

    /// Checks the vector of each row from here on.
    pub(super) fn with_vectors(mut self, vectors: VectorReader) -> Rows {
        if vectors.field.path.is_empty() {
            self.reader.pack_vectors(vectors.field.position);
        }
        Rows { vectors: Some(vectors), ..self }
    }

    pub fn vector_field(&self) -> Option<&VectorField> {
        self.vectors.as_ref().map(|vectors| &vectors.field)
    }

    pub(super) fn fetching_with(self, fetch: Option<FetchField>) -> Rows {
        Rows { fetch, ..self }
    }

    /// If fields can be read again, later batches give [references](RowBatch::reference) to them, which this resolves.
    pub fn rereader(&mut self, source: &str) -> Option<Rereader> {
        let fetch = self.fetch.take()?;
        self.keeps_places = true;
        Some(Rereader { source: source.into(), fetch })
    }

    /// Adds to what the user is told about the file.
    pub(super) fn noting(mut self, note: Option<String>) -> Rows {
        self.notes.extend(note);
        self
    }

    pub fn typing(&self) -> &Typing {
        &self.types.typing
    }

    /// Its columns under these names, with their types.
    pub fn described(&self, columns: &[String]) -> Header {
        Header { columns: columns.into(), ..self.types.clone() }
    }

    /// The header as it was written.
    pub fn header(&self) -> Option<&[String]> {
        self.header.as_deref()
    }

    /// The next piece in file order. An error comes after all the whole rows before it, and ends the file.
    pub fn read(&mut self) -> Result<Option<ReadItem>> {
        if self.held.is_none()
            && !self.finished
            && let Some(batch) = self.gather()
        {
            return Ok(Some(ReadItem::Rows(batch)));
        }
        self.held.take().transpose()
    }

    fn gather(&mut self) -> Option<RowBatch> {
        let unnamed = usize::from(self.vectors.as_ref().is_some_and(|vectors| vectors.npy.is_some()));
        let width = self.columns.len() + unnamed;
        // From a live pipe each row is handed on at once, since the next may be long in coming.
        let is_live = self.reader.input().is_some_and(TextBuffer::is_live);
        // The spare room lets the last row go past `BATCH_BYTES` without the buffer having to grow.
        let (most_rows, capacity) =
            if is_live { (1, 0) } else { (BATCH_ROWS, BATCH_BYTES + BATCH_BYTES / 16) };
        let mut buffer = FieldBuffer::with_capacity(capacity);
        let (mut lines, mut places, mut unterminated) = (Vec::new(), Vec::new(), false);
        while lines.len() < most_rows && buffer.size() < BATCH_BYTES {
            match self.step(&mut buffer) {
                Ok(Step::Row { line, may_be_cut }) => {
                    lines.push(line);
                    places.extend(self.keeps_places.then(|| self.reader.last_place()));
                    unterminated = may_be_cut;
                    debug_assert_eq!(buffer.len(), lines.len() * width);
                    continue;
                }
                Ok(Step::Blank) => self.empty_rows += 1,
                Ok(Step::Bad(row)) => self.held = Some(Ok(ReadItem::Bad(row))),
                Ok(Step::End) => self.finished = true,
                Err(error) => (self.held, self.finished) = (Some(Err(error)), true),
            }
            buffer.truncate(lines.len() * width);
            if self.finished || self.held.is_some() {
                break;
            }
        }
        (!lines.is_empty()).then_some(RowBatch {
            buffer,
            width,
            added: self.partitions.len() + unnamed,
            lines,
            places,
            unterminated,
        })
    }

    /// The reader's step, with the fields that do not come from the file.
    fn step(&mut self, buffer: &mut FieldBuffer) -> Result<Step> {
        let first = buffer.len();
        let step = self.reader.step(buffer)?;
        if let Step::Row { .. } = step {
            self.push_partitions(buffer);
        }
        match (&step, &mut self.vectors) {
            (&Step::Row { line, .. }, Some(vectors)) => {
                if let Some(problem) = vectors.complete_row(buffer, first)? {
                    return Ok(Step::Bad(BadRow::new(line, problem, &as_line(buffer, first))));
                }
            }
            (Step::Bad(_), Some(vectors)) => vectors.skip_row(),
            _ => {}
        }
        Ok(step)
    }

    fn push_partitions(&self, buffer: &mut FieldBuffer) {
        for Partition { field, value } in &self.partitions {
            let (text, form) =
                value.as_ref().map_or(("".into(), Some(Form::Null)), |value| spell(field, value));
            buffer.push(text.as_bytes());
            let column = buffer.len() - 1;
            match (self.typing(), form) {
                (Typing::Untyped, _) | (Typing::Arrow(_), None) => {}
                (Typing::Arrow(_), Some(form)) => {
                    buffer.note(column, form, value.as_deref().unwrap_or_default())
                }
                (Typing::Json, Some(Form::Null)) => buffer.note(column, Form::Null, &[]),
                (Typing::Json, Some(Form::ArrowLiteral)) => buffer.note(column, Form::Literal, &[]),
                (Typing::Json, _) => buffer.note(column, Form::String, &[]),
            }
        }
    }

    pub fn encoded(&self) -> InputFormat {
        self.encoded
    }

    /// Whether the next row has yet to come down a pipe.
    pub fn would_wait(&self) -> bool {
        self.reader.input().is_some_and(TextBuffer::would_wait)
    }

    /// About how many bytes of the file have been consumed.
    pub fn position(&self) -> u64 {
        self.reader.position()
    }

    /// How many blank rows have been skipped.
    pub fn empty_rows(&self) -> u64 {
        self.empty_rows
    }

    /// What was inferred, for the user to be told. It is complete once the file has been read.
    pub fn notes(&self) -> Vec<String> {
        let encoding = self.reader.input().and_then(|it| it.decoder().note());
        let mut notes = [self.notes.clone(), Vec::from_iter(encoding), self.reader.notes()].concat();
        let names = self.header.iter().flatten().map(|written| trim(written)).zip(&self.columns);
        let renamed: Vec<&String> = names
            .filter(|(written, name)| !written.is_empty() && written != name)
            .map(|pair| pair.1)
            .collect();
        if !renamed.is_empty() {
            notes.push(format!("columns that repeat a name are called {}", list(&renamed)));
        }
        notes
    }
}
