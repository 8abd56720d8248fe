//! Reads rows that the calling program holds: a table of Arrow data, or a list of texts.

use std::sync::Arc;

use arrow_array::{ArrayRef, RecordBatch};
use arrow_schema::SchemaRef;

use super::arrow;
use super::batch::FieldBuffer;
use super::reread::FetchField;
use super::rows::{InputFormat, RowReader, Rows, Step};
use crate::error::Result;
use crate::table::value::{ArrayValues, spell};

pub(crate) type RecordBatches = Box<dyn Iterator<Item = Result<RecordBatch>> + Send>;

/// Arrow data that can be read any number of times.
pub(crate) trait ArrowTable: Send + Sync {
    fn schema(&self) -> SchemaRef;
    fn rows(&self) -> u64;
    /// Its size, roughly.
    fn bytes(&self) -> u64;
    /// Starts a pass.
    fn batches(&self, most_rows: usize) -> RecordBatches;
    /// An array of one value. `None` if there is no such value, or if the table can only be read from its start.
    fn value(&self, row: usize, column: usize) -> Option<ArrayRef>;
}

/// A batch is copied whole as it is read, so it should fit in the processor's cache.
const BATCH_BYTES: u64 = 256 << 10;

pub(super) fn open_table(name: &str, table: &Arc<dyn ArrowTable>) -> Result<Rows> {
    let bytes_a_row = (table.bytes() / table.rows().max(1)).max(1);
    let (mut batches, mut position) = (table.batches((BATCH_BYTES / bytes_a_row).clamp(1, 1024) as usize), 0);
    let schema = table.schema();
    let rows = arrow::open(name, &schema, move || {
        let Some(batch) = batches.next().transpose()? else { return Ok(None) };
        position += batch.num_rows() as u64 * bytes_a_row;
        Ok(Some((batch, position)))
    })?;
    Ok(rows.fetching_with(table.value(0, 0).map(|_| fetching(table.clone(), schema))))
}

fn fetching(table: Arc<dyn ArrowTable>, schema: SchemaRef) -> FetchField {
    Box::new(move |place, column| {
        let spelt = |value: &[u8]| spell(schema.field(column), value).0.as_bytes().into();
        let array = table.value(place.start as usize, column);
        Ok(array.and_then(|array| ArrayValues::new(&array).get(0).as_deref().map(spelt)))
    })
}

pub(super) fn open_texts(texts: Arc<[String]>) -> Rows {
    Rows::with_header(
        TextsReader { texts, rows_read: 0, bytes_read: 0 },
        InputFormat::Lines,
        vec!["text".into()],
    )
}

struct TextsReader {
    texts: Arc<[String]>,
    rows_read: usize,
    bytes_read: usize,
}

impl RowReader for TextsReader {
    fn step(&mut self, buffer: &mut FieldBuffer) -> Result<Step> {
        let Some(text) = self.texts.get(self.rows_read) else { return Ok(Step::End) };
        buffer.push(text.as_bytes());
        (self.rows_read, self.bytes_read) = (self.rows_read + 1, self.bytes_read + text.len() + 1);
        Ok(Step::Row { line: self.rows_read as u64, may_be_cut: false })
    }

    fn position(&self) -> u64 {
        self.bytes_read as u64
    }
}
