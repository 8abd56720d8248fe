//! Parquet's INTERVAL: months, days and milliseconds, in 4 bytes each. The crate would drop the months, so such a
//! column is read and written as plain bytes, and its Arrow field has a mark.

use arrow_schema::Field;
use arrow_schema::extension::EXTENSION_TYPE_NAME_KEY;
use parquet::basic::ConvertedType;
use parquet::errors::ParquetError;
use parquet::schema::types::{SchemaDescriptor, Type, TypePtr};

pub(super) const MARK: &str = "simidx.interval";

pub(crate) fn mark_as_interval(mut field: Field) -> Field {
    field.metadata_mut().insert(EXTENSION_TYPE_NAME_KEY, MARK);
    field
}

pub(crate) fn is_interval(field: &Field) -> bool {
    field.extension_type_name() == Some(MARK)
}

/// The same schema, in which the chosen columns, each of 12 bytes, have this annotation.
pub(crate) fn annotate_intervals(
    schema: &SchemaDescriptor,
    chosen: &[bool],
    annotation: ConvertedType,
) -> Result<SchemaDescriptor, ParquetError> {
    annotate(schema.root_schema(), &mut chosen.iter(), annotation).map(SchemaDescriptor::new)
}

fn annotate(
    node: &Type,
    chosen: &mut std::slice::Iter<bool>,
    annotation: ConvertedType,
) -> Result<TypePtr, ParquetError> {
    let annotated = match node {
        Type::GroupType { basic_info, fields } => Type::GroupType {
            basic_info: basic_info.clone(),
            fields: fields.iter().map(|it| annotate(it, chosen, annotation)).collect::<Result<_, _>>()?,
        },
        Type::PrimitiveType { basic_info, physical_type, .. } if chosen.next() == Some(&true) => {
            Type::primitive_type_builder(basic_info.name(), *physical_type)
                .with_repetition(basic_info.repetition())
                .with_length(12)
                .with_converted_type(annotation)
                .build()?
        }
        other => other.clone(),
    };
    Ok(annotated.into())
}
