//! The rows of a Parquet file.

use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use parquet::errors::ParquetError;
use parquet::file::metadata::RowGroupMetaData;

use super::file::{ParquetFile, decoding};
use super::schema::{Footer, read_footer};
use crate::error::Result;
use crate::table::input::arrow;
use crate::table::input::dialect::Dialect;
use crate::table::input::file::InputFile;
use crate::table::input::rows::Opened;

/// So many rows are decoded at a time, or as many as take so many bytes.
const DECODED_ROWS: u64 = 128;
const DECODED_BYTES: u64 = 8 << 20;

/// After its four letters, a Parquet file goes on with a Thrift field header, as no column's name would.
pub(in crate::table::input) fn recognises(head: &[u8]) -> bool {
    matches!(head, [b'P', b'A', b'R', b'1', 0..=0x1F, ..])
}

pub(in crate::table::input) fn open(source: &InputFile, _: &Dialect) -> Result<Opened> {
    let (Footer { decoding_plan: footer, schema }, file) = (read_footer(source)?, source.name.clone());
    let total = footer.metadata().file_metadata().num_rows().unsigned_abs();
    let in_groups: u128 =
        footer.metadata().row_groups().iter().map(|group| group.num_rows().unsigned_abs() as u128).sum();
    let rows_within_budget = |group: &RowGroupMetaData| {
        let bytes_a_row = group.total_byte_size().unsigned_abs() / group.num_rows().unsigned_abs().max(1);
        (DECODED_BYTES / bytes_a_row.max(1)).max(1)
    };
    let batch_rows =
        footer.metadata().row_groups().iter().map(rows_within_budget).fold(DECODED_ROWS, u64::min);
    let builder = ParquetRecordBatchReaderBuilder::new_with_metadata(ParquetFile(source.clone()), footer);
    let mut batches = decoding(&file, None, || builder.with_batch_size(batch_rows as usize).build())?;
    let (mut done, size) = (0, source.original_size);
    let next = move || {
        decoding(&file, Some(done + 1), || {
            let batch = batches.next().transpose()?;
            done += batch.as_ref().map_or(0, |batch| batch.num_rows() as u64);
            if batch.is_none() && (done != total || u128::from(done) != in_groups) {
                return Err(ParquetError::General("the rows are not those that the footer lists".to_owned()));
            }
            Ok(batch.map(|batch| {
                (batch, (u128::from(size) * u128::from(done.min(total)) / u128::from(total.max(1))) as u64)
            }))
        })
    };
    arrow::open(&source.name, &schema, next).map(|rows| Opened::Rows(rows.into()))
}
