//! A column chunk whose dictionary page is the array's own dictionary.
//!
//! pandas takes a column's categories from that page. The `parquet` crate would fill it with only the values that
//! occur, in the order in which they do. The encodings here are those of Parquet's `Encodings.md`.

use arrow_array::Array;
use arrow_array::cast::AsArray;
use arrow_buffer::BooleanBuffer;
use bytes::Bytes;
use parquet::basic::{Compression, Encoding};
use parquet::column::page::{CompressedPage, Page, PageWriter};
use parquet::column::writer::ColumnCloseResult;
use parquet::errors::ParquetError;
use parquet::file::metadata::{ColumnChunkMetaData, OffsetIndexBuilder};
use parquet::file::writer::{SerializedPageWriter, SerializedRowGroupWriter, TrackedWrite};
use parquet::schema::types::ColumnDescPtr;

use crate::table::value::{ArrayValues, put_varint};

/// `array` is a dictionary of strings or bytes, and `column` is not nested.
pub(super) fn append(
    array: &dyn Array,
    column: ColumnDescPtr,
    group: &mut SerializedRowGroupWriter<Vec<u8>>,
) -> Result<(), ParquetError> {
    let (entries, rows) = (array.as_any_dictionary().values(), array.len());
    let mut chunk = TrackedWrite::new(Vec::new());
    let mut pages = SerializedPageWriter::new(&mut chunk);

    let content = plain(entries);
    let page = Page::DictionaryPage {
        buf: snappy(&content)?,
        num_values: entries.len() as u32,
        encoding: Encoding::PLAIN,
        is_sorted: false,
    };
    let dictionary = pages.write_page(CompressedPage::new(page, content.len()))?;

    let levels = if column.max_def_level() > 0 { definition_levels(array) } else { Vec::new() };
    let content = [levels, keys(array)].concat();
    let page = Page::DataPage {
        buf: snappy(&content)?,
        num_values: rows as u32,
        encoding: Encoding::RLE_DICTIONARY,
        def_level_encoding: Encoding::RLE,
        rep_level_encoding: Encoding::RLE,
        statistics: None,
    };
    let data = pages.write_page(CompressedPage::new(page, content.len()))?;

    let chunk = Bytes::from(chunk.into_inner()?);
    let metadata = ColumnChunkMetaData::builder(column)
        .set_compression(Compression::SNAPPY)
        .set_encodings(vec![Encoding::PLAIN, Encoding::RLE, Encoding::RLE_DICTIONARY])
        .set_num_values(rows as i64)
        .set_total_compressed_size(chunk.len() as i64)
        .set_total_uncompressed_size((dictionary.uncompressed_size + data.uncompressed_size) as i64)
        .set_dictionary_page_offset(Some(0))
        .set_data_page_offset(data.offset as i64)
        .build()?;
    let mut offsets = OffsetIndexBuilder::new();
    offsets.append_offset_and_size(data.offset as i64, data.compressed_size as i32);
    offsets.append_row_count(rows as i64);
    let closed = ColumnCloseResult {
        bytes_written: chunk.len() as u64,
        rows_written: rows as u64,
        metadata,
        bloom_filter: None,
        column_index: None,
        offset_index: Some(offsets.build()),
    };
    group.append_column(&chunk, closed)
}

fn snappy(content: &[u8]) -> Result<Bytes, ParquetError> {
    Ok(snap::raw::Encoder::new().compress_vec(content)?.into())
}

/// Each entry after its length.
fn plain(entries: &dyn Array) -> Vec<u8> {
    let (values, mut page) = (ArrayValues::new(entries), Vec::new());
    for entry in (0..entries.len()).map(|entry| values.get(entry).unwrap_or_default()) {
        page.extend((entry.len() as u32).to_le_bytes());
        page.extend_from_slice(&entry);
    }
    page
}

/// A bit for each row, which is set if it has a value, after the length of all the bits.
fn definition_levels(array: &dyn Array) -> Vec<u8> {
    let bits = BooleanBuffer::collect_bool(array.len(), |row| array.is_valid(row));
    let run = bit_packed(&bits.values()[..array.len().div_ceil(8)], 1);
    [&(run.len() as u32).to_le_bytes()[..], &run].concat()
}

/// The keys of the rows that have a value, after their width in bits. Whole bytes need no packing, and compress well.
fn keys(array: &dyn Array) -> Vec<u8> {
    let dictionary = array.as_any_dictionary();
    let width = (dictionary.values().len().max(1).ilog2() / 8 + 1) as usize;
    let keys = if dictionary.values().is_empty() { Vec::new() } else { dictionary.normalized_keys() };
    let present = keys.iter().enumerate().filter(|&(row, _)| array.is_valid(row));
    let bytes = Vec::from_iter(present.flat_map(|(_, key)| key.to_le_bytes().into_iter().take(width)));
    [vec![8 * width as u8], bit_packed(&bytes, 8 * width)].concat()
}

/// One run of values that are already packed. It counts them in groups of eight, each of which takes `bits` bytes.
fn bit_packed(values: &[u8], bits: usize) -> Vec<u8> {
    let (groups, mut run) = (values.len().div_ceil(bits).max(1), Vec::new());
    put_varint(&mut run, (groups as u64) << 1 | 1);
    run.extend(values.iter().copied().chain(std::iter::repeat(0)).take(groups * bits));
    run
}
