//! Walking nested Arrow types. A *leaf* is a field without children, and is one of a Parquet file's columns.

use arrow_schema::DataType::{self, Dictionary, FixedSizeList, LargeList, List, Map, Struct};
use arrow_schema::{Field, FieldRef, Fields};

/// The members of a struct, or the element of a list or a map.
pub(crate) fn children(kind: &DataType) -> &[FieldRef] {
    match kind {
        List(child) | LargeList(child) | FixedSizeList(child, _) | Map(child, _) => {
            std::slice::from_ref(child)
        }
        Struct(children) => children,
        _ => &[],
    }
}

/// The same type with other children, of the same number.
pub(super) fn with_children(kind: &DataType, mut children: Vec<Field>) -> DataType {
    match kind {
        List(_) => List(children.remove(0).into()),
        LargeList(_) => LargeList(children.remove(0).into()),
        FixedSizeList(_, size) => FixedSizeList(children.remove(0).into(), *size),
        Map(_, is_sorted) => Map(children.remove(0).into(), *is_sorted),
        Struct(_) => Struct(children.into()),
        kind => kind.clone(),
    }
}

pub(crate) fn map_children(field: &Field, change: &mut dyn FnMut(&Field) -> Field) -> Field {
    let changed = children(field.data_type()).iter().map(|child| change(child)).collect();
    field.clone().with_data_type(with_children(field.data_type(), changed))
}

/// In the order of Parquet's columns.
pub(crate) fn leaves(fields: &Fields) -> Vec<Field> {
    let mut found = Vec::new();
    map_leaves(fields, &mut |_, leaf| {
        found.push(leaf.clone());
        leaf
    });
    found
}

pub(crate) fn dictionary_leaves(field: &Field) -> Vec<Field> {
    let all = leaves(&vec![field.clone()].into());
    all.into_iter().filter(|leaf| matches!(leaf.data_type(), Dictionary(..))).collect()
}

/// The same fields with what `change` makes of each leaf, given its position among the leaves.
pub(crate) fn map_leaves(fields: &Fields, change: &mut dyn FnMut(usize, Field) -> Field) -> Fields {
    fn map(field: &Field, count: &mut usize, change: &mut dyn FnMut(usize, Field) -> Field) -> Field {
        if field.data_type().is_nested() && !matches!(field.data_type(), Dictionary(..)) {
            return map_children(field, &mut |child| map(child, count, change));
        }
        *count += 1;
        change(*count - 1, field.clone())
    }
    let mut count = 0;
    fields.iter().map(|field| map(field, &mut count, change)).collect()
}
