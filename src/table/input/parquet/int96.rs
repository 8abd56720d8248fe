//! Chooses the unit for an INT96 timestamp. Its 12 bytes have both more range and more precision than any of Arrow's units.

use std::sync::Arc;

use arrow_schema::TimeUnit;
use parquet::column::reader::ColumnReaderImpl;
use parquet::data_type::Int96Type;
use parquet::errors::ParquetError;
use parquet::file::metadata::ParquetMetaData;
use parquet::file::serialized_reader::SerializedPageReader;

use super::file::ParquetFile;

const ROWS_AT_A_TIME: usize = 8192;
/// Nanoseconds reach from the year 1677 to 2262.
const MOST_SECONDS: u64 = i64::MAX as u64 / 1_000_000_000;

/// Nanoseconds if they reach all the column's values, and else microseconds, which reach 9999-12-31.
pub(super) fn unit_of(
    file: &Arc<ParquetFile>,
    footer: &ParquetMetaData,
    column: usize,
) -> Result<TimeUnit, ParquetError> {
    for group in footer.row_groups() {
        let chunk = group.column(column);
        let pages = SerializedPageReader::new(file.clone(), chunk, group.num_rows() as usize, None)?;
        let mut reader = ColumnReaderImpl::<Int96Type>::new(chunk.column_descr_ptr(), Box::new(pages));
        loop {
            let (mut definitions, mut repetitions, mut values) = (Vec::new(), Vec::new(), Vec::new());
            let (rows, ..) = reader.read_records(
                ROWS_AT_A_TIME,
                Some(&mut definitions),
                Some(&mut repetitions),
                &mut values,
            )?;
            if values.iter().any(|value| value.to_seconds().unsigned_abs() >= MOST_SECONDS) {
                return Ok(TimeUnit::Microsecond);
            } else if rows == 0 {
                break;
            }
        }
    }
    Ok(TimeUnit::Nanosecond)
}
