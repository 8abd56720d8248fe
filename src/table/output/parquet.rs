//! Parquet, with Snappy compression, in row groups of bounded size.

use std::io;

use arrow_array::RecordBatch;
use arrow_schema::{DataType, Schema};
use parquet::arrow::arrow_writer::ArrowWriterOptions;
use parquet::arrow::{ArrowSchemaConverter, ArrowWriter};
use parquet::basic::{Compression, ConvertedType};
use parquet::file::metadata::KeyValue;
use parquet::file::properties::WriterProperties;

use super::arrow::Batcher;
use super::row::{Cell, Encoder};
use crate::table::value::{annotate_intervals, is_interval, leaves};

pub(super) struct ParquetEncoder {
    /// Writes to memory, which is emptied after each row group.
    writer: ArrowWriter<Vec<u8>>,
    batcher: Batcher,
}

impl ParquetEncoder {
    pub fn new(batcher: Batcher) -> io::Result<ParquetEncoder> {
        let options = options_for(&batcher.schema)?;
        let writer = ArrowWriter::try_new_with_options(Vec::new(), batcher.schema.clone(), options)?;
        Ok(ParquetEncoder { writer, batcher })
    }

    fn write_group(&mut self, batch: &RecordBatch, out: &mut Vec<u8>) -> io::Result<()> {
        self.writer.write(batch)?;
        self.writer.flush()?;
        self.writer.sync()?;
        out.append(self.writer.inner_mut());
        Ok(())
    }
}

fn options_for(schema: &Schema) -> io::Result<ArrowWriterOptions> {
    let leaves = leaves(schema.fields());
    // Other readers would take a date in milliseconds for a number.
    let coerces = leaves.iter().any(|leaf| *leaf.data_type() == DataType::Date64);
    let pairs = schema.metadata().iter().map(|(key, value)| KeyValue::new(key.clone(), value.clone()));
    let properties = WriterProperties::builder()
        .set_compression(Compression::SNAPPY)
        .set_key_value_metadata(Some(pairs.collect()))
        .set_coerce_types(coerces);
    let stored = ArrowSchemaConverter::new().with_coerce_types(coerces).convert(schema)?;
    let are_intervals = Vec::from_iter(leaves.iter().map(is_interval));
    let stored = annotate_intervals(&stored, &are_intervals, ConvertedType::INTERVAL)?;
    Ok(ArrowWriterOptions::new().with_properties(properties.build()).with_parquet_schema(stored))
}

impl Encoder for ParquetEncoder {
    fn row(&mut self, row: &[Cell], out: &mut Vec<u8>) -> io::Result<()> {
        self.batcher.push(row)?.map_or(Ok(()), |batch| self.write_group(&batch, out))
    }

    fn finish(&mut self, out: &mut Vec<u8>) -> io::Result<()> {
        let last = self.batcher.take()?;
        self.write_group(&last, out)?;
        self.writer.finish()?;
        out.append(self.writer.inner_mut());
        Ok(())
    }
}
