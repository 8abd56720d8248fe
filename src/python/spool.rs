//! Data that can be read only once, kept in an unnamed temporary file: some jobs make several passes.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read};
use std::os::unix::fs::FileExt;
use std::sync::Arc;

use arrow_array::{ArrayRef, RecordBatch};
use arrow_ipc::reader::StreamReader;
use arrow_ipc::writer::StreamWriter;
use arrow_schema::{ArrowError, DataType, Field, Schema, SchemaRef};

use super::errors::unreadable;
use crate::index::hosted::{
    ArrayBuilder, ArrayValues, RecordBatches, children, dictionary_leaves, is_supported, with_categories,
};

pub(super) struct Spooler(StreamWriter<BufWriter<File>>, usize);

impl Spooler {
    pub fn new(schema: &Schema) -> Result<Spooler, ArrowError> {
        Ok(Spooler(StreamWriter::try_new_buffered(tempfile::tempfile()?, schema)?, schema.fields().len()))
    }

    pub fn write(&mut self, batch: &RecordBatch) -> Result<(), ArrowError> {
        let columns = batch.schema_ref().fields().iter().zip(batch.columns());
        let columns = columns.map(|(field, column)| without_unused_bytes(field, column));
        self.0.write(&RecordBatch::try_new(batch.schema(), columns.collect::<Result<_, _>>()?)?)
    }

    pub fn finish(self) -> Result<Spooled, ArrowError> {
        let file = self.0.into_inner()?.into_inner().map_err(io::Error::from)?;
        Ok(Spooled { bytes: file.metadata()?.len(), file: file.into(), columns: (0..self.1).collect() })
    }
}

/// A slice of string views still has the buffers of the whole array, and each slice would write them all again.
fn without_unused_bytes(field: &Field, column: &ArrayRef) -> Result<ArrayRef, ArrowError> {
    fn has_views(kind: &DataType) -> bool {
        matches!(kind, DataType::Utf8View | DataType::BinaryView)
            || children(kind).iter().any(|child| has_views(child.data_type()))
    }
    if !has_views(field.data_type())
        || !is_supported(field.data_type())
        || !dictionary_leaves(field).is_empty()
    {
        return Ok(column.clone());
    }
    // Views may also share their bytes, and a copy would then be the larger.
    let values = ArrayValues::new(column);
    if (0..column.len()).map(|row| values.least_length(row)).sum::<usize>() >= column.get_buffer_memory_size()
    {
        return Ok(column.clone());
    }
    rebuild(field, std::slice::from_ref(column)).map(|(_, copy)| copy)
}

/// The values of the chunks in one new array, and its field, whose dictionaries may have wider keys.
pub(super) fn rebuild(field: &Field, chunks: &[ArrayRef]) -> Result<(Field, ArrayRef), ArrowError> {
    let builder = ArrayBuilder::new(with_categories(field, chunks.iter().cloned()));
    let readers = Vec::from_iter(chunks.iter().map(|chunk| (ArrayValues::new(chunk), chunk.len())));
    let values = readers.iter().flat_map(|(values, rows)| (0..*rows).map(|row| values.get(row)));
    let array = builder.build(&Vec::from_iter(Vec::from_iter(values).iter().map(Option::as_deref)))?;
    Ok((builder.field, array))
}

#[derive(Clone)]
pub(super) struct Spooled {
    file: Arc<File>,
    /// Those that are read, by their positions in the file.
    columns: Vec<usize>,
    pub bytes: u64,
}

impl Spooled {
    pub fn select(&self, positions: impl Iterator<Item = usize>) -> Spooled {
        Spooled { columns: positions.map(|position| self.columns[position]).collect(), ..self.clone() }
    }

    pub fn batches(&self, schema: SchemaRef, most_rows: usize) -> RecordBatches {
        let pass = BufReader::new(Pass { file: self.file.clone(), offset: 0 });
        let reader = match StreamReader::try_new(pass, Some(self.columns.clone())) {
            Ok(reader) => reader,
            Err(error) => return Box::new(std::iter::once(Err(unreadable(error)))),
        };
        Box::new(reader.flat_map(move |batch| {
            match batch.and_then(|batch| RecordBatch::try_new(schema.clone(), batch.columns().into())) {
                Ok(batch) => (0..batch.num_rows())
                    .step_by(most_rows)
                    .map(|start| Ok(batch.slice(start, most_rows.min(batch.num_rows() - start))))
                    .collect(),
                Err(error) => vec![Err(unreadable(error))],
            }
        }))
    }
}

/// It has an offset of its own, so that passes do not disturb each other.
struct Pass {
    file: Arc<File>,
    offset: u64,
}

impl Read for Pass {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.file.read_at(buffer, self.offset).inspect(|&count| self.offset += count as u64)
    }
}
