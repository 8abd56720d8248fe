//! Reads a Parquet file's footer, refuses what cannot be read, and works out the Arrow type of each column.

use std::io::Read;
use std::sync::Arc;

use arrow_ipc::convert::try_schema_from_ipc_buffer;
use arrow_schema::DataType::{Binary, BinaryView, Timestamp, Utf8, Utf8View};
use arrow_schema::{Field, Schema};
use base64::prelude::{BASE64_STANDARD, Engine};
use parquet::arrow::ARROW_SCHEMA_META_KEY;
use parquet::arrow::arrow_reader::{ArrowReaderMetadata, ArrowReaderOptions};
use parquet::basic::{Compression, ConvertedType, LogicalType, Type as PhysicalType};
use parquet::errors::ParquetError;
use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataOptions, ParquetMetaDataReader};

use super::categories::with_categories;
use super::file::{ParquetFile, decoding};
use super::int96;
use crate::error::{Error, IoContext, Result};
use crate::table::input::file::InputFile;
use crate::table::input::limits::{COLUMN_LIMIT, too_deep, too_many_columns};
use crate::table::value::{
    DEPTH_LIMIT, TwelveBytes, family, leaves, map_leaves, mark_as_int96, mark_as_interval, redeclare,
};

/// The crate recurses into a schema, whose depth only the footer's size bounds. A stack costs nothing until it is used.
const STACK_A_FOOTER_BYTE: usize = 400;

pub(super) struct Footer {
    pub decoding_plan: ArrowReaderMetadata,
    /// What the values mean. Each value has the same bytes in it as in the schema that the crate decodes.
    pub schema: Schema,
}

pub(super) fn read_footer(source: &InputFile) -> Result<Footer> {
    let mut length = [0; 4];
    source.reader_at(source.size.saturating_sub(8)).read_exact(&mut length).ok();
    let stack = (STACK_A_FOOTER_BYTE * u32::from_le_bytes(length) as usize).clamp(16 << 20, 2 << 30);
    std::thread::scope(|scope| {
        let reader =
            std::thread::Builder::new().stack_size(stack).spawn_scoped(scope, || checked_footer(source));
        reader.doing("read", &source.name)?.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

fn checked_footer(source: &InputFile) -> Result<Footer> {
    let (name, file) = (&source.name, Arc::new(ParquetFile(source.clone())));
    let footer = decoding(name, None, || ParquetMetaDataReader::new().parse_and_finish(&*file))?;
    match unreadable(&footer) {
        Some(problem) => Err(Error::input(name, None, problem)),
        None => decoding(name, None, || with_types(&file, footer)),
    }
}

fn unreadable(footer: &ParquetMetaData) -> Option<String> {
    let schema = footer.file_metadata().schema_descr();
    let mut chunks = footer.row_groups().iter().flat_map(|group| group.columns());
    if let Some(chunk) = chunks.find(|chunk| chunk.compression() == Compression::LZO) {
        let name = chunk.column_path().string();
        return Some(format!(
            "column {name:?} uses LZO; write the file with snappy, zstd, gzip, Brotli or LZ4"
        ));
    }
    if let Some(name) = column_of_wide_integers(footer) {
        return Some(format!(
            "column {name:?} holds 128-bit integers, which only Polars reads; cast it to Decimal or String"
        ));
    }
    match schema.root_schema().get_fields().len() {
        0 => Some("the Parquet file has no columns; check how it was made".into()),
        columns if columns > COLUMN_LIMIT => Some(too_many_columns()),
        _ => schema.columns().iter().any(|column| column.path().parts().len() > DEPTH_LIMIT).then(too_deep),
    }
}

/// Polars' Int128 is no type of Arrow's, so the crate fails on the whole schema.
fn column_of_wide_integers(footer: &ParquetMetaData) -> Option<String> {
    fn is_wide(field: &arrow_ipc::Field) -> bool {
        field.type_as_int().is_some_and(|integer| integer.bitWidth() > 64)
            || field.children().into_iter().flatten().any(|child| is_wide(&child))
    }
    let encoded = written_schema(footer)?;
    // A marker and a length come before the message.
    let schema = arrow_ipc::root_as_message(encoded.get(8..)?).ok()?.header_as_schema()?;
    schema.fields()?.iter().find(is_wide)?.name().map(String::from)
}

fn with_types(file: &Arc<ParquetFile>, mut footer: ParquetMetaData) -> Result<Footer, ParquetError> {
    let stored = footer.file_metadata().schema_descr_ptr();
    let is_interval = |column: usize| stored.column(column).converted_type() == ConvertedType::INTERVAL;
    if (0..stored.num_columns()).any(is_interval) {
        let as_bytes = redeclare(&stored, |column| is_interval(column).then_some(TwelveBytes::Plain))?;
        let options = ParquetMetaDataOptions::new().with_schema(as_bytes.into());
        footer =
            ParquetMetaDataReader::new().with_metadata_options(Some(options)).parse_and_finish(&**file)?;
    }
    let footer = Arc::new(footer);
    let inferred = ArrowReaderMetadata::try_new(footer.clone(), ArrowReaderOptions::new())?.schema().clone();
    let written = written_schema(&footer).and_then(|encoded| try_schema_from_ipc_buffer(&encoded).ok());
    let written = written.map_or(Vec::new(), |schema| leaves(schema.fields()));

    // For each leaf, the field that it is decoded as, and the one that says what it means.
    let mut typed = Vec::new();
    for (position, (mut leaf, column)) in
        leaves(inferred.fields()).into_iter().zip(stored.columns()).enumerate()
    {
        let is_int96 = column.physical_type() == PhysicalType::INT96;
        if is_int96 {
            leaf.set_data_type(Timestamp(int96::unit_of(file, &footer, position)?, None));
        }
        let decoded = as_decoded(&leaf);
        let meant = match (leaf.data_type().clone(), written.get(position).map(Field::data_type)) {
            _ if is_int96 => mark_as_int96(leaf),
            _ if is_interval(position) => mark_as_interval(leaf),
            // Parquet has no unit of seconds, so PyArrow writes milliseconds, and the crate then forgets the zone.
            (Timestamp(unit, Some(_)), Some(Timestamp(_, zone @ Some(_)))) => {
                leaf.with_data_type(Timestamp(unit, zone.clone()))
            }
            // DuckDB's TIMETZ. The crate's writer looks for this key, and its reader does not set it.
            _ if matches!(column.logical_type_ref(), Some(LogicalType::Time(it)) if it.is_adjusted_to_u_t_c) =>
            {
                leaf.metadata_mut().insert("adjusted_to_utc", "");
                leaf
            }
            _ => with_categories(file, &footer, position, leaf)?,
        };
        typed.push([decoded, meant]);
    }
    let [decoded, schema] = [0, 1].map(|which| {
        let retype = &mut |position: usize, leaf| typed.get(position).map_or(leaf, |it| it[which].clone());
        Schema { fields: map_leaves(inferred.fields(), retype), ..Schema::clone(&inferred) }
    });
    let options = ArrowReaderOptions::new().with_schema(decoded.into());
    Ok(Footer { decoding_plan: ArrowReaderMetadata::try_new(footer, options)?, schema })
}

/// Strings are decoded as views, which point into the page: one long value that fills many rows is then held once.
/// Dictionaries are decoded as their values, since the keys of one row group mean nothing in the next.
fn as_decoded(leaf: &Field) -> Field {
    leaf.clone().with_data_type(match family(leaf.data_type()) {
        Utf8 => Utf8View,
        Binary => BinaryView,
        kind => kind.clone(),
    })
}

/// The Arrow schema that the writer has left in the footer, if it has, as an IPC message.
fn written_schema(footer: &ParquetMetaData) -> Option<Vec<u8>> {
    let pairs = footer.file_metadata().key_value_metadata()?;
    BASE64_STANDARD.decode(pairs.iter().find(|pair| pair.key == ARROW_SCHEMA_META_KEY)?.value.as_ref()?).ok()
}
