//! Reads Arrow record batches as rows. Each value becomes text, and a note keeps its bytes where the text would lose them.

use std::ops::Range;

use arrow_array::RecordBatch;
use arrow_schema::{DataType, Field, Fields, Schema};

use super::batch::FieldBuffer;
use super::limits::{ROW_LIMIT, row_too_long};
use super::reread::RowPlace;
use super::rows::{InputFormat, RowReader, Rows, Step};
use crate::error::{Error, Result};
use crate::support::vectors::Element;
use crate::table::value::{ArrayValues, Form, Typing, is_supported, spell};

/// `next` gives each batch, and how many bytes of the file have then been read.
pub(super) fn open(
    name: &str,
    schema: &Schema,
    next: impl FnMut() -> Result<Option<(RecordBatch, u64)>> + Send + 'static,
) -> Result<Rows> {
    if let Some(field) = schema.fields().iter().find(|field| !is_supported(field.data_type())) {
        let (column, kind) = (field.name(), field.data_type());
        let problem = format!("column {column:?} has the type {kind}; convert it, or leave it out");
        return Err(Error::input(name, None, problem));
    }
    let (name, fields) = (name.into(), schema.fields().clone());
    let header = fields.iter().map(|field| field.name().clone()).collect();
    let reader = ArrowReader {
        name,
        fields,
        next,
        columns: Vec::new(),
        unread: 0..0,
        line: 0,
        position: 0,
        packed: None,
    };
    let rows = Rows::with_header(reader, InputFormat::Parquet, header);
    Ok(rows.typed(Typing::Arrow(schema.fields().clone()), schema.metadata().clone().into()))
}

struct ArrowReader<F> {
    name: String,
    fields: Fields,
    next: F,
    /// Those of the last batch.
    columns: Vec<ArrayValues>,
    unread: Range<usize>,
    line: u64,
    position: u64,
    /// The column whose lists become packed vectors, and the type of their elements.
    packed: Option<(usize, Element)>,
}

impl<F: FnMut() -> Result<Option<(RecordBatch, u64)>> + Send> RowReader for ArrowReader<F> {
    fn step(&mut self, buffer: &mut FieldBuffer) -> Result<Step> {
        let row = loop {
            if let Some(row) = self.unread.next() {
                break row;
            }
            self.columns.clear();
            let Some((batch, position)) = (self.next)()? else { return Ok(Step::End) };
            self.columns.extend(batch.columns().iter().map(|column| ArrayValues::new(column)));
            (self.unread, self.position) = (0..batch.num_rows(), position);
        };
        self.line += 1;
        let too_long = || Err(Error::input(&self.name, Some(self.line), row_too_long()));
        if self.columns.iter().map(|column| column.least_length(row)).sum::<usize>() > ROW_LIMIT {
            return too_long();
        }
        let first = buffer.len();
        for (place, (field, column)) in self.fields.iter().zip(&self.columns).enumerate() {
            if let Some((_, element)) = self.packed.filter(|&(packed, _)| packed == place)
                && let Some(bytes) = column.elements(row)
            {
                buffer.push(element.pack(bytes).as_bytes());
                buffer.note(buffer.len() - 1, Form::Packed, &[]);
            } else {
                push_value(field, column.get(row).as_deref(), buffer);
            }
        }
        if buffer.size_from(first) > ROW_LIMIT {
            return too_long();
        }
        Ok(Step::Row { line: self.line, may_be_cut: false })
    }

    fn position(&self) -> u64 {
        self.position
    }

    fn last_place(&self) -> RowPlace {
        self.line - 1..self.line
    }

    fn pack_vectors(&mut self, column: usize) {
        use DataType::*;
        let element = match self.fields.get(column).map(|field| field.data_type()) {
            Some(List(element) | LargeList(element) | FixedSizeList(element, _)) => element.data_type(),
            _ => return,
        };
        self.packed = match element {
            Int8 => Some((column, Element::Int8)),
            Float16 => Some((column, Element::Float16)),
            Float32 => Some((column, Element::Float32)),
            Float64 => Some((column, Element::Float64)),
            _ => None,
        };
    }
}

fn push_value(field: &Field, value: Option<&[u8]>, buffer: &mut FieldBuffer) {
    let (text, form) = value.map_or(("".into(), Some(Form::Null)), |value| spell(field, value));
    buffer.push(text.as_bytes());
    if let Some(form) = form {
        buffer.note(buffer.len() - 1, form, value.unwrap_or_default());
    }
}
