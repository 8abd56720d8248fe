//! A batch of rows in memory. All its fields lie in one buffer, so that a row costs no allocation.

use std::ops::Range;

use super::reread::{FieldReference, RowPlace};
use crate::table::value::{Form, Note, WholeRow};

/// Follows each field. It never occurs in UTF-8, so no text can pass for a boundary.
const TERMINATOR: u8 = 0xFF;

/// The fields of consecutive rows, to which a reader appends.
#[derive(Clone, Debug, Default)]
pub(super) struct FieldBuffer {
    bytes: Vec<u8>,
    /// Where each field ends, after its terminator.
    ends: Vec<u32>,
    /// Those of a row follow those of the row before.
    notes: Vec<StoredNote>,
    payloads: Vec<u8>,
}

#[derive(Clone, Debug)]
struct StoredNote {
    field: usize,
    form: Form,
    payload: Range<usize>,
}

impl FieldBuffer {
    pub fn with_capacity(bytes: usize) -> FieldBuffer {
        FieldBuffer { bytes: Vec::with_capacity(bytes), ..FieldBuffer::default() }
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// The bytes that the fields from `first` on take up.
    pub fn size_from(&self, first: usize) -> usize {
        self.bytes.len() - self.start(first)
    }

    /// Adds to the field that the next `push` completes.
    #[inline]
    pub fn extend(&mut self, part: &[u8]) {
        self.bytes.extend_from_slice(part);
    }

    #[inline]
    pub fn push(&mut self, field: &[u8]) {
        self.extend(field);
        self.bytes.push(TERMINATOR);
        self.ends.push(self.bytes.len() as u32);
    }

    /// Keeps `len` fields, and nothing of an incomplete one.
    pub fn truncate(&mut self, len: usize) {
        self.bytes.truncate(self.start(len));
        self.ends.truncate(len);
        while let Some(note) = self.notes.pop_if(|note| note.field >= len) {
            self.payloads.truncate(note.payload.start);
        }
    }

    /// Adds a note on a field of the last row, counted over all the rows.
    pub fn note(&mut self, field: usize, form: Form, payload: &[u8]) {
        let start = self.payloads.len();
        self.payloads.extend_from_slice(payload);
        self.notes.push(StoredNote { field, form, payload: start..self.payloads.len() });
    }

    /// The bytes of all the fields and notes.
    pub fn size(&self) -> usize {
        self.bytes.len() + self.payloads.len()
    }

    /// The fields from `first` on.
    pub fn tail(&self, first: usize) -> impl Iterator<Item = &[u8]> {
        (first..self.len()).map(|index| self.get(index))
    }

    pub fn get(&self, index: usize) -> &[u8] {
        &self.bytes[self.start(index)..self.ends[index] as usize - 1]
    }

    fn start(&self, index: usize) -> usize {
        index.checked_sub(1).map_or(0, |previous| self.ends[previous] as usize)
    }
}

/// Consecutive rows of one width, in valid UTF-8.
#[derive(Clone, Debug)]
pub(crate) struct RowBatch {
    pub(super) buffer: FieldBuffer,
    pub(super) width: usize,
    /// How many of the last fields are not from the file: the names of folders, and a vector from a `.npy` file.
    pub(super) added: usize,
    pub(super) lines: Vec<u64>,
    /// One for each row if the pass has a rereader, and otherwise none.
    pub(super) places: Vec<RowPlace>,
    pub(super) unterminated: bool,
}

impl RowBatch {
    /// Rows that come from no file. Each is cut or padded to `width`, and its line is its number.
    pub fn from_rows<S: AsRef<str>>(
        width: usize,
        rows: impl IntoIterator<Item = impl IntoIterator<Item = S>>,
    ) -> RowBatch {
        let mut batch = RowBatch {
            buffer: FieldBuffer::default(),
            width,
            added: 0,
            lines: Vec::new(),
            places: Vec::new(),
            unterminated: false,
        };
        for (line, row) in (1..).zip(rows) {
            let mut fields = row.into_iter().fuse();
            for _ in 0..width {
                batch.buffer.push(fields.next().as_ref().map_or("", S::as_ref).as_bytes());
            }
            batch.lines.push(line);
        }
        assert!(u32::try_from(batch.buffer.size_from(0)).is_ok(), "a batch holds less than 4 GiB");
        batch
    }

    /// Rows that come from no file, in batches that are small enough to share among threads.
    pub fn in_batches<const WIDTH: usize>(
        rows: impl Iterator<Item = [impl AsRef<str>; WIDTH]>,
    ) -> Vec<RowBatch> {
        const MOST_ROWS: usize = 512;
        let mut rows = rows.peekable();
        std::iter::from_fn(|| {
            rows.peek().is_some().then(|| RowBatch::from_rows(WIDTH, rows.by_ref().take(MOST_ROWS)))
        })
        .collect()
    }

    /// The last field of each row.
    pub fn last_fields(&self) -> impl ExactSizeIterator<Item = &str> {
        (0..self.len()).map(|row| self.field(row, self.width - 1))
    }

    /// Notes that those fields are vectors, which are then written as lists even if they are packed.
    pub fn mark_vectors(&mut self) {
        (1..=self.len()).for_each(|rows| self.buffer.note(rows * self.width - 1, Form::Packed, &[]));
    }

    pub fn len(&self) -> usize {
        self.lines.len()
    }

    pub fn width(&self) -> usize {
        self.width
    }

    /// The number of columns that the file itself has.
    pub fn width_in_file(&self) -> usize {
        self.width - self.added
    }

    /// The memory that it holds.
    pub fn bytes(&self) -> usize {
        self.buffer.bytes.capacity()
            + 4 * self.buffer.ends.capacity()
            + 8 * self.lines.capacity()
            + size_of_val(&*self.buffer.notes)
            + self.buffer.payloads.len()
    }

    /// Checking the UTF-8 again avoids `unsafe`, and is about as quick as copying it.
    pub fn field(&self, row: usize, column: usize) -> &str {
        simdutf8::basic::from_utf8(self.field_bytes(row, column)).expect("a batch holds only valid UTF-8")
    }

    pub fn field_bytes(&self, row: usize, column: usize) -> &[u8] {
        debug_assert!(column < self.width);
        self.buffer.get(row * self.width + column)
    }

    /// What the pass's [rereader](super::Rows::rereader) can turn back into this field, if it is worth that.
    pub fn reference(&self, row: usize, column: usize) -> Option<FieldReference> {
        let place = self.places.get(row).filter(|_| column < self.width_in_file())?;
        FieldReference::new(place, column, self.field_bytes(row, column))
    }

    pub fn notes(&self, row: usize) -> impl Iterator<Item = Note<'_>> {
        let (FieldBuffer { notes, payloads, .. }, first) = (&self.buffer, row * self.width);
        let own = notes[notes.partition_point(|note| note.field < first)..].iter();
        own.take_while(move |note| note.field < first + self.width).map(move |note| Note {
            column: note.field - first,
            form: note.form,
            payload: &payloads[note.payload.clone()],
        })
    }

    /// The form of a field that has a note.
    pub fn form(&self, row: usize, column: usize) -> Option<Form> {
        self.notes(row).find(|note| note.column == column && note.form != Form::Late).map(|note| note.form)
    }

    pub fn whole(&self, row: usize) -> WholeRow<'_> {
        WholeRow {
            fields: (0..self.width).map(|it| self.field(row, it).into()).collect(),
            notes: self.notes(row).collect(),
        }
    }

    /// The line on which the row starts; in Parquet, the row's number. Both count from 1.
    pub fn line(&self, row: usize) -> u64 {
        self.lines[row]
    }

    /// The rows' fields, each followed by the byte 0xFF: the same however the file was batched, quoted,
    /// encoded or compressed. Sources are known by a hash of this, so it is part of the index's format.
    pub fn content(&self, rows: Range<usize>) -> &[u8] {
        &self.buffer.bytes
            [self.buffer.start(rows.start * self.width)..self.buffer.start(rows.end * self.width)]
    }

    /// Whether the last row ends the file without a line ending, so that it may have been cut and may grow.
    /// Never true of JSON or Parquet, where a cut row cannot pass for a whole one.
    pub fn ends_unterminated(&self) -> bool {
        self.unterminated
    }
}
