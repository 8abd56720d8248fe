//! A Parquet file's footer: what it holds, and whether that can be read.

use std::io::Read;
use std::sync::Arc;

use arrow_ipc::convert::try_schema_from_ipc_buffer;
use arrow_schema::DataType::Timestamp;
use arrow_schema::{Field, Schema};
use base64::prelude::{BASE64_STANDARD, Engine};
use parquet::arrow::ARROW_SCHEMA_META_KEY;
use parquet::arrow::arrow_reader::{ArrowReaderMetadata, ArrowReaderOptions};
use parquet::basic::{Compression, ConvertedType, Type as PhysicalType};
use parquet::errors::ParquetError;
use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataOptions, ParquetMetaDataReader};

use super::chunks::{Chunks, decoding};
use super::int96;
use crate::error::{Error, IoContext, Result};
use crate::table::input::limits::{COLUMN_LIMIT, too_deep, too_many_columns};
use crate::table::input::stored::Stored;
use crate::table::value::{DEPTH_LIMIT, annotate_intervals, leaves, map_leaves, mark_as_interval};

/// The crate recurses into a schema, whose depth only the footer's size bounds. A stack costs nothing until it is used.
const STACK_A_FOOTER_BYTE: usize = 400;

pub(super) struct Footer {
    pub for_the_crate: ArrowReaderMetadata,
    /// What the values mean. It lays them out as the crate's own schema does, and says more.
    pub schema: Schema,
}

pub(super) fn read_footer(source: &Stored) -> Result<Footer> {
    let mut length = [0; 4];
    source.reader_at(source.size.saturating_sub(8)).read_exact(&mut length).ok();
    let stack = (STACK_A_FOOTER_BYTE * u32::from_le_bytes(length) as usize).clamp(16 << 20, 2 << 30);
    std::thread::scope(|scope| {
        let reader =
            std::thread::Builder::new().stack_size(stack).spawn_scoped(scope, || checked_footer(source));
        reader.doing("read", &source.name)?.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

fn checked_footer(source: &Stored) -> Result<Footer> {
    let (name, file) = (&source.name, Arc::new(Chunks(source.clone())));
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
    match schema.root_schema().get_fields().len() {
        0 => Some("the Parquet file has no columns; check how it was made".into()),
        columns if columns > COLUMN_LIMIT => Some(too_many_columns()),
        _ => schema.columns().iter().any(|column| column.path().parts().len() > DEPTH_LIMIT).then(too_deep),
    }
}

fn with_types(file: &Arc<Chunks>, mut footer: ParquetMetaData) -> Result<Footer, ParquetError> {
    let stored = footer.file_metadata().schema_descr_ptr();
    let are_intervals =
        Vec::from_iter(stored.columns().iter().map(|it| it.converted_type() == ConvertedType::INTERVAL));
    if are_intervals.contains(&true) {
        let as_bytes = annotate_intervals(&stored, &are_intervals, ConvertedType::NONE)?;
        let options = ParquetMetaDataOptions::new().with_schema(as_bytes.into());
        footer =
            ParquetMetaDataReader::new().with_metadata_options(Some(options)).parse_and_finish(&**file)?;
    }
    let for_the_crate = with_int96_units(file, footer.into())?;
    let (read, written) = (for_the_crate.schema(), written_leaves(for_the_crate.metadata()));
    let restore = &mut |column: usize, leaf: Field| {
        match (leaf.data_type().clone(), written.get(column).map(Field::data_type)) {
            _ if are_intervals.get(column) == Some(&true) => mark_as_interval(leaf),
            // Parquet has no unit of seconds, so PyArrow writes milliseconds, and the crate then forgets the zone.
            (Timestamp(unit, Some(_)), Some(Timestamp(_, zone @ Some(_)))) => {
                leaf.with_data_type(Timestamp(unit, zone.clone()))
            }
            _ => leaf,
        }
    };
    let schema = Schema { fields: map_leaves(read.fields(), restore), ..Schema::clone(read) };
    Ok(Footer { for_the_crate, schema })
}

fn with_int96_units(
    file: &Arc<Chunks>,
    footer: Arc<ParquetMetaData>,
) -> Result<ArrowReaderMetadata, ParquetError> {
    let plain = ArrowReaderMetadata::try_new(footer.clone(), ArrowReaderOptions::new())?;
    let mut units = Vec::new();
    for (position, column) in footer.file_metadata().schema_descr().columns().iter().enumerate() {
        let is_int96 = column.physical_type() == PhysicalType::INT96;
        units.push(is_int96.then(|| int96::unit_of(file, &footer, position)).transpose()?);
    }
    if units.iter().all(Option::is_none) {
        return Ok(plain);
    }
    let in_unit = &mut |column: usize, leaf: Field| match (leaf.data_type(), units.get(column)) {
        (Timestamp(..), Some(&Some(unit))) => leaf.with_data_type(Timestamp(unit, None)),
        _ => leaf,
    };
    let schema =
        Schema { fields: map_leaves(plain.schema().fields(), in_unit), ..Schema::clone(plain.schema()) };
    ArrowReaderMetadata::try_new(footer, ArrowReaderOptions::new().with_schema(schema.into()))
}

/// Those of the Arrow schema that the writer has left in the footer, if it has.
fn written_leaves(footer: &ParquetMetaData) -> Vec<Field> {
    let mut pairs = footer.file_metadata().key_value_metadata().into_iter().flatten();
    let encoded = pairs.find(|pair| pair.key == ARROW_SCHEMA_META_KEY).and_then(|pair| pair.value.as_ref());
    let schema = encoded.and_then(|it| try_schema_from_ipc_buffer(&BASE64_STANDARD.decode(it).ok()?).ok());
    schema.map_or(Vec::new(), |schema| leaves(schema.fields()))
}
