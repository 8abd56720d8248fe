//! A program's table, as rows.

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;

use super::arrow;
use super::rows::Rows;
use crate::error::Result;

pub(crate) type Batches = Box<dyn Iterator<Item = Result<RecordBatch>> + Send>;

/// Arrow data that can be read any number of times.
pub(crate) trait Table: Send + Sync {
    fn schema(&self) -> SchemaRef;
    fn rows(&self) -> u64;
    /// Its size, roughly.
    fn bytes(&self) -> u64;
    /// Starts a pass.
    fn batches(&self, most_rows: usize) -> Batches;
}

/// A batch is copied whole as it is read, so it should fit in the processor's cache.
const BATCH_BYTES: u64 = 256 << 10;

pub(super) fn open(name: &str, table: &dyn Table) -> Result<Rows> {
    let bytes_a_row = (table.bytes() / table.rows().max(1)).max(1);
    let (mut batches, mut position) = (table.batches((BATCH_BYTES / bytes_a_row).clamp(1, 1024) as usize), 0);
    arrow::open(name, &table.schema(), move || {
        let Some(batch) = batches.next().transpose()? else { return Ok(None) };
        position += batch.num_rows() as u64 * bytes_a_row;
        Ok(Some((batch, position)))
    })
}
