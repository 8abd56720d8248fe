//! The fields of a schema that have no children, in the order of Parquet's columns.

use arrow_schema::DataType::{FixedSizeList, LargeList, List, Map, Struct};
use arrow_schema::{Field, FieldRef, Fields};

pub(crate) fn leaves(fields: &Fields) -> Vec<Field> {
    let mut found = Vec::new();
    map_leaves(fields, &mut |_, leaf| {
        found.push(leaf.clone());
        leaf
    });
    found
}

/// The same fields with what `change` makes of each leaf, given its position among them.
pub(crate) fn map_leaves(fields: &Fields, change: &mut dyn FnMut(usize, Field) -> Field) -> Fields {
    let mut count = 0;
    let mut counted = |leaf| {
        count += 1;
        change(count - 1, leaf)
    };
    fields.iter().map(|field| map_field(field, &mut counted)).collect()
}

fn map_field(field: &Field, change: &mut dyn FnMut(Field) -> Field) -> FieldRef {
    let kind = match field.data_type() {
        List(child) => List(map_field(child, change)),
        LargeList(child) => LargeList(map_field(child, change)),
        FixedSizeList(child, size) => FixedSizeList(map_field(child, change), *size),
        Map(entry, is_sorted) => Map(map_field(entry, change), *is_sorted),
        Struct(children) => Struct(children.iter().map(|child| map_field(child, change)).collect()),
        _ => return change(field.clone()).into(),
    };
    field.clone().with_data_type(kind).into()
}
