//! Parquet, with Snappy compression, in row groups of bounded size.
//!
//! The `parquet` crate's `ArrowWriter` is not used whole, since it can write neither INT96 nor a dictionary in a given
//! order. Its writers of single columns are.

mod dictionary;
mod spark;
mod storable;

use std::collections::VecDeque;
use std::io::{self, Write};
use std::thread::{self, JoinHandle};

use arrow_array::{ArrayRef, RecordBatch};
use arrow_schema::{DataType, Field, Fields, Schema};
use parquet::arrow::arrow_writer::{
    ArrowColumnChunk, ArrowColumnWriter, ArrowRowGroupWriterFactory, compute_leaves,
};
use parquet::arrow::{ArrowSchemaConverter, add_encoded_arrow_schema_to_metadata};
use parquet::basic::{Compression, Type as PhysicalType};
use parquet::errors::ParquetError;
use parquet::file::metadata::{ColumnChunkMetaData, KeyValue};
use parquet::file::properties::{EnabledStatistics, WriterProperties, WriterPropertiesPtr};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::types::{ColumnDescPtr, SchemaDescriptor};

use super::arrow::{BATCH_BYTES, RecordBatchBuilder};
use super::row::{Cell, Encoder, Setup};
use crate::table::value::{
    TwelveBytes, is_int96, is_interval, leaves, map_children, map_leaves, mark_as_int96, redeclare,
};

pub(super) fn start(setup: &Setup, _: &mut Vec<u8>) -> io::Result<Box<dyn Encoder>> {
    // A thread holds a row group's arrays, and the pages that it makes of them.
    let threads = (setup.spare_memory / (3 * BATCH_BYTES)).min(rayon::current_num_threads());
    Ok(Box::new(ParquetEncoder::new(RecordBatchBuilder::new(setup.columns, setup.metadata), threads)?))
}

struct ParquetEncoder {
    batches: RecordBatchBuilder,
    /// The columns in the types that they are encoded from.
    encoded: Fields,
    column_writers: ArrowRowGroupWriterFactory,
    /// Writes to memory, which is emptied after each row group.
    file: SerializedFileWriter<Vec<u8>>,
    /// How many row groups may be encoded at once. Compressing them takes most of the time.
    threads: usize,
    /// Those that are being encoded, in their order.
    under_way: VecDeque<JoinHandle<io::Result<Vec<ColumnChunk>>>>,
}

/// One column of one row group.
enum ColumnChunk {
    Encoded(Box<ArrowColumnChunk>),
    /// It is encoded as it is added to the file.
    Dictionary(ArrayRef),
}

impl ParquetEncoder {
    fn new(mut batches: RecordBatchBuilder, threads: usize) -> io::Result<ParquetEncoder> {
        batches.reuses_memory = threads > 1;
        let given = &batches.schema;
        let mark = &mut |_, leaf| if spark::was_int96(given, &leaf) { mark_as_int96(leaf) } else { leaf };
        let fields = map_leaves(&given.fields().iter().map(|it| storable::described(it)).collect(), mark);
        let encoded = Schema::new(map_leaves(&fields, &mut |_, leaf| storable::encoded(leaf)));
        let columns = leaves(&fields);
        let described = Schema {
            fields: fields.iter().map(|field| without_our_marks(field)).collect(),
            metadata: spark::with_every_column(given),
        };
        // Other readers would take a date in milliseconds for a number.
        let coerces = columns.iter().any(|column| *column.data_type() == DataType::Date64);
        let as_encoded = ArrowSchemaConverter::new().with_coerce_types(coerces).convert(&encoded)?;
        let as_encoded =
            redeclare(&as_encoded, |at| is_interval(&columns[at]).then_some(TwelveBytes::Interval))?;
        let declared = redeclare(&as_encoded, |at| is_int96(&columns[at]).then_some(TwelveBytes::Int96))?;

        let properties = properties(&described, &declared, coerces);
        let file = |schema: &SchemaDescriptor| {
            SerializedFileWriter::new(Vec::new(), schema.root_schema_ptr(), properties.clone())
        };
        Ok(ParquetEncoder {
            batches,
            encoded: encoded.fields().clone(),
            column_writers: ArrowRowGroupWriterFactory::try_new(&file(&as_encoded)?, encoded.into())?,
            file: file(&declared)?,
            threads,
            under_way: VecDeque::new(),
        })
    }

    /// Encodes a row group, on a thread of its own if there are several.
    fn add_group(&mut self, batch: RecordBatch, out: &mut Vec<u8>) -> io::Result<()> {
        if batch.num_rows() == 0 {
            return Ok(());
        }
        let number = self.file.flushed_row_groups().len() + self.under_way.len();
        let (writers, fields) = (self.column_writers.create_column_writers(number)?, self.encoded.clone());
        if self.threads <= 1 {
            return self.write_group(encode(batch, &fields, writers)?, out);
        }
        let oldest = if self.under_way.len() == self.threads { self.await_oldest()? } else { None };
        self.under_way.push_back(thread::Builder::new().spawn(move || encode(batch, &fields, writers))?);
        oldest.map_or(Ok(()), |chunks| self.write_group(chunks, out))
    }

    fn await_oldest(&mut self) -> io::Result<Option<Vec<ColumnChunk>>> {
        let join = |thread: JoinHandle<_>| thread.join().unwrap_or_else(|it| std::panic::resume_unwind(it));
        self.under_way.pop_front().map(join).transpose()
    }

    fn write_group(&mut self, chunks: Vec<ColumnChunk>, out: &mut Vec<u8>) -> io::Result<()> {
        // The file borrows `out` as its buffer, which saves a copy of the row group.
        out.append(self.file.inner_mut());
        std::mem::swap(out, self.file.inner_mut());
        let columns = self.file.schema_descr().columns().to_vec();
        let mut group = self.file.next_row_group()?;
        for (chunk, column) in chunks.into_iter().zip(columns) {
            match chunk {
                ColumnChunk::Dictionary(array) => dictionary::append(&array, column, &mut group)?,
                ColumnChunk::Encoded(mut chunk) => {
                    if column.physical_type() == PhysicalType::INT96 {
                        assign_to(column, &mut chunk)?;
                    }
                    chunk.append_to_row_group(&mut group)?;
                }
            }
        }
        group.close()?;
        self.file.flush()?;
        std::mem::swap(out, self.file.inner_mut());
        Ok(())
    }
}

/// A chunk for each of the writers.
fn encode(
    batch: RecordBatch,
    fields: &Fields,
    writers: Vec<ArrowColumnWriter>,
) -> io::Result<Vec<ColumnChunk>> {
    let (mut writers, mut chunks) = (writers.into_iter(), Vec::new());
    for (field, array) in fields.iter().zip(batch.columns()) {
        let array = storable::convert(array, field.data_type())
            .map_err(|problem| io::Error::other(format!("column {:?}: {problem}", field.name())))?;
        for (leaf, mut writer) in compute_leaves(field, &array)?.iter().zip(&mut writers) {
            chunks.push(match field.data_type() {
                DataType::Dictionary(..) => ColumnChunk::Dictionary(array.clone()),
                _ => ColumnChunk::Encoded(writer.write(leaf).and_then(|()| writer.close())?.into()),
            });
        }
    }
    Ok(chunks)
}

/// The name of the model of a column of vectors stays, since an index checks it.
fn without_our_marks(field: &Field) -> Field {
    let mut field = map_children(field, &mut without_our_marks);
    field.metadata_mut().retain(|key, _| !key.starts_with("simidx.") || key == "simidx.model");
    field
}

fn properties(described: &Schema, declared: &SchemaDescriptor, coerces: bool) -> WriterPropertiesPtr {
    let pairs = described.metadata().iter().map(|(key, value)| KeyValue::new(key.clone(), value.clone()));
    let mut properties = WriterProperties::builder()
        .set_compression(Compression::SNAPPY)
        .set_key_value_metadata(Some(pairs.collect()))
        .set_coerce_types(coerces);
    // The least and the greatest of their bytes are not the earliest and the latest time.
    for column in declared.columns().iter().filter(|column| column.physical_type() == PhysicalType::INT96) {
        properties = properties.set_column_statistics_enabled(column.path().clone(), EnabledStatistics::None);
    }
    let mut properties = properties.build();
    add_encoded_arrow_schema_to_metadata(described, &mut properties);
    properties.into()
}

/// Makes a chunk that was encoded as 12 plain bytes a value into one of an INT96 column. The pages are the same.
fn assign_to(column: ColumnDescPtr, chunk: &mut ArrowColumnChunk) -> Result<(), ParquetError> {
    let plain = &chunk.close().metadata;
    chunk.close_mut().metadata = ColumnChunkMetaData::builder(column)
        .set_compression_codec(plain.compression_codec())
        .set_encodings_mask(*plain.encodings_mask())
        .set_num_values(plain.num_values())
        .set_total_compressed_size(plain.compressed_size())
        .set_total_uncompressed_size(plain.uncompressed_size())
        .set_dictionary_page_offset(plain.dictionary_page_offset())
        .set_data_page_offset(plain.data_page_offset())
        .build()?;
    Ok(())
}

impl Encoder for ParquetEncoder {
    fn row(&mut self, row: &[Cell], out: &mut Vec<u8>) -> io::Result<()> {
        self.batches.push(row)?.map_or(Ok(()), |batch| self.add_group(batch, out))
    }

    fn finish(&mut self, out: &mut (dyn Write + Send)) -> io::Result<()> {
        let (last, mut bytes) = (self.batches.take()?, Vec::new());
        self.add_group(last, &mut bytes)?;
        while let Some(chunks) = self.await_oldest()? {
            out.write_all(&bytes)?;
            bytes.clear();
            self.write_group(chunks, &mut bytes)?;
        }
        out.write_all(&bytes)?;
        self.file.finish()?;
        out.write_all(self.file.inner())
    }
}
