//! Two of Parquet's types that Arrow lacks. A column of either has a mark in its field's metadata, so that it can be
//! written back in the same type. `schema/format.md` makes the marks part of the format.
//!
//! - INTERVAL is months, days and milliseconds, in 4 bytes each. The `parquet` crate would drop the months, so it is
//!   read and written as plain bytes.
//! - INT96 is the timestamp of Spark, Hive and Impala. Spark cannot read the nanoseconds that it becomes in Arrow.

use arrow_schema::Field;
use arrow_schema::extension::EXTENSION_TYPE_NAME_KEY;
use parquet::basic::{ConvertedType, Type as PhysicalType};
use parquet::errors::ParquetError;
use parquet::schema::types::{SchemaDescriptor, Type, TypePtr};

const INTERVAL: &str = "simidx.interval";
const INT96: &str = "simidx.int96";

pub(crate) fn mark_as_interval(mut field: Field) -> Field {
    field.metadata_mut().insert(EXTENSION_TYPE_NAME_KEY, INTERVAL);
    field
}

pub(crate) fn is_interval(field: &Field) -> bool {
    field.extension_type_name() == Some(INTERVAL)
}

pub(crate) fn mark_as_int96(mut field: Field) -> Field {
    field.metadata_mut().insert(INT96, "");
    field
}

pub(crate) fn is_int96(field: &Field) -> bool {
    field.metadata().contains_key(INT96)
}

/// What a Parquet column of 12 bytes can be declared as. All three store a value in the same way.
#[derive(Clone, Copy)]
pub(crate) enum TwelveBytes {
    Plain,
    Interval,
    Int96,
}

/// The same schema with some columns declared anew. `choose` is given the position of each column.
pub(crate) fn redeclare(
    schema: &SchemaDescriptor,
    choose: impl Fn(usize) -> Option<TwelveBytes>,
) -> Result<SchemaDescriptor, ParquetError> {
    redeclare_under(schema.root_schema(), &mut (0..).map(choose)).map(SchemaDescriptor::new)
}

fn redeclare_under(
    node: &Type,
    choices: &mut dyn Iterator<Item = Option<TwelveBytes>>,
) -> Result<TypePtr, ParquetError> {
    if let Type::GroupType { basic_info, fields } = node {
        let fields = fields.iter().map(|field| redeclare_under(field, choices)).collect::<Result<_, _>>()?;
        return Ok(Type::GroupType { basic_info: basic_info.clone(), fields }.into());
    }
    let (physical, converted, length) = match choices.next().flatten() {
        None => return Ok(node.clone().into()),
        Some(TwelveBytes::Plain) => (PhysicalType::FIXED_LEN_BYTE_ARRAY, ConvertedType::NONE, 12),
        Some(TwelveBytes::Interval) => (PhysicalType::FIXED_LEN_BYTE_ARRAY, ConvertedType::INTERVAL, 12),
        Some(TwelveBytes::Int96) => (PhysicalType::INT96, ConvertedType::NONE, -1),
    };
    let info = node.get_basic_info();
    let column = Type::primitive_type_builder(info.name(), physical)
        .with_id(info.has_id().then(|| info.id()))
        .with_repetition(info.repetition())
        .with_length(length)
        .with_converted_type(converted);
    Ok(column.build()?.into())
}
