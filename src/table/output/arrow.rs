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
    builders: Arc<[ArrayBuilder]>,
    /// The values of the batch being gathered, with their lengths.
    columns: Vec<Vec<u8>>,
    pending_bytes: usize,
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
        let builders = Arc::<[_]>::from_iter(fields.map(ArrayBuilder::new));
        let fields = Vec::from_iter(builders.iter().map(|builder| builder.field.clone()));
        let schema = Arc::new(Schema::new(fields).with_metadata(metadata.clone()));
        RecordBatchBuilder { schema, builders, columns: vec![Vec::new(); columns.len()], pending_bytes: 0 }
    }

    /// Returns the batch that this row fills, if it does.
    pub fn push(&mut self, row: &[Cell]) -> Option<GatheredBatch> {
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
        (self.pending_bytes >= BATCH_BYTES).then(|| self.take())
    }

    /// The rows since the last batch, which may be none.
    pub fn take(&mut self) -> GatheredBatch {
        self.pending_bytes = 0;
        let columns = self.columns.iter_mut().map(std::mem::take).collect();
        GatheredBatch { schema: self.schema.clone(), builders: self.builders.clone(), columns }
    }
}

/// The values of one batch, whose arrays any thread can build.
pub(super) struct GatheredBatch {
    schema: SchemaRef,
    builders: Arc<[ArrayBuilder]>,
    columns: Vec<Vec<u8>>,
}

impl GatheredBatch {
    pub fn build(self) -> io::Result<RecordBatch> {
        let columns = self.columns.into_iter().zip(self.builders.iter());
        let arrays =
            columns.map(|(values, builder)| builder.build(&Vec::from_iter(prefixed_values(&values))));
        let arrays = arrays.collect::<Result<_, _>>().map_err(io::Error::other)?;
        RecordBatch::try_new(self.schema, arrays).map_err(io::Error::other)
    }
}

/// Has at least one batch once the rows are finished, so that their schema is known.
pub(crate) type Collector = Arc<Mutex<Vec<RecordBatch>>>;

pub(super) struct CollectingEncoder {
    pub batches: RecordBatchBuilder,
    pub collector: Collector,
}

impl CollectingEncoder {
    fn keep(&self, batch: GatheredBatch) -> io::Result<()> {
        batch.build().map(|batch| self.collector.lock().unwrap_or_else(PoisonError::into_inner).push(batch))
    }
}

impl Encoder for CollectingEncoder {
    fn row(&mut self, row: &[Cell], _: &mut Vec<u8>) -> io::Result<()> {
        self.batches.push(row).map_or(Ok(()), |batch| self.keep(batch))
    }

    fn finish(&mut self, _: &mut (dyn Write + Send)) -> io::Result<()> {
        let last = self.batches.take();
        self.keep(last)
    }
}
