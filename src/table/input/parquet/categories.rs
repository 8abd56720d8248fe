//! The categories of a dictionary column. PyArrow writes them, in their order, as each row group's dictionary page.

use std::sync::Arc;

use arrow_schema::{DataType, Field};
use parquet::basic::{Encoding, Type as PhysicalType};
use parquet::column::page::Page;
use parquet::errors::ParquetError;
use parquet::file::metadata::ParquetMetaData;
use parquet::file::serialized_reader::SerializedPageReader;

use super::file::ParquetFile;
use crate::table::value::{Categories, listed_categories};

/// The field of a column, with its categories listed if it is a dictionary.
pub(super) fn with_categories(
    file: &Arc<ParquetFile>,
    footer: &ParquetMetaData,
    column: usize,
    field: Field,
) -> Result<Field, ParquetError> {
    let DataType::Dictionary(key, _) = field.data_type() else { return Ok(field) };
    // Polars lists those of an Enum itself.
    if listed_categories(&field).is_some() {
        return Ok(field);
    }
    let (mut categories, has_narrow_keys) = (Categories::new(&field), key.primitive_width() < Some(4));
    for group in footer.row_groups() {
        let chunk = group.column(column);
        if chunk.column_type() != PhysicalType::BYTE_ARRAY || categories.is_full() {
            categories.is_incomplete = true;
            break;
        }
        let pages = SerializedPageReader::new(file.clone(), chunk, group.num_rows() as usize, None)?;
        // A writer may give up on its dictionary in any later page. That matters only if the keys could run out.
        for page in pages.take(if has_narrow_keys { usize::MAX } else { 1 }) {
            match page? {
                Page::DictionaryPage { buf, .. } => categories.add(plain_values(&buf)),
                page if matches!(page.encoding(), Encoding::RLE_DICTIONARY | Encoding::PLAIN_DICTIONARY) => {}
                _ => categories.is_incomplete = true,
            }
        }
    }
    Ok(categories.attach_to(field))
}

/// Each value follows its length in 4 bytes.
fn plain_values(mut page: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let length: u32 = bytemuck::pod_read_unaligned(page.split_off(..4)?);
        page.split_off(..length as usize)
    })
}
