//! Gathers rows into Arrow record batches of bounded size, for Parquet or for a program that takes Arrow data.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::sync::{Arc, Mutex, PoisonError};

use arrow_array::RecordBatch;
use arrow_schema::{DataType, Field, Schema, SchemaRef};

use super::row::{Cell, Column, Encoder, Kind, distinct_names, rounded};
use crate::table::value::{ArrayBuilder, prefixed_values, put_prefixed};

/// A batch ends when its rows take about this much memory.
pub(super) const BATCH_BYTES: usize = 16 << 20;
/// What a value takes beside its bytes, while its array is built.
const BYTES_A_VALUE: usize = 24;

pub(super) struct RecordBatchBuilder {
    pub schema: SchemaRef,
    builders: Vec<ArrayBuilder>,
    /// The values of the batch being gathered, with their lengths.
    columns: Vec<Vec<u8>>,
    pending_bytes: usize,
    /// Whether a batch leaves its memory to the next. That saves a fault for each page, and raises the peak.
    pub reuses_memory: bool,
}

impl RecordBatchBuilder {
    pub fn new(columns: &[Column], metadata: &BTreeMap<String, String>) -> RecordBatchBuilder {
        let field = |(name, column): (String, &Column)| match (&column.field, column.kind) {
            (Some(field), _) => Field::clone(field).with_name(name),
            (None, Kind::Integer) => Field::new(name, DataType::Int64, true),
            (None, Kind::Score) => Field::new(name, DataType::Float64, true),
            (None, Kind::Id | Kind::Text) => Field::new(name, DataType::Utf8, true),
        };
        let fields = distinct_names(columns).into_iter().zip(columns).map(field);
        let builders = Vec::from_iter(fields.map(ArrayBuilder::new));
        let fields = Vec::from_iter(builders.iter().map(|builder| builder.field.clone()));
        let schema = Arc::new(Schema::new(fields).with_metadata(metadata.clone()));
        let columns = vec![Vec::new(); columns.len()];
        RecordBatchBuilder { schema, builders, columns, pending_bytes: 0, reuses_memory: false }
    }

    /// Returns the batch that this row fills, if it does.
    pub fn push(&mut self, row: &[Cell]) -> io::Result<Option<RecordBatch>> {
        let mut spelt = Vec::new();
        for ((values, field), cell) in self.columns.iter_mut().zip(self.schema.fields()).zip(row) {
            spelt.clear();
            match (cell, field.data_type()) {
                (&Cell::Integer(number), DataType::Int64) => spelt.extend(number.to_le_bytes()),
                (&Cell::Score(score), DataType::Float64) => spelt.extend(rounded(score).to_le_bytes()),
                _ if cell.text().is_some() => {}
                (cell, _) => cell.append_to(&mut spelt),
            }
            let value = cell.text().map_or(&spelt[..], str::as_bytes);
            put_prefixed((*cell != Cell::Missing).then_some(value), values);
            self.pending_bytes += value.len() + BYTES_A_VALUE;
        }
        (self.pending_bytes >= BATCH_BYTES).then(|| self.take()).transpose()
    }

    /// The rows since the last batch, which may be none.
    pub fn take(&mut self) -> io::Result<RecordBatch> {
        self.pending_bytes = 0;
        let arrays = self.columns.iter_mut().zip(&self.builders).map(|(values, builder)| {
            let array = builder.build(&Vec::from_iter(prefixed_values(values)));
            let kept = if self.reuses_memory { 2 * values.len() } else { 0 };
            values.clear();
            values.shrink_to(kept);
            array
        });
        let arrays = arrays.collect::<Result<_, _>>().map_err(io::Error::other)?;
        RecordBatch::try_new(self.schema.clone(), arrays).map_err(io::Error::other)
    }
}

/// Has at least one batch once the rows are finished, so that their schema is known.
pub(crate) type Collector = Arc<Mutex<Vec<RecordBatch>>>;

pub(super) struct CollectingEncoder {
    pub batches: RecordBatchBuilder,
    pub collector: Collector,
}

impl CollectingEncoder {
    fn keep(&self, batch: RecordBatch) {
        self.collector.lock().unwrap_or_else(PoisonError::into_inner).push(batch);
    }
}

impl Encoder for CollectingEncoder {
    fn row(&mut self, row: &[Cell], _: &mut Vec<u8>) -> io::Result<()> {
        self.batches.push(row).map(|full| full.into_iter().for_each(|batch| self.keep(batch)))
    }

    fn finish(&mut self, _: &mut (dyn Write + Send)) -> io::Result<()> {
        self.batches.take().map(|batch| self.keep(batch))
    }
}
